// The kernels that are Naomi's own.
#pragma once

#include "fastnaomi/density/kernels.hpp"

namespace fastnaomi::naomi {

// Inputs: log odds of HIV, and of ART given HIV. Outputs: the share with HIV, the share on ART
// and that share's square.
struct Cascade {
  static constexpr KernelShape shape{"naomi::Cascade", 2, 2, 0, 3};
  template <class T>
  static void eval(const T* u, const T*, T* y) {
    using std::exp;
    y[0] = 1.0 / (1.0 + exp(-u[0]));
    y[1] = y[0] / (1.0 + exp(-u[1]));
    y[2] = y[1] * y[1];
  }
};

// The mean and variance of the number who attend one place. Inputs: the probability of attending
// it, and the sums of N p and N p^2 over cells, with p the share on ART.
struct Attendance {
  static constexpr KernelShape shape{"naomi::Attendance", 3, 3, 0, 2};
  template <class T>
  static void eval(const T* u, const T*, T* y) {
    y[0] = u[0] * u[1];
    y[1] = y[0] - u[0] * u[0] * u[2];
  }
};

// The probability that a person with HIV tests as recently infected. Inputs: infections, people
// with HIV, the assay's mean duration of recency and its false recent ratio.
struct Recency {
  static constexpr KernelShape shape{"naomi::Recency", 4, 2, 0, 1};
  template <class T>
  static void eval(const T* u, const T*, T* y) {
    using std::exp;
    y[0] = 1.0 - exp((u[3] - u[2]) * u[0] / u[1] - u[3]);
  }
};

using Kernels = kernels::With<Cascade, Attendance, Recency>;

}  // namespace fastnaomi::naomi
