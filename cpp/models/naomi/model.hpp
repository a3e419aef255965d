// The Naomi model's graphs: its objective, and the quantities that indicators are made from.
//
// The model is that of Eaton et al. (2021), as docs/model.md states it. Its parts are:
//
//   effects.cpp      each effect and hyperparameter; prior.hpp adds their priors
//   predictors.hpp   the sums of effects that act on a cell
//   epidemic.hpp     incidence at any time point; baseline.hpp has prevalence and coverage at T1
//   projected.hpp    prevalence and coverage at T2, T3 and T4
//   anc.hpp          antenatal clients
//   attendance.hpp   where people get their ART
//   likelihood.hpp   the observations
#pragma once

#include <memory>
#include <vector>

#include "fastnaomi/density/density.hpp"
#include "naomi/inputs.hpp"
#include "naomi/kernel_table.hpp"
#include "naomi/quantities.hpp"

namespace fastnaomi::naomi {

Graph prior_graph(const Inputs& inputs);
Graph joint_graph(const Inputs& inputs);       // one term for each observation
Graph fast_joint_graph(const Inputs& inputs);  // the same function, by shortcuts.hpp

std::shared_ptr<Density> fast_density(const Inputs& inputs);
std::shared_ptr<Density> plain_density(const Inputs& inputs);  // one CppAD tape

// A graph, and the variables that are wanted from it.
struct OutputGraph {
  explicit OutputGraph(const Inputs& inputs) : graph(inputs.latent_size, inputs.hyper_size()) {}
  void add(const Linear& value) { variables.push_back(graph.name(value)); }

  Graph graph;
  std::vector<int> variables;
};

struct Flow {
  int home, place;
};

// The people on ART who live in one district and attend another.
OutputGraph attendance_outputs(const Inputs& inputs, int time, const std::vector<Flow>& flows);

// The probability gamma of each of those flows.
OutputGraph attendance_share_outputs(const Inputs& inputs, int time,
                                     const std::vector<Flow>& flows);

// Each observation's mean, then its variance.
OutputGraph observation_outputs(const Inputs& inputs);

}  // namespace fastnaomi::naomi
