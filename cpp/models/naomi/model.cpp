#include "naomi/model.hpp"

#include <stdexcept>

#include "naomi/likelihood.hpp"
#include "naomi/prior.hpp"

namespace fastnaomi::naomi {

Graph prior_graph(const Inputs& inputs) {
  Graph graph(inputs.latent_size, static_cast<int>(inputs.hypers.size()));
  add_prior(inputs, graph);
  return graph;
}

Graph joint_graph(const Inputs& inputs) {
  Graph graph = prior_graph(inputs);
  Likelihood(inputs, graph).add_all();
  return graph;
}

static Linear cell_quantity(Process& process, const std::string& name, int cell) {
  if (name == "plhiv") return process.plhiv(cell);
  if (name == "art") return process.art(cell);
  if (name == "infections") return process.infections(cell);
  if (name == "plhiv_attend") return process.attending(cell, &Process::plhiv);
  if (name == "art_attend") return process.attending(cell, &Process::art);
  if (name == "anc_clients") return process.anc_clients(cell);
  if (name == "anc_plhiv") return process.anc_plhiv(cell);
  if (name == "anc_already_art") return process.anc_already_art(cell);
  throw std::invalid_argument("there is no cell quantity '" + name + "'");
}

Outputs cell_outputs(const Inputs& inputs, const std::vector<std::string>& quantities,
                     const std::vector<int>& districts) {
  Outputs outputs(inputs);
  Process process(inputs, outputs.graph);
  for (const std::string& name : quantities) {
    for (int district : districts) {
      for (int stratum = 0; stratum < kStrata; ++stratum) {
        outputs.add(cell_quantity(process, name, district * kStrata + stratum));
      }
    }
  }
  return outputs;
}

Outputs attendance_outputs(const Inputs& inputs, const std::vector<std::pair<int, int>>& pairs) {
  Outputs outputs(inputs);
  Process process(inputs, outputs.graph);
  std::vector<Linear> treated(inputs.districts);
  for (int cell = 0; cell < inputs.districts * kStrata; ++cell) {
    treated[cell / kStrata] += process.art(cell);
  }
  for (Linear& residents : treated) residents = outputs.graph.share(residents);
  for (const auto& [home, place] : pairs) {
    const Linear share = process.attends(home, {place});
    outputs.add(outputs.graph.apply<kernels::Product>({share, treated[home]})[0]);
  }
  return outputs;
}

Outputs observation_outputs(const Inputs& inputs) {
  Outputs outputs(inputs);
  Likelihood likelihood(inputs, outputs.graph);
  for (const Observation& row : inputs.observations) {
    const Likelihood::Moments moments = likelihood.moments(row);
    outputs.add(moments.mean);
    outputs.add(moments.variance);
  }
  return outputs;
}

}  // namespace fastnaomi::naomi
