// A Metropolis update that carries a scale between its mode and the shelf near zero.
//
// Where other effects can do a scale's work, its posterior has a shelf that reaches down to zero.
// A joint trajectory crosses that slowly, because the noise has to be dragged along the ridge. So
// this update picks the far end first, by reflecting the scale's coordinate y about a pivot. It
// then drives theta there in stages, while the noise follows by leapfrog steps. Nothing pushes on
// theta, so no stage needs the factor's derivative. The stages are symmetric in time, so the way
// back retraces them, and the whole change in energy decides the move. See Nilmeier, Crooks, Minh
// and Chodera (2011), "Nonequilibrium candidate Monte Carlo is an efficient tool for equilibrium
// simulation", PNAS 108, E1009-E1018.
#pragma once

#include <cmath>

#include "fastnaomi/mcmc/joint_hmc.hpp"

namespace fastnaomi {

// `value` is f at the walker's point, before and after. The transport is at the walker's theta.
inline void try_crossing(Walker& walker, const Crossing& crossing, const Path& stages,
                         double& value, Random& random, const std::atomic<bool>& stop) {
  const HyperMetric& metric = walker.metric();
  const int k = crossing.index;
  const double gap = crossing.pivot - metric.to_y(k, walker.theta()[k]);
  if (std::abs(gap) < crossing.least_gap) return;
  // Most tries from the mode's side would fail, so only some are made. The test allows for that.
  const bool from_shelf = gap > 0;
  if (!from_shelf && random.uniform() >= crossing.chance) return;

  // The other hyperparameters follow, by their regression on y.
  Vector shift = metric.root[k];
  scale(shift, 2 * gap / squared_norm(shift));

  JointDynamics dynamics(walker, stages.leg.steps, stop);
  JointDynamics::Particle particle = dynamics.launch(value, random);
  const double start = particle.energy();
  const bool arrived = dynamics.drive(particle, shift, stages.legs, stages.leg.step);
  const double log_odds_of_trying = (from_shelf ? 1 : -1) * std::log(crossing.chance);
  if (arrived && std::log(random.uniform()) < start - particle.energy() + log_odds_of_trying) {
    walker.point = particle.point;
    value = particle.value;
  } else {
    walker.target.set_theta(walker.theta());
  }
}

}  // namespace fastnaomi
