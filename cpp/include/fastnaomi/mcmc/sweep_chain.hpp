// The exact sampler: transport sweeps.
//
// A sweep is two Hamiltonian updates. The first moves x at fixed theta. Its steps need no
// factorisation, so it can afford the long trajectory that a curved ridge needs. The second moves
// theta and the transport's noise together. Each of its steps factors and differentiates the
// transport, but a short trajectory is enough, because the transport has taken the funnels out.
#pragma once

#include <algorithm>
#include <cmath>

#include "fastnaomi/mcmc/joint_hmc.hpp"
#include "fastnaomi/mcmc/latent_hmc.hpp"

namespace fastnaomi {

struct SweepTuning {
  struct Trajectory {
    double step;
    int steps;

    // The ridge is sharper in some tails, so one trajectory in five has much shorter steps.
    Trajectory jittered(Random& random) const {
      if (random.uniform() < 0.2)
        return {step * 0.5 * std::pow(3., -random.uniform()), 3 * steps / 2};
      return {step * (0.6 + 0.8 * random.uniform()), steps};
    }
  };
  Trajectory latent, joint;
  int substeps;  // of the noise, in each step of the joint update
};

// Statistics: the joint update's acceptance, divergences, and the latent update's acceptance.
inline void advance(Walker& walker, const SweepTuning& tuning, Random& random,
                    const std::atomic<bool>& stop, double* statistics) {
  Factor& mass = walker.target.transport.factor;
  LatentHmc hmc(mass.size(), walker.phase.size());
  State state(walker.phase.size());
  state.point = walker.point;
  state.evaluate(*walker.target.evaluator);
  const auto first = tuning.latent.jittered(random), second = tuning.joint.jittered(random);
  const Move latent =
      hmc.move(*walker.target.evaluator, mass, state, first.step, first.steps, random);
  walker.point = state.point;
  const Move joint =
      move_jointly(walker, state.value, second.step, second.steps, tuning.substeps, random, stop);
  statistics[0] = joint.acceptance, statistics[2] = latent.acceptance;
  statistics[1] = latent.diverged + joint.diverged;
}

}  // namespace fastnaomi
