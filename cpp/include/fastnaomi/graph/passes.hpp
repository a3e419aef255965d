// One thread's passes over a pipeline.
#pragma once

#include <algorithm>

#include "fastnaomi/graph/pipeline.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

class Passes {
 public:
  // `derivatives` starts with the kernels' derivatives; a caller may keep more after them.
  explicit Passes(const Pipeline& pipeline)
      : derivatives(pipeline.derivative_count),
        pipeline_(pipeline),
        values_(pipeline.slot_count),
        weights_(pipeline.slot_count) {
    values_[0] = 1;
    for (const Pipeline::Level& level : pipeline.levels) {
      for (const Pipeline::Stage& stage : level.stages) {
        if (stage.terms) std::fill_n(&weights_[stage.outputs], stage.count, 1.0);
      }
    }
  }

  double value(const double* point) { return forward(point, Pass::kValue); }
  double at(int variable) const { return values_[pipeline_.slots[variable]]; }
  double in_slot(int slot) const { return values_[slot]; }

  // After `pull_back` with no direction, the seeds times the second derivatives of a slot's value.
  double tangent_in_slot(int slot) const { return tangents_[slot]; }

  // Leaves the kernels' first derivatives and every weight in place, for the passes below.
  double gradient(const double* point) {
    const double total = forward(point, Pass::kFirst);
    backward(weights_, Pass::kPull);
    return total;
  }
  const double* point_gradient() const { return weights_.data() + Pipeline::kPoint; }

  void second_derivatives() {
    for (const Pipeline::Level& level : pipeline_.levels) run(level, Pass::kSecond);
  }

  // Writes d/dp of (seeds . derivatives + direction . df/dp). The weights inside the second
  // derivatives depend on later stages, so this is a tangent pass and then a reverse one.
  void pull_back(const double* seeds, const double* direction, int direction_size, double* out) {
    tangents_.resize(pipeline_.slot_count);
    seeds_.resize(pipeline_.slot_count);
    derivative_seeds_ = seeds;
    std::fill_n(tangents_.data() + Pipeline::kPoint, pipeline_.point_size, 0.0);
    std::copy_n(direction, direction_size, tangents_.data() + Pipeline::kPoint);
    for (const Pipeline::Level& level : pipeline_.levels) {
      level.forward.run(tangents_.data());
      run(level, Pass::kPush);
    }
    backward(seeds_, Pass::kThird);
    std::copy_n(seeds_.data() + Pipeline::kPoint, pipeline_.point_size, out);
  }

  Buffer derivatives;

 private:
  double forward(const double* point, Pass pass) {
    std::copy_n(point, pipeline_.point_size, values_.data() + Pipeline::kPoint);
    double total = pipeline_.constant;
    for (const Pipeline::Level& level : pipeline_.levels) {
      level.forward.run(values_.data());
      run(level, pass);
      for (const Pipeline::Stage& stage : level.stages) {
        if (stage.terms) total += add_up(&values_[stage.outputs], stage.count);
      }
    }
    return total;
  }

  void backward(Buffer& adjoints, Pass pass) {
    for (auto level = pipeline_.levels.rbegin(); level != pipeline_.levels.rend(); ++level) {
      level->backward.run(adjoints.data());
      run(*level, pass);
    }
  }

  void run(const Pipeline::Level& level, Pass pass) {
    for (const Pipeline::Stage& stage : level.stages) {
      KernelArrays a{};
      a.groups = batch_count(stage.count);
      a.constants = pipeline_.constants.data() + stage.constants;
      a.inputs = &values_[stage.inputs];
      a.outputs = &values_[stage.outputs];
      a.input_weights = &weights_[stage.inputs];
      a.output_weights = &weights_[stage.outputs];
      a.first = derivatives.data() + stage.first;
      a.second = derivatives.data() + stage.second;
      if (pass == Pass::kPush || pass == Pass::kThird) {
        a.first_seeds = derivative_seeds_ + stage.first;
        a.second_seeds = derivative_seeds_ + stage.second;
        a.input_tangents = &tangents_[stage.inputs];
        a.output_tangents = &tangents_[stage.outputs];
        a.input_seeds = &seeds_[stage.inputs];
        a.output_seeds = &seeds_[stage.outputs];
      }
      stage.kernel->run(pass, a);
    }
  }

  static double add_up(const double* terms, int count) {
    return vectorised([=] {
      Pack packs{};
      int i = 0;
      for (; i + kLanes <= count; i += kLanes) packs += load(terms + i);
      double total = sum(packs);
      for (; i < count; ++i) total += terms[i];
      return total;
    });
  }

  const Pipeline& pipeline_;
  Buffer values_, weights_, tangents_, seeds_;
  const double* derivative_seeds_ = nullptr;
};

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
