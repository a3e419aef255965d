// The leapfrog integrator under a unit metric. For Hamiltonian Monte Carlo as a whole, see Neal
// (2011), "MCMC using Hamiltonian dynamics", Handbook of Markov Chain Monte Carlo, chapter 5.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "fastnaomi/linalg/vector.hpp"
#include "fastnaomi/mcmc/random.hpp"

namespace fastnaomi {

// A trajectory whose energy rises by this much, or is not finite, has diverged.
constexpr double kDivergence = 1000;

// Writes the gradient of the negative log density, and returns its value.
using Potential = std::function<double(const Vector& position, Vector& gradient)>;

// A point of phase space, with the potential and its gradient there.
struct Phase {
  Vector position;
  Vector gradient;
  Vector momentum;
  double potential = 0;

  int size() const { return static_cast<int>(position.size()); }
  double energy() const { return potential + squared_norm(momentum) / 2; }

  void leapfrog(const Potential& target, double step) {
    add_scaled(momentum, -step / 2, gradient);
    add_scaled(position, step, momentum);
    potential = target(position, gradient);
    add_scaled(momentum, -step / 2, gradient);
  }
};

// A random step keeps a trajectory from resonating with any one period of the motion.
inline double jittered(double step, Random& random) {
  constexpr double kLeastShare = 0.7;
  constexpr double kWidthOfShares = 0.6;
  return step * (kLeastShare + kWidthOfShares * random.uniform());
}

// The Metropolis probability of accepting a trajectory whose energy rose by `error`.
inline double metropolis_acceptance(double error) { return std::exp(std::min(0.0, -error)); }

}  // namespace fastnaomi
