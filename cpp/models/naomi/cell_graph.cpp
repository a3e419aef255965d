#include "naomi/cell_graph.hpp"

#include "naomi/model.hpp"
#include "naomi/process.hpp"

namespace fastnaomi::naomi {

constexpr int kMostKeptVariables = 500'000;

struct CellGraph::Built {
  explicit Built(const Inputs& inputs)
      : graph(inputs.latent_size, inputs.hyper_size()), process(inputs, graph) {}

  Graph graph;
  Process process;
};

CellGraph::CellGraph(const Inputs& inputs) : inputs_(inputs) {}
CellGraph::~CellGraph() = default;

DrawProgram CellGraph::program(int time, const std::vector<Quantity>& quantities,
                               const std::vector<int>& districts) {
  const std::lock_guard<std::mutex> lock(mutex_);
  // An exception then discards the graph, which it may have left half changed.
  std::unique_ptr<Built> built = built_ ? std::move(built_) : std::make_unique<Built>(inputs_);
  std::vector<int> variables;
  for (Quantity quantity : quantities) {
    for (int district : districts) {
      for (int stratum = 0; stratum < kStrata; ++stratum) {
        const Linear count = built->process.count(quantity, time, cell_at(district, stratum));
        variables.push_back(built->graph.name(count));
      }
    }
  }
  DrawProgram made(built->graph, kernel_table(), variables);
  if (built->graph.size() <= kMostKeptVariables) built_ = std::move(built);
  return made;
}

}  // namespace fastnaomi::naomi
