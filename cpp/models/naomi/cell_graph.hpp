// The cells' counts of people, as programs that work them out for many draws.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "fastnaomi/graph/outputs.hpp"
#include "naomi/inputs.hpp"
#include "naomi/quantities.hpp"

namespace fastnaomi::naomi {

// Building a graph takes as long as running it on hundreds of draws, and a package of results asks
// for the same cells several times. So one graph grows to serve every request, until it is large
// enough to be worth forgetting. Several threads may ask at once.
class CellGraph {
 public:
  explicit CellGraph(const Inputs& inputs);  // which must outlive this
  ~CellGraph();

  const Inputs& inputs() const { return inputs_; }

  // Its rows are by quantity, then district, then stratum.
  DrawProgram program(int time, const std::vector<Quantity>& quantities,
                      const std::vector<int>& districts);

 private:
  struct Built;

  const Inputs& inputs_;
  std::mutex mutex_;
  std::unique_ptr<Built> built_;
};

}  // namespace fastnaomi::naomi
