// A Hamiltonian update of theta and the transport's noise together, on two time scales.
//
// The noise needs short steps, but only a step of theta needs a factorisation. So theta drifts for
// half a step, stands still while the noise takes several leapfrog steps, and drifts again. Its
// momentum takes the mean of the forces that it met meanwhile. Each part is the exact flow of a
// part of the Hamiltonian, and their order is symmetric, so the whole is reversible and keeps
// volume. This is multiple time stepping: see Tuckerman, Berne and Martyna (1992), "Reversible
// multiple time scale molecular dynamics", Journal of Chemical Physics 97, 1990-2001.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>

#include "fastnaomi/mcmc/walker.hpp"

namespace fastnaomi {

// Integrating leaves the walker's transport at the last theta visited.
class JointDynamics {
 public:
  struct Particle {
    Phase phase;   // (z, u)
    Vector point;  // (x, theta)
    double value;  // of f there

    double energy() const { return phase.energy(); }
    void turn_round() { scale(phase.momentum, -1); }
  };

  JointDynamics(Walker& walker, int substeps, const std::atomic<bool>& stop)
      : walker_(walker),
        size_(walker.x().size()),
        substeps_(substeps),
        stop_(stop),
        theta_(walker.metric().size()) {}

  // At the walker's point, where f is `value` and where the transport must be.
  Particle launch(double value, Random& random) {
    walker_.read_point();
    Particle particle{walker_.phase, walker_.point, value};
    random.fill_normal(particle.phase.momentum);
    set_potential(particle);
    return particle;
  }

  // Returns the highest potential that the steps met. Stops early if they diverge.
  double integrate(Particle& particle, Trajectory trajectory) {
    Phase& phase = particle.phase;
    WhitenedTarget& target = walker_.target;
    const HyperMetric& metric = walker_.metric();
    const View u = after(phase.position, size_);
    const View u_momentum = after(phase.momentum, size_);
    const View u_gradient = after(phase.gradient, size_);
    const double step = trajectory.step;
    const double ceiling = phase.energy() + kDivergence;
    double peak = phase.potential;
    for (int k = 0; k < trajectory.steps; ++k) {
      add_scaled(u, step / 2, u_momentum);
      metric.to_theta(u, theta_);
      if (stop_ || !target.set_theta(theta_)) return INFINITY;
      peak = std::max(peak, move_noise(phase, step, ceiling));
      if (peak >= ceiling) return INFINITY;
      target.mean_hyper_gradient(u_gradient);
      metric.pull_back(u, u_gradient);
      add_scaled(u_momentum, -step, u_gradient);
      add_scaled(u, step / 2, u_momentum);
    }
    return arrive(particle) ? std::max(peak, phase.potential) : INFINITY;
  }

  // Moves u by `shift` in equal stages, whatever the force on it. False if the noise diverges.
  bool drive(Particle& particle, ConstView shift, int stages, double substep) {
    Phase& phase = particle.phase;
    const View u = after(phase.position, size_);
    for (int k = 0; k < stages; ++k) {
      add_scaled(u, 0.5 / stages, shift);
      walker_.metric().to_theta(u, theta_);
      if (stop_ || !walker_.target.set_theta(theta_)) return false;
      if (!std::isfinite(move_noise(phase, substeps_ * substep, INFINITY))) return false;
      add_scaled(u, 0.5 / stages, shift);
    }
    return arrive(particle) && std::isfinite(phase.potential);
  }

 private:
  // The noise's steps at one theta. Returns their highest potential, less the metric's part.
  double move_noise(Phase& phase, double duration, double ceiling) {
    const View z = head(phase.position, size_);
    const View momentum = head(phase.momentum, size_);
    const View gradient = head(phase.gradient, size_);
    const double substep = duration / substeps_;
    double peak = -INFINITY;
    for (int j = 0; j < substeps_; ++j) {
      add_scaled(z, substep / 2, momentum);
      const double potential = walker_.target.noise_gradient(z, gradient);
      if (!(potential < ceiling)) return INFINITY;
      peak = std::max(peak, potential);
      add_scaled(momentum, -substep, gradient);
      add_scaled(z, substep / 2, momentum);
    }
    return peak;
  }

  // Sets the particle's point and potential from its position. False if it has none.
  bool arrive(Particle& particle) {
    const Vector* end = walker_.locate(particle.phase.position);
    if (!end) return false;
    particle.point = *end;
    particle.value = walker_.target.evaluator->value(end->data());
    set_potential(particle);
    return true;
  }

  void set_potential(Particle& particle) {
    Phase& phase = particle.phase;
    const double jacobian =
        walker_.metric().pull_back(after(phase.position, size_), after(phase.gradient, size_));
    phase.potential = particle.value + walker_.target.transport.log_volume() + jacobian;
  }

  Walker& walker_;
  int size_;
  int substeps_;
  const std::atomic<bool>& stop_;
  Vector theta_;
};

}  // namespace fastnaomi
