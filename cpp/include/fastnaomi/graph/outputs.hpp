// Evaluates some of a graph's variables at many draws.
#pragma once

#include <vector>

#include "fastnaomi/graph/graph.hpp"
#include "fastnaomi/graph/kernel.hpp"
#include "fastnaomi/simd/threads.hpp"

namespace fastnaomi {

// Writes `out` as variables x draws. `latent` and `hyper` have one draw a row.
//
// A pipeline puts many elements of a kernel in the vector lanes, at one point. Here the lanes hold
// many draws of one element instead. So the nodes run in the order they were made, with nothing to
// schedule, and the linear maps are vectorised too.
void evaluate_draws(const Graph& graph, const KernelTable& kernels,
                    const std::vector<int>& variables, const double* latent, const double* hyper,
                    std::size_t draws, double* out, int threads, const Watcher& watch);

}  // namespace fastnaomi
