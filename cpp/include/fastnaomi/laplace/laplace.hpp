// The Laplace approximation and its exact gradient. With x the mode and D = log det H:
//
//   value    = f + D / 2 - N log(2 pi) / 2
//   shift    = -inverse(H) (dD/dx) / 2          (the posterior mean is x + shift, to first order)
//   gradient = df/dtheta + (dD/dtheta) / 2 + (d2f / dtheta dx) shift
//
// where dD = tr(inverse(H) dH) needs inverse(H) only on the pattern of H.
#pragma once

#include <optional>

#include "fastnaomi/laplace/newton.hpp"

namespace fastnaomi {

constexpr double kLogTwoPi = 1.8378770664093454836;

// For one thread at a time.
class Laplace {
 public:
  explicit Laplace(const Density& density)
      : newton(density), density_(density), slope_(density.point_size()) {}

  NewtonSummary solve(ConstView start, ConstView theta, const NewtonOptions& options) {
    assign(newton.x(), start);
    assign(newton.theta(), theta);
    const NewtonSummary summary = newton.solve(options);
    solved_ = summary.status == SolveStatus::kConverged;
    return summary;
  }

  // The same, but starts with the last solve's factor, once that has followed the prior in its
  // corner. Near the last theta this saves one of two factorisations. The result then depends on
  // the solves before it, within the tolerance.
  NewtonSummary solve_next(ConstView start, ConstView theta, NewtonOptions options) {
    const int entries = static_cast<int>(kTileSize) * density_.layout().corner_tiles();
    if (solved_ && entries > 0) {
      Vector before(entries);
      Vector change(entries);
      newton.evaluator->prior_corner(newton.point.data(), before.data());
      assign(newton.theta(), theta);
      newton.evaluator->prior_corner(newton.point.data(), change.data());
      add_scaled(change, -1, before);
      options.reuse_factor = newton.factor.change_corner(change);
    }
    return solve(start, theta, options);
  }

  // The rest needs a converged solve.
  ConstView mode() const { return head(newton.point, density_.latent_size()); }

  double value() const {
    return newton.value +
           (newton.factor.log_determinant() - density_.latent_size() * kLogTwoPi) / 2;
  }

  const Hessian& selected_inverse() {
    if (!inverse_) inverse_.emplace(density_.layout());
    newton.factor.invert(*inverse_);
    return *inverse_;
  }

  Vector mean_shift() {
    newton.evaluator->hessian_pullback(newton.point.data(), selected_inverse(), slope_.data());
    Vector shift(density_.latent_size());
    add_scaled(shift, -0.5, head(slope_, density_.latent_size()));
    newton.factor.solve(shift, shift);
    return shift;
  }

  Vector gradient() {
    const Vector shift = mean_shift();
    value_error_ = -dot(shift, head(newton.gradient, shift.size()));
    Vector total(density_.point_size());
    newton.evaluator->gradient_pullback(newton.point.data(), shift.data(), total.data());
    add_scaled(total, 0.5, slope_);
    add_scaled(total, 1, newton.gradient);
    return Vector(total.begin() + density_.latent_size(), total.end());
  }

  // After `gradient`: how far the value is out, to first order, because x is not quite the mode.
  double value_error() const { return value_error_; }

  Newton newton;

 private:
  const Density& density_;
  Vector slope_;  // dD/dp
  bool solved_ = false;
  double value_error_ = 0;
  std::optional<Hessian> inverse_;
};

}  // namespace fastnaomi
