// Hamiltonian updates of x at fixed theta, for up to four draws that share a mass matrix.
//
// The draws take their leapfrog steps together, so that each triangular solve reads the factor once
// for all of them. They do not affect each other, and each has its own random stream.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "fastnaomi/mcmc/latent_hmc.hpp"

namespace fastnaomi {

struct RefinedDraw {
  State state;
  Random random;
  double acceptance = 0;  // the sum of the probabilities, over the updates so far
};

class Refinement {
 public:
  static constexpr int kMostDraws = kLanes;

  Refinement(int latent_size, int point_size)
      : size_(latent_size),
        trials_(kMostDraws, Trial{{State(point_size), Vector(latent_size)}}),
        work_(kMostDraws * latent_size) {}

  // One update of each draw, whose state must have been evaluated.
  void update(Evaluator& evaluator, Factor& mass, std::vector<RefinedDraw>& draws,
              Trajectory trajectory) {
    const int count = static_cast<int>(draws.size());
    for (int d = 0; d < count; ++d) launch(trials_[d], draws[d], trajectory.step);
    kick(mass, count, 0.5);
    for (int k = 1; k <= trajectory.steps; ++k) {
      drift(evaluator, mass, count);
      kick(mass, count, k < trajectory.steps ? 1 : 0.5);
    }
    for (int d = 0; d < count; ++d) decide(trials_[d], draws[d]);
  }

 private:
  struct Trial {
    LatentDynamics::Particle particle;
    double step = 0;
    double start = 0;  // its energy
    bool diverged = false;
  };

  MatrixView rows(int count) { return {work_.data(), count, size_}; }

  static void launch(Trial& trial, RefinedDraw& draw, double step) {
    trial.step = jittered(step, draw.random);
    draw.random.fill_normal(trial.particle.momentum);
    trial.particle.state = draw.state;
    trial.start = trial.particle.energy();
    trial.diverged = false;
  }

  void kick(Factor& mass, int count, double share) {
    const MatrixView forces = rows(count);
    for (int d = 0; d < count; ++d)
      assign(forces[d], head(trials_[d].particle.state.gradient, size_));
    mass.solve_roots(forces);
    for (int d = 0; d < count; ++d) {
      add_scaled(trials_[d].particle.momentum, -share * trials_[d].step, forces[d]);
    }
  }

  void drift(Evaluator& evaluator, Factor& mass, int count) {
    const MatrixView velocities = rows(count);
    for (int d = 0; d < count; ++d) assign(velocities[d], trials_[d].particle.momentum);
    mass.solve_roots_transposed(velocities);
    for (int d = 0; d < count; ++d) {
      Trial& trial = trials_[d];
      if (trial.diverged) continue;
      State& state = trial.particle.state;
      add_scaled(head(state.point, size_), trial.step, velocities[d]);
      state.evaluate(evaluator);
      trial.diverged = !(state.value - trial.start < kDivergence);
    }
  }

  static void decide(Trial& trial, RefinedDraw& draw) {
    const double error = trial.particle.energy() - trial.start;
    if (trial.diverged || !std::isfinite(error)) return;
    const double acceptance = metropolis_acceptance(error);
    draw.acceptance += acceptance;
    if (draw.random.uniform() < acceptance) std::swap(draw.state, trial.particle.state);
  }

  int size_;
  std::vector<Trial> trials_;
  Vector work_;  // one row for each draw
};

}  // namespace fastnaomi
