// Direct calls on a density. A workspace serves one Python thread at a time.
#include <optional>

#include "binding.hpp"
#include "fastnaomi/laplace/laplace.hpp"
#include "fastnaomi/linalg/compressed.hpp"

namespace fastnaomi::bindings {

namespace {

struct LaplaceSolution {
  SolveStatus status;
  double value;
  Array gradient;  // empty unless it was asked for and the solve converged
  Array mode;
  int factorisations;
  int gradient_evaluations;
};

// Where the Hessian's entries are, in compressed sparse column form.
struct HessianPattern {
  py::array_t<int> rows;
  py::array_t<int> column_starts;
};

class Workspace {
 public:
  explicit Workspace(std::shared_ptr<Density> density)
      : density_(std::move(density)),
        laplace_(*density_),
        newton_(laplace_.newton),
        point_(newton_.point) {}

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

  HessianPattern hessian_pattern() {
    const auto array = [](const std::vector<int>& v) {
      return py::array_t<int>(v.size(), v.data());
    };
    return {array(compressed().rows), array(compressed().starts)};
  }

  // With `reuse_factor`, the last call must have been this one too: its factor starts the search.
  LaplaceSolution laplace(const Array& start, const Array& theta, bool with_gradient,
                          bool reuse_factor, double tolerance) {
    set(start, theta);
    const ConstView x = head(point_, density_->latent_size());
    const ConstView hyper = after(point_, density_->latent_size());
    NewtonSummary summary;
    Vector slope;
    {
      const py::gil_scoped_release unlocked;
      NewtonOptions options;
      options.tolerance = tolerance;
      summary =
          reuse_factor ? laplace_.solve_next(x, hyper, options) : laplace_.solve(x, hyper, options);
      if (with_gradient && summary.status == SolveStatus::kConverged) slope = laplace_.gradient();
    }
    const bool is_rough = tolerance > NewtonOptions().tolerance && !slope.empty();
    const double value = laplace_.value() - (is_rough ? laplace_.value_error() : 0);
    return {summary.status,         value,
            copy_of(slope),         copy_of(laplace_.mode()),
            summary.factorisations, summary.gradients};
  }

 private:
  const double* set(const Array& x, const Array& theta) {
    const int latent_size = density_->latent_size();
    assign(head(point_, latent_size), vector_view(x, latent_size));
    assign(after(point_, latent_size), vector_view(theta, density_->hyper_size()));
    for (double entry : point_) {
      if (!std::isfinite(entry)) throw py::value_error("expected finite values");
    }
    return point_.data();
  }

  const CompressedPattern& compressed() {
    if (!compressed_) compressed_.emplace(density_->layout());
    return *compressed_;
  }

  std::shared_ptr<Density> density_;
  Laplace laplace_;
  Newton& newton_;
  Vector point_;
  std::optional<CompressedPattern> compressed_;
};

}  // namespace

void bind_workspace(py::module_& m) {
  py::native_enum<SolveStatus>(m, "SolveStatus", "enum.Enum")
      .value("converged", SolveStatus::kConverged)
      .value("not_finite", SolveStatus::kNotFinite)
      .value("indefinite", SolveStatus::kIndefinite)
      .value("stalled", SolveStatus::kStalled)
      .value("iterations", SolveStatus::kIterations)
      .value("stopped", SolveStatus::kStopped)
      .finalize();
  py::class_<LaplaceSolution>(m, "LaplaceSolution")
      .def_readonly("status", &LaplaceSolution::status)
      .def_readonly("value", &LaplaceSolution::value)
      .def_readonly("gradient", &LaplaceSolution::gradient)
      .def_readonly("mode", &LaplaceSolution::mode)
      .def_readonly("factorisations", &LaplaceSolution::factorisations)
      .def_readonly("gradient_evaluations", &LaplaceSolution::gradient_evaluations);
  py::class_<HessianPattern>(m, "HessianPattern")
      .def_readonly("rows", &HessianPattern::rows)
      .def_readonly("column_starts", &HessianPattern::column_starts);
  py::class_<Workspace>(m, "Workspace")
      .def(py::init<std::shared_ptr<Density>>(), py::arg("density").none(false))
      .def("value", &Workspace::value)
      .def("gradient", &Workspace::gradient)
      .def("hessian", &Workspace::hessian)
      .def("hessian_pattern", &Workspace::hessian_pattern)
      .def("laplace", &Workspace::laplace, py::kw_only(), "start"_a, "theta"_a, "with_gradient"_a,
           "reuse_factor"_a, "tolerance"_a = NewtonOptions().tolerance);
}

}  // namespace fastnaomi::bindings
