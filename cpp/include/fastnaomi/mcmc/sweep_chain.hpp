// The exact sampler: transport sweeps.
//
// A sweep is two Hamiltonian updates. The first moves x at fixed theta. Its steps need no
// factorisation, so it can afford the long trajectory that a curved ridge needs. The second moves
// theta and the transport's noise together. Each of its steps factors and differentiates the
// transport, but a short trajectory is enough, because the transport has taken the funnels out.
// Between the two come the Metropolis updates of mcmc/slide.hpp, mcmc/crossing.hpp and
// mcmc/rescaling.hpp.
#pragma once

#include <algorithm>

#include "fastnaomi/mcmc/crossing.hpp"
#include "fastnaomi/mcmc/joint_hmc.hpp"
#include "fastnaomi/mcmc/latent_hmc.hpp"
#include "fastnaomi/mcmc/slide.hpp"
#include "fastnaomi/mcmc/step_halving.hpp"

namespace fastnaomi {

inline Path jittered(Path path, Random& random) {
  path.leg.step = jittered(path.leg.step, random);
  return path;
}

// The joint trajectory lasts about half a turn of a Gaussian's orbit. Where theta is nearly
// Gaussian, that only reflects it, and its distance from the centre hardly changes. A quarter turn
// renews both.
inline Path sometimes_halved(Path path, Random& random) {
  constexpr double kShareHalved = 1. / 3;
  if (random.uniform() >= kShareHalved) return path;
  const int steps = (path.legs * path.leg.steps + 1) / 2;
  const double duration = path.legs * path.leg.steps * path.leg.step / 2;
  path.legs = (path.legs + 1) / 2;
  path.leg.steps = (steps + path.legs - 1) / path.legs;
  path.leg.step = duration / (path.legs * path.leg.steps);
  return path;
}

// Moves x, and leaves f at the walker's point in `value`.
inline UpdateStatistics update_latent(Walker& walker, const Path& path, double& value,
                                      Random& random, const std::atomic<bool>& stop) {
  Evaluator& evaluator = *walker.target.evaluator;
  LatentDynamics dynamics(evaluator, walker.target.transport.factor);
  LatentDynamics::Particle particle{State(walker.phase.size()), Vector(walker.x().size())};
  particle.state.point = walker.point;
  particle.state.evaluate(evaluator);
  value = particle.state.value;
  random.fill_normal(particle.momentum);
  const UpdateStatistics found =
      StepHalving(dynamics, particle).follow(particle, jittered(path, random), random, stop);
  if (found.accepted) {
    walker.point = particle.state.point;
    value = particle.state.value;
  }
  return found;
}

// `value` is f at the walker's point, before and after.
inline void update_scales(Walker& walker, int count, double& value, Random& random) {
  bool moved = false;
  for (int k = 0; k < count; ++k) {
    moved |= walker.rescaling.update(*walker.target.evaluator, walker.point, value, random);
  }
  // Damping gives a transport wherever the prior's precision is finite, as it is where f is.
  if (moved) walker.target.set_theta(walker.theta());
}

inline UpdateStatistics update_jointly(Walker& walker, const SweepTuning& tuning, double value,
                                       Random& random, const std::atomic<bool>& stop) {
  JointDynamics dynamics(walker, tuning.substeps, stop);
  JointDynamics::Particle particle = dynamics.launch(value, random);
  const Path path = jittered(sometimes_halved(tuning.joint, random), random);
  const UpdateStatistics found =
      StepHalving(dynamics, particle).follow(particle, path, random, stop);
  if (found.accepted) walker.point = particle.point;
  const bool transport_is_there = found.accepted && found.halved_share == 0;
  if (!transport_is_there) walker.target.set_theta(walker.theta());
  return found;
}

inline TransitionStatistics advance(Walker& walker, const SweepTuning& tuning, Random& random,
                                    const std::atomic<bool>& stop) {
  TransitionStatistics statistics;
  double value = 0;
  statistics.latent = update_latent(walker, tuning.latent, value, random, stop);
  for (const Shelf& shelf : tuning.shelves)
    Slide(shelf, walker).update(tuning.slides, value, random);
  for (const Crossing& crossing : tuning.crossings) {
    try_crossing(walker, crossing, jittered(tuning.stages, random), value, random, stop);
  }
  update_scales(walker, tuning.rescalings, value, random);
  statistics.joint = update_jointly(walker, tuning, value, random, stop);
  return statistics;
}

}  // namespace fastnaomi
