#include "binding.hpp"
#include "fastnaomi/density/fixed_density.hpp"
#include "fastnaomi/density/sparse_adapter.hpp"
#include "fastnaomi/density/tied_density.hpp"

namespace fastnaomi::bindings {

namespace {

std::shared_ptr<Density> adopt(std::uintptr_t address, py::object library) {
  // The density's code lives in `library`, which must stay loaded until the density has gone.
  const auto release = [kept = library.release()](const SparseDensity* density) {
    delete density;
    const py::gil_scoped_acquire lock;
    kept.dec_ref();
  };
  return adapt({reinterpret_cast<const SparseDensity*>(address), release});
}

std::shared_ptr<Density> fix(std::shared_ptr<Density> density, std::vector<double> values,
                             std::vector<int> free) {
  const int size = density->hyper_size();
  const auto outside = [size](int k) { return k < 0 || k >= size; };
  if (static_cast<int>(values.size()) != size || std::any_of(free.begin(), free.end(), outside)) {
    throw py::value_error("the fixed values do not match the density");
  }
  return std::make_shared<FixedDensity>(std::move(density), std::move(values), std::move(free));
}

std::shared_ptr<Density> tie(std::shared_ptr<Density> density, const std::vector<int>& indices,
                             const std::vector<double>& widths) {
  if (indices.size() != widths.size()) throw py::value_error("each tie needs one width");
  std::vector<Tie> ties;
  for (std::size_t k = 0; k < indices.size(); ++k) {
    if (indices[k] < 0 || indices[k] >= density->latent_size() || !(widths[k] > 0)) {
      throw py::value_error("a tie needs a latent value and a positive width");
    }
    ties.push_back({indices[k], widths[k]});
  }
  return std::make_shared<TiedDensity>(std::move(density), std::move(ties));
}

std::map<std::string, double> costs(const Density& density) {
  const Layout& layout = density.layout();
  return {{"gradient_cycles", density.gradient_cost()},
          {"hessian_cycles", density.hessian_cost()},
          {"factor_cycles", layout.factor_cost()},
          {"solve_cycles", layout.solve_cost()},
          {"factor_flops", layout.useful_flops},
          {"tile_flops", 128 * layout.products},
          {"tiles", layout.tile_count()},
          {"blocks", layout.blocks}};
}

}  // namespace

void bind_density(py::module_& m) {
  py::class_<Density, std::shared_ptr<Density>>(m, "Density")
      .def_property_readonly("latent_size", &Density::latent_size)
      .def_property_readonly("hyper_size", &Density::hyper_size)
      .def_property_readonly("has_predictions", &Density::has_predictions)
      .def("fix", &fix, py::kw_only(), "values"_a, "free"_a)
      .def("tie", &tie, py::kw_only(), "indices"_a, "widths"_a)
      .def("costs", &costs);
  m.def("adopt_density", &adopt, "address"_a, "library"_a);
}

}  // namespace fastnaomi::bindings
