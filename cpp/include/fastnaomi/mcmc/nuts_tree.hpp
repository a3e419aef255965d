// One transition of the No-U-Turn sampler, with multinomial choice and a unit metric.
//
// A trajectory doubles in a random direction until it, or any subtree, turns back on itself:
// until the sum of its momenta points against the momentum at either end.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "fastnaomi/mcmc/leapfrog.hpp"

namespace fastnaomi {

struct NutsTransition {
  double acceptance = 0;  // the mean over the trajectory, which the step size is tuned by
  int depth = 0, steps = 0;
  bool diverged = false;
};

class NutsTree {
 public:
  NutsTree(Potential potential, Random& random, const std::atomic<bool>& stop)
      : potential_(std::move(potential)), random_(random), stop_(stop) {}

  NutsTransition move(Phase& state, double step, int max_depth) {
    size_ = static_cast<int>(state.position.size());
    random_.fill_normal(state.momentum.data(), size_);
    start_energy_ = state.energy();
    summary_ = {};
    Phase ends[2] = {state, state};  // backwards, forwards
    Span whole{state.momentum, state.momentum, state.momentum, state, 0};
    bool facing = true;
    while (summary_.depth < max_depth) {
      const bool forwards = random_.uniform() < 0.5;
      if (forwards != std::exchange(facing, forwards)) whole.first.swap(whole.last);
      Span fresh;
      if (!grow(ends[forwards], forwards ? step : -step, summary_.depth++, fresh)) break;
      // Favouring the new half moves further, and keeps the target.
      const double log_chance = fresh.log_weight - whole.log_weight;
      if (!join(whole, fresh, log_chance)) break;
    }
    state = std::move(whole.choice);
    summary_.acceptance /= std::max(summary_.steps, 1);
    return summary_;
  }

 private:
  struct Span {
    Vector first, last, total;  // momenta
    Phase choice;
    double log_weight;
  };

  // Extends `end` by 2^depth steps. False if they diverge or turn back.
  bool grow(Phase& end, double step, int depth, Span& span) {
    if (depth > 0) {
      Span second;
      if (!grow(end, step, depth - 1, span) || !grow(end, step, depth - 1, second)) return false;
      return join(span, second, second.log_weight - log_sum(span.log_weight, second.log_weight));
    }
    if (stop_) return false;
    end.leapfrog(potential_, step);
    const double error = end.energy() - start_energy_;
    ++summary_.steps;
    if (!(error < kDivergence)) return summary_.diverged = true, false;
    summary_.acceptance += std::exp(std::min(-error, 0.0));
    span = {end.momentum, end.momentum, end.momentum, end, -error};
    return true;
  }

  // Appends `next`, and takes its choice with the given chance. False if the whole turns back,
  // or either half does with one step of the other.
  bool join(Span& span, Span& next, double log_chance) {
    if (std::log(random_.uniform()) < log_chance) span.choice = std::move(next.choice);
    const auto onward = [this](const Vector& a, const Vector& b, const Vector& from,
                               const Vector& to) {
      return along(a, from) + along(b, from) > 0 && along(a, to) + along(b, to) > 0;
    };
    const bool goes_on = onward(span.total, next.total, span.first, next.last) &&
                         onward(span.total, next.first, span.first, next.first) &&
                         onward(span.last, next.total, span.last, next.last);
    add_scaled(span.total.data(), 1, next.total.data(), size_);
    span.last.swap(next.last);
    span.log_weight = log_sum(span.log_weight, next.log_weight);
    return goes_on;
  }

  double along(const Vector& a, const Vector& b) const { return dot(a.data(), b.data(), size_); }
  static double log_sum(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
  }

  Potential potential_;
  Random& random_;
  const std::atomic<bool>& stop_;
  int size_ = 0;
  double start_energy_ = 0;
  NutsTransition summary_;
};

}  // namespace fastnaomi
