// Evaluates some of a graph's variables at many draws.
#pragma once

#include <memory>
#include <vector>

#include "fastnaomi/graph/graph.hpp"
#include "fastnaomi/graph/kernel.hpp"
#include "fastnaomi/simd/threads.hpp"

namespace fastnaomi {

// A pipeline puts many elements of a kernel in the vector lanes, at one point. Here the lanes hold
// many draws of one element instead. So the nodes run in the order they were made, with nothing to
// schedule, and the linear maps are vectorised too.
class DrawProgram {
 public:
  struct Steps;

  // Copies the part of the graph that the variables depend on. Each must be a different output of
  // a node.
  DrawProgram(const Graph& graph, const KernelTable& kernels, const std::vector<int>& variables);

  std::size_t rows() const { return rows_; }

  // Writes `out` as variables x draws. `latent` and `hyper` have one draw a row.
  void run(const double* latent, const double* hyper, std::size_t draws, double* out, int threads,
           const Watcher& watch) const;

 private:
  std::size_t latent_size_;
  std::size_t hyper_size_;
  std::size_t rows_;
  std::shared_ptr<const Steps> steps_;
};

}  // namespace fastnaomi
