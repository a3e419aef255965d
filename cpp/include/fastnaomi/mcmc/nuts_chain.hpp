// NUTS on the whitened posterior. The Laplace approximation is the metric of x, at every theta.
#pragma once

#include "fastnaomi/mcmc/nuts_tree.hpp"
#include "fastnaomi/mcmc/walker.hpp"

namespace fastnaomi {

struct NutsTuning {
  double step;
  int max_depth;
};

// Statistics: acceptance, divergences and tree depth.
inline void advance(Walker& walker, const NutsTuning& tuning, Random& random,
                    const std::atomic<bool>& stop, double* statistics) {
  walker.phase.potential = walker.potential()(walker.phase.position, walker.phase.gradient);
  NutsTree tree(walker.potential(), random, stop);
  const NutsTransition made = tree.move(walker.phase, tuning.step, tuning.max_depth);
  statistics[0] = made.acceptance, statistics[1] = made.diverged, statistics[2] = made.depth;
  walker.write_point(walker.phase.position);
}

}  // namespace fastnaomi
