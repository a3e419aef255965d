// The leapfrog integrator under a unit metric, and a Hamiltonian update of fixed length.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>

#include "fastnaomi/laplace/vector.hpp"
#include "fastnaomi/mcmc/random.hpp"

namespace fastnaomi {

// A trajectory whose energy rises by this much, or is not finite, has diverged.
constexpr double kDivergence = 1000;

// Writes the gradient of the negative log density, and returns its value.
using Potential = std::function<double(const Vector& position, Vector& gradient)>;

struct Phase {
  Vector position, gradient, momentum;
  double potential;

  int size() const { return static_cast<int>(position.size()); }
  double energy() const { return potential + dot(momentum.data(), momentum.data(), size()) / 2; }

  void leapfrog(const Potential& target, double step) {
    add_scaled(momentum.data(), -step / 2, gradient.data(), size());
    add_scaled(position.data(), step, momentum.data(), size());
    potential = target(position, gradient);
    add_scaled(momentum.data(), -step / 2, gradient.data(), size());
  }
};

struct Move {
  double acceptance;  // the probability, whether or not the move was taken
  bool diverged;
};

inline Move hamiltonian_move(const Potential& target, Phase& state, double step, int steps,
                             Random& random, const std::atomic<bool>& stop) {
  random.fill_normal(state.momentum.data(), state.size());
  const double start = state.energy();
  Phase trial = state;
  for (int k = 0; k < steps; ++k) {
    if (stop) return {0, false};
    trial.leapfrog(target, step);
    if (!(std::abs(trial.energy() - start) < kDivergence)) return {0, true};
  }
  const double acceptance = std::exp(std::min(0.0, start - trial.energy()));
  if (random.uniform() < acceptance) state = std::move(trial);
  return {acceptance, false};
}

}  // namespace fastnaomi
