// The coordinates in which samplers move the hyperparameters.
//
// A log scale and a logit proportion have long tails, which take long trajectories to cross. So a
// proportion is sin(y)^2, and a scale is |sinh(y)| times its value at the mode: linear near zero,
// where its density is flat, and logarithmic above. Both are reflected at their ends, so that any
// real y stands for a hyperparameter. Then y = root u, with u about standard in spread.
#pragma once

#include <cmath>
#include <vector>

#include "fastnaomi/laplace/vector.hpp"

namespace fastnaomi {

struct HyperMetric {
  enum Kind { kReal, kLogSd, kLogitShare };

  std::vector<int> kinds;
  Vector mode;
  std::vector<Vector> root;  // lower triangular

  int size() const { return static_cast<int>(kinds.size()); }

  void to_theta(const double* u, double* theta) const {
    for (int i = 0; i < size(); ++i) {
      const double y = dot(root[i].data(), u, i + 1);
      theta[i] = kinds[i] == kReal    ? y
                 : kinds[i] == kLogSd ? std::log(std::abs(std::sinh(y))) + mode[i]
                                      : 2 * std::log(std::abs(std::tan(y)));
    }
  }

  void from_theta(const double* theta, double* u) const {
    for (int i = 0; i < size(); ++i) {
      const double y = kinds[i] == kReal    ? theta[i]
                       : kinds[i] == kLogSd ? std::asinh(std::exp(theta[i] - mode[i]))
                                            : std::atan(std::exp(theta[i] / 2));
      u[i] = (y - dot(root[i].data(), u, i)) / root[i][i];
    }
  }

  // Turns a potential's gradient by theta into its gradient by u, Jacobian included. Returns
  // what the Jacobian adds to the potential.
  double pull_back(const double* u, double* gradient) const {
    double added = 0;
    for (int i = 0; i < size(); ++i) {
      const double y = dot(root[i].data(), u, i + 1);
      if (kinds[i] == kLogSd) {
        added += std::log(std::abs(std::tanh(y)));
        gradient[i] = gradient[i] / std::tanh(y) + 2 / std::sinh(2 * y);
      } else if (kinds[i] == kLogitShare) {
        added += std::log(std::abs(std::sin(2 * y)));
        gradient[i] = (4 * gradient[i] + 2 * std::cos(2 * y)) / std::sin(2 * y);
      }
    }
    for (int j = 0; j < size(); ++j) {
      gradient[j] *= root[j][j];
      for (int i = j + 1; i < size(); ++i) gradient[j] += root[i][j] * gradient[i];
    }
    return added;
  }
};

}  // namespace fastnaomi
