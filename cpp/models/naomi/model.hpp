// The Naomi model's graphs: its objective, and the quantities that indicators are made from.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "fastnaomi/density/density.hpp"
#include "fastnaomi/graph/kernel.hpp"
#include "naomi/inputs.hpp"

namespace fastnaomi::naomi {

const KernelTable& kernel_table();

Graph prior_graph(const Inputs& inputs);
Graph joint_graph(const Inputs& inputs);

std::shared_ptr<Density> fast_density(const Inputs& inputs);
std::shared_ptr<Density> plain_density(const Inputs& inputs);  // one CppAD tape

struct Outputs {
  explicit Outputs(const Inputs& inputs)
      : graph(inputs.latent_size, static_cast<int>(inputs.hypers.size())) {}
  void add(const Linear& value) { variables.push_back(graph.name(value)); }

  Graph graph;
  std::vector<int> variables;
};

// By quantity, then district, then stratum.
Outputs cell_outputs(const Inputs& inputs, const std::vector<std::string>& quantities,
                     const std::vector<int>& districts);

// People on ART, for each pair of home and attended district.
Outputs attendance_outputs(const Inputs& inputs, const std::vector<std::pair<int, int>>& pairs);

// Each observation's mean, then its variance.
Outputs observation_outputs(const Inputs& inputs);

}  // namespace fastnaomi::naomi
