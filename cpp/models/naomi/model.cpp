#include "naomi/model.hpp"

#include "naomi/likelihood.hpp"
#include "naomi/prior.hpp"
#include "naomi/shortcuts.hpp"

namespace fastnaomi::naomi {

Graph prior_graph(const Inputs& inputs) {
  Graph graph = empty_graph(inputs);
  add_prior(inputs, graph);
  return graph;
}

static Graph prior_and_constants(const Inputs& inputs) {
  Graph graph = prior_graph(inputs);
  for (const Observation& row : inputs.observations) graph.add_constant(Likelihood::constant(row));
  return graph;
}

Graph joint_graph(const Inputs& inputs) {
  Graph graph = prior_and_constants(inputs);
  Process process(inputs, graph);
  Likelihood likelihood(inputs, graph, process);
  for (const Observation& row : inputs.observations) likelihood.add_term(row);
  return graph;
}

Graph fast_joint_graph(const Inputs& inputs) {
  Graph graph = prior_and_constants(inputs);
  Shortcuts::add_terms(inputs, graph);
  return graph;
}

OutputGraph attendance_outputs(const Inputs& inputs, int time, const std::vector<Flow>& flows) {
  OutputGraph outputs(inputs);
  Process process(inputs, outputs.graph);
  for (const Flow& flow : flows) {
    const std::vector<int> residents = cells_of(flow.home, [](int) { return true; });
    const Linear on_art = process.total(Quantity::kArt, time, residents);
    const Linear gamma = process.attendance(time).gamma(flow.home, {flow.place});
    outputs.add(outputs.graph.apply<kernels::Product>({gamma, on_art}).value);
  }
  return outputs;
}

OutputGraph attendance_share_outputs(const Inputs& inputs, int time,
                                     const std::vector<Flow>& flows) {
  OutputGraph outputs(inputs);
  Process process(inputs, outputs.graph);
  for (const Flow& flow : flows)
    outputs.add(process.attendance(time).gamma(flow.home, {flow.place}));
  return outputs;
}

OutputGraph observation_outputs(const Inputs& inputs) {
  OutputGraph outputs(inputs);
  Process process(inputs, outputs.graph);
  Likelihood likelihood(inputs, outputs.graph, process);
  for (const Observation& row : inputs.observations) {
    const Moments moments = likelihood.moments(row);
    outputs.add(moments.mean);
    outputs.add(moments.variance);
  }
  return outputs;
}

}  // namespace fastnaomi::naomi
