// A Hamiltonian update of theta and the transport's noise together, on two time scales.
//
// The noise needs short steps, but only a step of theta needs a factorisation. So theta drifts for
// half a step, stands still while the noise takes several leapfrog steps, and drifts again. Its
// momentum takes the mean of the forces that it met meanwhile. Each part is the exact flow of a
// part of the Hamiltonian, and their order is symmetric, so the whole is reversible and keeps
// volume.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>

#include "fastnaomi/mcmc/walker.hpp"

namespace fastnaomi {

// `value` is f at the walker's point, where the transport must be; it is left at the new point.
inline Move move_jointly(Walker& walker, double value, double step, int steps, int substeps,
                         Random& random, const std::atomic<bool>& stop) {
  WhitenedTarget& target = walker.target;
  const HyperMetric& metric = walker.metric();
  const int m = metric.size(), n = walker.phase.size() - m;
  walker.read_point();
  Phase phase = walker.phase;
  double *z = phase.position.data(), *u = z + n, *force = phase.gradient.data();
  double *z_momentum = phase.momentum.data(), *u_momentum = z_momentum + n;
  const auto energy = [&](double f) {
    phase.potential = f + target.transport.log_volume() + metric.pull_back(u, force + n);
    return phase.energy();
  };
  random.fill_normal(z_momentum, n + m);
  const double start = energy(value), short_step = step / substeps;
  const Vector before = walker.point;

  Vector theta(m);
  bool sound = true;
  for (int k = 0; k < steps && sound && !stop; ++k) {
    add_scaled(u, step / 2, u_momentum, m);
    metric.to_theta(u, theta.data());
    sound = target.set_theta(theta.data());
    for (int j = 0; j < substeps && sound; ++j) {
      add_scaled(z, short_step / 2, z_momentum, n);
      sound = target.noise_gradient(z, force) - start < kDivergence;
      add_scaled(z_momentum, -short_step, force, n);
      add_scaled(z, short_step / 2, z_momentum, n);
    }
    if (!sound) break;
    target.mean_hyper_gradient(force + n);
    metric.pull_back(u, force + n);
    add_scaled(u_momentum, -step, force + n, m);
    add_scaled(u, step / 2, u_momentum, m);
  }
  sound = sound && !stop && walker.write_point(phase.position);
  const double error = sound ? energy(target.evaluator->value(walker.point.data())) - start : NAN;
  const double acceptance = std::isfinite(error) ? std::exp(std::min(0.0, -error)) : 0;
  if (random.uniform() >= acceptance) {
    walker.point = before;
    target.set_theta(before.data() + n);
  }
  return {acceptance, !(error < kDivergence)};
}

}  // namespace fastnaomi
