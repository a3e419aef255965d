// How far a graph's predictions are from being linear in x.
//
// A prediction is the first input u of one of the objective's terms, such as the mean of a count.
// With U = du/dx and W the term's curvature in u, both at one fixed point, the bend is
//
//   r = u(x) - u(fixed) - U (x - fixed).
//
// If x has covariance C around the fixed point, the mean of r is about tr(C d2u/dx2) / 2.
#pragma once

#include <algorithm>
#include <vector>

#include "fastnaomi/graph/passes.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

class Linearisation {
 public:
  Linearisation(const Pipeline& pipeline, int latent_size)
      : pipeline_(pipeline),
        latent_size_(latent_size),
        fixed_(pipeline),
        moved_(pipeline),
        tangents_(pipeline.slot_count),
        seeds_(pipeline.slot_count) {}

  void fix_at(const double* point) {
    point_.assign(point, point + pipeline_.point_size);
    fixed_.gradient(point);
    fixed_.second_derivatives();
    predictions_.clear();
    for (const Pipeline::Level& level : pipeline_.levels) {
      for (const Pipeline::Stage& stage : level.stages) {
        if (stage.terms) list_predictions(stage);
      }
    }
  }

  // `passes` must just have pulled back the Hessian, with C for its weights.
  void leave_out_mean(const Passes& passes, double share) {
    for (Prediction& each : predictions_)
      each.origin += share * passes.tangent_in_slot(each.slot) / 2;
  }

  // Writes U' W r.
  void bend(const double* x, double* out) {
    std::copy_n(x, latent_size_, point_.begin());
    moved_.value(point_.data());
    for (int slot = Pipeline::kPoint; slot < Pipeline::kPoint + latent_size_; ++slot) {
      tangents_[slot] = moved_.in_slot(slot) - fixed_.in_slot(slot);
    }
    for (const Pipeline::Level& level : pipeline_.levels) {
      level.forward.run(tangents_.data());
      for (const Pipeline::Stage& stage : level.stages) {
        if (!stage.terms) push_tangents(stage);
      }
    }
    for (const auto [slot, origin, curvature] : predictions_) {
      seeds_[slot] = curvature * (moved_.in_slot(slot) - origin - tangents_[slot]);
    }
    for (auto level = pipeline_.levels.rbegin(); level != pipeline_.levels.rend(); ++level) {
      level->backward.run(seeds_.data());
      for (const Pipeline::Stage& stage : level->stages) {
        if (!stage.terms) pull_seeds(stage);
      }
    }
    std::copy_n(seeds_.data() + Pipeline::kPoint, latent_size_, out);
  }

 private:
  struct Prediction {
    int slot;
    double origin;
    double curvature;
  };

  void list_predictions(const Pipeline::Stage& stage) {
    const std::vector<IndexPair>& seconds = stage.kernel->second_at;
    if (seconds.empty() || seconds[0].row != 0) return;
    for (int e = 0; e < stage.count; ++e) {
      const int batch = e / kWidth;
      const int lane = e % kWidth;
      const double curvature =
          fixed_.derivatives[stage.second + kWidth * batch * seconds.size() + lane];
      const int slot = stage.inputs + kWidth * batch * stage.kernel->shape->inputs + lane;
      predictions_.push_back({slot, fixed_.in_slot(slot), std::max(curvature, 0.0)});
    }
  }

  void push_tangents(const Pipeline::Stage& stage) {
    const KernelShape& shape = *stage.kernel->shape;
    const int batches = batch_count(stage.count);
    const IndexPair* const pairs = stage.kernel->first_at.data();
    const IndexPair* const end = pairs + stage.kernel->first_at.size();
    const double* const slopes = fixed_.derivatives.data() + stage.first;
    const double* const inputs = tangents_.data() + stage.inputs;
    double* const outputs = tangents_.data() + stage.outputs;
    std::fill_n(outputs, kWidth * batches * shape.outputs, 0.0);
    vectorised([=] {
      const double* slope = slopes;
      for (int batch = 0; batch < batches; ++batch) {
        for (const IndexPair* pair = pairs; pair < end; ++pair) {
          const double* from = inputs + kWidth * (batch * shape.inputs + pair->column);
          double* to = outputs + kWidth * (batch * shape.outputs + pair->row);
#pragma GCC unroll 4
          for (int k = 0; k < kWidth; k += kLanes) {
            store(to + k, load(to + k) + load(slope + k) * load(from + k));
          }
          slope += kWidth;
        }
      }
    });
  }

  void pull_seeds(const Pipeline::Stage& stage) {
    KernelArrays arrays{};
    arrays.groups = batch_count(stage.count);
    arrays.first = fixed_.derivatives.data() + stage.first;
    arrays.output_weights = seeds_.data() + stage.outputs;
    arrays.input_weights = seeds_.data() + stage.inputs;
    stage.kernel->run(Pass::kPull, arrays);
  }

  const Pipeline& pipeline_;
  int latent_size_;
  Passes fixed_, moved_;
  std::vector<double> point_;
  std::vector<Prediction> predictions_;
  Buffer tangents_, seeds_;
};

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
