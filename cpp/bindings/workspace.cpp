// Direct calls on a density. A workspace serves one Python thread at a time.
#include <optional>

#include "binding.hpp"
#include "fastnaomi/laplace/compressed.hpp"
#include "fastnaomi/laplace/laplace.hpp"

using namespace fastnaomi;
using namespace fastnaomi::bindings;

namespace {

class Workspace {
 public:
  explicit Workspace(std::shared_ptr<Density> density)
      : density_(std::move(density)), laplace_(*density_), newton_(laplace_.newton) {}

  double value(const Array& x, const Array& theta) {
    const double* point = set(x, theta);
    const py::gil_scoped_release unlocked;
    return newton_.evaluator->value(point);
  }

  Array gradient(const Array& x, const Array& theta) {
    const double* point = set(x, theta);
    Array out(density_->point_size());
    double* slope = out.mutable_data();
    {
      const py::gil_scoped_release unlocked;
      newton_.evaluator->gradient(point, slope);
    }
    return out;
  }

  Array hessian(const Array& x, const Array& theta) {
    const double* point = set(x, theta);
    Array out(compressed().rows.size());
    double* entries = out.mutable_data();
    {
      const py::gil_scoped_release unlocked;
      newton_.evaluator->hessian(point, newton_.factor.matrix());
      compressed_->write(newton_.factor.matrix(), entries);
    }
    return out;
  }

  py::tuple hessian_pattern() {
    const auto array = [](const std::vector<int>& v) { return py::array(v.size(), v.data()); };
    return py::make_tuple(array(compressed().rows), array(compressed().starts));
  }

  py::tuple laplace(const Array& start, const Array& theta, double tolerance, bool with_gradient) {
    set(start, theta);
    NewtonSummary summary;
    Vector slope;
    {
      const py::gil_scoped_release unlocked;
      NewtonOptions options;
      options.tolerance = tolerance;
      summary = newton_.solve(options);
      if (with_gradient && summary.status == SolveStatus::kConverged) slope = laplace_.gradient();
    }
    return py::make_tuple(
        static_cast<int>(summary.status), laplace_.value(), Array(slope.size(), slope.data()),
        Array(density_->latent_size(), laplace_.mode()), summary.factorisations, summary.gradients);
  }

 private:
  const double* set(const Array& x, const Array& theta) {
    const int n = density_->latent_size(), m = density_->hyper_size();
    std::copy_n(vector_of(x, n), n, newton_.point.begin());
    std::copy_n(vector_of(theta, m), m, newton_.point.begin() + n);
    for (double entry : newton_.point) {
      if (!std::isfinite(entry)) throw py::value_error("expected finite values");
    }
    return newton_.point.data();
  }

  const CompressedPattern& compressed() {
    if (!compressed_) compressed_.emplace(density_->layout());
    return *compressed_;
  }

  std::shared_ptr<Density> density_;
  Laplace laplace_;
  Newton& newton_;
  std::optional<CompressedPattern> compressed_;
};

}  // namespace

FASTNAOMI_BINDING(workspace) {
  py::class_<Workspace>(m, "Workspace")
      .def(py::init<std::shared_ptr<Density>>(), py::arg("density").none(false))
      .def("value", &Workspace::value)
      .def("gradient", &Workspace::gradient)
      .def("hessian", &Workspace::hessian)
      .def("hessian_pattern", &Workspace::hessian_pattern)
      .def("laplace", &Workspace::laplace);
}
