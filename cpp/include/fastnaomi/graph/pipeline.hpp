// A graph scheduled as a pipeline: at each level, one sparse linear map and then its kernels.
#pragma once

#include <algorithm>
#include <map>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "fastnaomi/graph/graph.hpp"
#include "fastnaomi/graph/kernel.hpp"
#include "fastnaomi/graph/lanes.hpp"
#include "fastnaomi/graph/sparse_sums.hpp"

namespace fastnaomi {

// Every variable has a slot, at the same place in the arrays of values, weights, tangents and
// seeds. Slot 0 carries the linear maps' offsets: its value is 1 and its tangent 0. The kernels'
// first and second derivatives have their own array.
class Pipeline {
 public:
  static constexpr int kPoint = 1;  // the slot of x[0]; theta follows x

  // The elements of one kernel at one level.
  struct Stage {
    const Kernel* kernel;
    bool terms;  // the outputs are terms of the objective
    int count = 0;
    // Where the stage starts in each array.
    int inputs = 0;
    int outputs = 0;
    int constants = 0;
    int first = 0;
    int second = 0;
  };

  struct Level {
    SparseSums forward;   // this level's inputs, from earlier outputs
    SparseSums backward;  // the weights of this level's outputs, from later inputs
    std::vector<Stage> stages;
  };

  // Where a node's derivatives are: entry k of its kernel is at start + kWidth * k.
  struct Placement {
    const Kernel* kernel = nullptr;
    int first = 0;
    int second = 0;
  };

  Pipeline(const Graph& graph, const KernelTable& kernels)
      : point_size(graph.latent_size() + graph.hyper_size()),
        constant(graph.constant()),
        lanes(graph) {
    const std::vector<int> level_of = assign_levels(graph);
    place_nodes(graph, kernels, level_of);
    build_maps(graph, level_of);
  }

  int point_size;
  double constant;
  Lanes lanes;
  int slot_count = 0;
  int derivative_count = 0;
  std::vector<Level> levels;
  std::vector<int> slots;             // of each variable
  std::vector<Placement> placements;  // of each node
  std::vector<int> order;             // of the nodes, by level. Those of one pack are together
  Buffer constants;

 private:
  std::vector<int> assign_levels(const Graph& graph) {
    std::vector<int> level_of(graph.size(), 0);
    int deepest = 0;
    for (const Graph::Node& node : graph.nodes()) {
      int level = 1;
      for (int v = node.first_input; v < node.first_output() + !node.shape; ++v) {
        for (const Term& term : graph.terms(v)) {
          level = std::max(level, level_of[term.variable] + 1);
        }
      }
      std::fill_n(&level_of[node.first_input], node.inputs(), level);
      if (node.shape) std::fill_n(&level_of[node.first_output()], node.shape->outputs, level);
      deepest = std::max(deepest, level);
    }
    levels.resize(deepest + 1);
    return level_of;
  }

  void place_nodes(const Graph& graph, const KernelTable& kernels,
                   const std::vector<int>& level_of) {
    slots.resize(graph.size());
    placements.resize(graph.nodes().size());
    for (int i = 0; i < point_size; ++i) slots[i] = kPoint + i;
    slot_count = kPoint + point_size;

    constexpr int kNoKernel = -1;
    std::map<std::tuple<int, int, bool>, std::vector<int>> members;
    for (int n = 0; n < static_cast<int>(graph.nodes().size()); ++n) {
      const Graph::Node& node = graph.nodes()[n];
      const int kernel = node.shape ? index_of(*node.shape, kernels) : kNoKernel;
      members[{level_of[node.first_input], kernel, node.role == Graph::Role::kTerm}].push_back(n);
    }
    for (const auto& [key, unarranged] : members) {
      const auto [level, kernel, terms] = key;
      const std::vector<int> nodes = lanes.arrange(graph, unarranged);
      order.insert(order.end(), nodes.begin(), nodes.end());
      slot_count = kWidth * batch_count(slot_count);
      if (kernel == kNoKernel) {
        for (int n : nodes) slots[graph.nodes()[n].first_input] = slot_count++;
        continue;
      }
      Stage stage{&kernels[kernel], terms, static_cast<int>(nodes.size())};
      place_stage(graph, nodes, stage);
      levels[level].stages.push_back(stage);
    }
  }

  static int index_of(const KernelShape& shape, const KernelTable& kernels) {
    const auto found = std::find_if(kernels.begin(), kernels.end(),
                                    [&](const Kernel& kernel) { return kernel.shape == &shape; });
    if (found == kernels.end()) throw std::logic_error("a kernel is missing from the table");
    return static_cast<int>(found - kernels.begin());
  }

  void place_stage(const Graph& graph, const std::vector<int>& nodes, Stage& stage) {
    const KernelShape& shape = *stage.kernel->shape;
    const int firsts = static_cast<int>(stage.kernel->first_at.size());
    const int seconds = static_cast<int>(stage.kernel->second_at.size());
    const auto take = [&](int& used, int width) {
      return std::exchange(used, used + kWidth * batch_count(stage.count) * width);
    };
    int constant_count = static_cast<int>(constants.size());
    stage.inputs = take(slot_count, shape.inputs);
    stage.outputs = take(slot_count, shape.outputs);
    stage.first = take(derivative_count, firsts);
    stage.second = take(derivative_count, seconds);
    stage.constants = take(constant_count, shape.constants);
    constants.resize(constant_count);

    for (int e = 0; e < stage.count; ++e) {
      const auto at = [e](int start, int width, int k) {
        return start + kWidth * (e / kWidth * width + k) + e % kWidth;
      };
      const Graph::Node& node = graph.nodes()[nodes[e]];
      for (int i = 0; i < shape.inputs; ++i) {
        slots[node.first_input + i] = at(stage.inputs, shape.inputs, i);
      }
      for (int o = 0; o < shape.outputs; ++o) {
        slots[node.first_output() + o] = at(stage.outputs, shape.outputs, o);
      }
      for (int c = 0; c < shape.constants; ++c) {
        constants[at(stage.constants, shape.constants, c)] = graph.constants(node)[c];
      }
      placements[nodes[e]] = {stage.kernel, at(stage.first, firsts, 0),
                              at(stage.second, seconds, 0)};
    }
  }

  void build_maps(const Graph& graph, const std::vector<int>& level_of) {
    constexpr SumList::Form kForm = SumList::Form::kPackable;
    std::vector<SumList> forward(levels.size()), backward(levels.size());
    std::vector<std::vector<SumTerm>> users(graph.size());
    std::vector<SumTerm> row;
    for (const Graph::Node& node : graph.nodes()) {
      for (int v = node.first_input; v < node.first_input + node.inputs(); ++v) {
        row.clear();
        for (const auto [variable, coefficient] : graph.terms(v)) {
          row.push_back({slots[variable], SumTerm::kNoWeight, coefficient});
          users[variable].push_back({slots[v], SumTerm::kNoWeight, coefficient});
        }
        if (graph.offset(v) != 0) row.push_back({0, SumTerm::kNoWeight, graph.offset(v)});
        if (!row.empty()) forward[level_of[v]].add(slots[v], row, kForm);
      }
    }
    for (int v = 0; v < graph.size(); ++v) {
      if (!users[v].empty()) backward[level_of[v]].add(slots[v], users[v], kForm);
    }
    for (std::size_t l = 0; l < levels.size(); ++l) {
      levels[l].forward = SparseSums(std::move(forward[l]), slot_count);
      levels[l].backward = SparseSums(std::move(backward[l]), slot_count);
    }
  }
};

}  // namespace fastnaomi
