// One thread's passes over a chain.
#pragma once

#include <algorithm>

#include "fastnaomi/graph/chain.hpp"

namespace fastnaomi {

class Sweeps {
 public:
  // `derivatives` starts with the kernels' derivatives; a caller may keep more after them.
  explicit Sweeps(const Chain& chain)
      : derivatives(chain.derivative_count),
        chain_(chain),
        values_(chain.slot_count),
        weights_(chain.slot_count) {
    values_[0] = 1;
    for (const Chain::Level& level : chain.levels) {
      for (const Chain::Stage& stage : level.stages) {
        if (stage.terms) std::fill_n(&weights_[stage.outputs], stage.count, 1.0);
      }
    }
  }

  double value(const double* point) { return forward(point, Sweep::kValue); }
  double at(int variable) const { return values_[chain_.slots[variable]]; }

  // Leaves the kernels' first derivatives and every weight in place, for the sweeps below.
  double gradient(const double* point) {
    const double total = forward(point, Sweep::kFirst);
    backward(weights_, Sweep::kPull);
    return total;
  }
  const double* point_gradient() const { return weights_.data() + Chain::kPoint; }

  void second_derivatives() {
    for (const Chain::Level& level : chain_.levels) run(level, Sweep::kSecond);
  }

  // Writes d/dp of (seeds . derivatives + direction . df/dp). The weights inside the second
  // derivatives depend on later stages, so this is a tangent pass and then a reverse one.
  void pull_back(const double* seeds, const double* direction, int direction_size, double* out) {
    tangents_.resize(chain_.slot_count);
    seeds_.resize(chain_.slot_count);
    derivative_seeds_ = seeds;
    std::fill_n(tangents_.data() + Chain::kPoint, chain_.point_size, 0.0);
    std::copy_n(direction, direction_size, tangents_.data() + Chain::kPoint);
    for (const Chain::Level& level : chain_.levels) {
      level.forward.run(tangents_.data(), chain_.coefficients.data());
      run(level, Sweep::kPush);
    }
    backward(seeds_, Sweep::kThird);
    std::copy_n(seeds_.data() + Chain::kPoint, chain_.point_size, out);
  }

  Buffer derivatives;

 private:
  double forward(const double* point, Sweep sweep) {
    std::copy_n(point, chain_.point_size, values_.data() + Chain::kPoint);
    double total = chain_.constant;
    for (const Chain::Level& level : chain_.levels) {
      level.forward.run(values_.data(), chain_.coefficients.data());
      run(level, sweep);
      for (const Chain::Stage& stage : level.stages) {
        if (stage.terms) total += add_up(&values_[stage.outputs], stage.count);
      }
    }
    return total;
  }

  void backward(Buffer& adjoints, Sweep sweep) {
    for (auto level = chain_.levels.rbegin(); level != chain_.levels.rend(); ++level) {
      level->backward.run(adjoints.data(), chain_.coefficients.data());
      run(*level, sweep);
    }
  }

  void run(const Chain::Level& level, Sweep sweep) {
    for (const Chain::Stage& stage : level.stages) {
      KernelArrays a{};
      a.groups = wide_count(stage.count);
      a.constants = chain_.constants.data() + stage.constants;
      a.inputs = &values_[stage.inputs], a.outputs = &values_[stage.outputs];
      a.input_weights = &weights_[stage.inputs], a.output_weights = &weights_[stage.outputs];
      a.first = derivatives.data() + stage.first, a.second = derivatives.data() + stage.second;
      if (sweep == Sweep::kPush || sweep == Sweep::kThird) {
        a.first_seeds = derivative_seeds_ + stage.first;
        a.second_seeds = derivative_seeds_ + stage.second;
        a.input_tangents = &tangents_[stage.inputs], a.output_tangents = &tangents_[stage.outputs];
        a.input_seeds = &seeds_[stage.inputs], a.output_seeds = &seeds_[stage.outputs];
      }
      stage.kernel->run(sweep, a);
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

  const Chain& chain_;
  Buffer values_, weights_, tangents_, seeds_;
  const double* derivative_seeds_ = nullptr;
};

}  // namespace fastnaomi
