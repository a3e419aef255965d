#include "fastnaomi/laplace/marginals.hpp"

#include <optional>

#include "binding.hpp"

namespace fastnaomi::bindings {

namespace {

struct NodeMarginals {
  Array variances;      // nodes x values
  Array log_densities;  // nodes x values x points
};

NodeMarginals marginals(const Density& density, const Array& thetas, const Array& modes,
                        const std::vector<int>& indices, MarginalMethod method,
                        const std::optional<Array>& points, int threads,
                        const py::object& progress) {
  MarginalProblem problem;
  problem.thetas = matrix_view(thetas, density.hyper_size());
  problem.modes = matrix_view(modes, density.latent_size(), problem.thetas.rows);
  problem.indices = indices;
  problem.method = method;
  const py::ssize_t nodes = problem.thetas.rows;
  const py::ssize_t chosen = problem.indices.size();
  if (method != MarginalMethod::kGaussian) {
    if (!points || points->ndim() != 2) throw py::value_error("expected a matrix of points");
    problem.points = matrix_view(*points, points->shape(1), chosen);
  }
  for (int index : indices) {
    if (index < 0 || index >= density.latent_size()) {
      throw py::value_error("a latent index is out of range");
    }
  }

  const py::ssize_t count = problem.points.columns;
  NodeMarginals found{new_matrix(nodes, chosen), Array({nodes, chosen, count})};
  MarginalResults results;
  results.variances = output_view(found.variances);
  results.log_densities = output_rows(found.log_densities);
  {
    const py::gil_scoped_release unlocked;
    latent_marginals(density, problem, results, threads, watcher(progress));
  }
  return found;
}

}  // namespace

void bind_marginals(py::module_& m) {
  py::native_enum<MarginalMethod>(m, "MarginalMethod", "enum.Enum")
      .value("laplace", MarginalMethod::kLaplace)
      .value("simplified", MarginalMethod::kSimplified)
      .value("gaussian", MarginalMethod::kGaussian)
      .finalize();
  py::class_<NodeMarginals>(m, "NodeMarginals")
      .def_readonly("variances", &NodeMarginals::variances)
      .def_readonly("log_densities", &NodeMarginals::log_densities);
  m.def("latent_marginals", &marginals, "density"_a, py::kw_only(), "thetas"_a, "modes"_a,
        "indices"_a, "method"_a, "points"_a, "threads"_a, "progress"_a);
}

}  // namespace fastnaomi::bindings
