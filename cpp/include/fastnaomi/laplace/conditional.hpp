// The Laplace marginal of one latent value at one theta: at each of its values, the others are
// optimised and integrated out.
//
// Write H0 for H without row and column i, and c for column i of inverse(H). Then
// det H0 = det H c_i, and inverse(H0) = inverse(H) - c c' / c_i. So no second pattern is needed.
//
// The full form factors H0 at each conditional mode. The simplified form (Wood 2020) keeps the
// joint mode's H0 and corrects its determinant along one direction: by log(s'y / s'H0 s), for a
// short step s towards the joint mode and the change y in gradient across it.
#pragma once

#include <cmath>
#include <vector>

#include "fastnaomi/laplace/laplace.hpp"

namespace fastnaomi {

// For one thread at a time.
class Conditional {
 public:
  explicit Conditional(const Density& density)
      : size_(density.latent_size()),
        newton_(density),
        at_mode_(density.layout()),
        mode_(density.point_size()),
        column_(size_),
        step_(size_),
        near_(mode_),
        near_gradient_(mode_) {}

  bool set_node(const double* mode, const double* theta) {
    std::copy_n(mode, size_, mode_.begin());
    std::copy_n(theta, mode_.size() - size_, mode_.begin() + size_);
    newton_.evaluator->hessian(mode_.data(), at_mode_.matrix());
    return at_mode_.factor();
  }

  // Returns the value's variance under the node's Gaussian.
  double set_value(int index) {
    index_ = index;
    std::fill(column_.begin(), column_.end(), 0.0);
    column_[index] = 1;
    at_mode_.solve(column_.data(), column_.data());
    return column_[index];
  }

  // log p(x_i = value, theta, y), or NaN if there is no conditional mode.
  double log_density(double value, bool simplified, const std::atomic<bool>& stop) {
    Vector& point = newton_.point;
    point = mode_;
    add_scaled(point.data(), (value - mode_[index_]) / column_[index_], column_.data(), size_);
    point[index_] = value;
    NewtonOptions options;
    options.tolerance = simplified ? 1e-2 : 1e-3;
    options.stop = &stop;
    options.held = index_;
    double log_det = NAN;
    if (newton_.descend(at_mode_, column_, options) && simplified) log_det = secant_log_det();
    // The full form also stands in where the simplified one finds no mode or no curvature.
    if (!std::isfinite(log_det)) {
      if (newton_.solve(options).status != SolveStatus::kConverged) return NAN;
      log_det = newton_.factor.log_determinant() + std::log(newton_.held_variance());
    }
    return -newton_.value - (log_det - (size_ - 1) * kLogTwoPi) / 2;
  }

 private:
  double secant_log_det() {
    const double log_det = at_mode_.log_determinant() + std::log(column_[index_]);
    for (int j = 0; j < size_; ++j) step_[j] = mode_[j] - newton_.point[j];
    step_[index_] = 0;
    at_mode_.whiten(step_.data(), near_.data());
    const double length = std::sqrt(dot(near_.data(), near_.data(), size_));
    if (length < 1e-8) return log_det;
    constexpr double kShort = 1e-4;  // in standard deviations, so that s'H0 s = kShort^2
    near_ = newton_.point;
    add_scaled(near_.data(), kShort / length, step_.data(), size_);
    newton_.evaluator->gradient(near_.data(), near_gradient_.data());
    add_scaled(near_gradient_.data(), -1, newton_.gradient.data(), size_);
    return log_det + std::log(dot(step_.data(), near_gradient_.data(), size_) / (length * kShort));
  }

  int size_, index_ = 0;
  Newton newton_;
  Factor at_mode_;
  Vector mode_, column_, step_, near_, near_gradient_;
};

}  // namespace fastnaomi
