// The parts of the negative binomial and t densities that cancel near their limits.
#pragma once

#include "fastnaomi/simd/pack.hpp"
#include "fastnaomi/tmb/runtime/jet.hpp"

namespace fastnaomi::tmb::jets {

// log(1 + u) / u and its derivatives.
inline Derivatives log1p_ratio_derivatives(double u) {
  if (std::fabs(u) < 0.005) {
    Derivatives f{};
    for (int k = 10; k > 0; --k) {  // Horner's rule, and its derivatives
      f = {1.0 / k - u * f[0], -f[0] - u * f[1], -2 * f[1] - u * f[2], -3 * f[2] - u * f[3]};
    }
    return f;
  }
  // Each derivative follows from the last, by differentiating u f(u) = log(1 + u). That logarithm
  // is corrected for the rounding of 1 + u, which is as exact as log1p and quicker.
  const double sum = 1 + u;
  const double slope = 1 / sum;
  const double inverse = 1 / u;
  const double lost = u - (sum - 1);
  const double f = (std::log(sum) + (lost == 0 ? 0 : lost * slope)) / u;
  const double first = (slope - f) * inverse;
  const double second = (-slope * slope - 2 * first) * inverse;
  return {f, first, second, (2 * slope * slope * slope - 3 * second) * inverse};
}

template <class J>
FASTNAOMI_FLATTEN J log1p_ratio(const J& u) {
  return u.through(log1p_ratio_derivatives(u.value()));
}

template <int N>
Jet<N> stirling_series(const Jet<N>& inverse) {
  return inverse.through(stirling_derivatives<N>(inverse.value()));
}

// rising_of_large and its first N derivatives by t, the inverse size. A count is nearly always
// data, and the chain rule by hand is then several times quicker than arithmetic on jets.
template <int N>
Derivatives rising_derivatives(double x, double t) {
  const double u = x * t;
  const double r = 1 / (1 + u);
  const double r2 = r * r;  // the slope of t r, the inverse of size + x
  const Derivatives ratio = log1p_ratio_derivatives(u);
  const Derivatives far = stirling_derivatives<N>(t * r);
  const Derivatives own = stirling_derivatives<N>(t);
  const double less = x - 0.5;
  const double xr = x * r;
  return {ratio[0] * (x + less * u) - x + (far[0] - own[0]),
          x * (x * ratio[1] + less * r) + (r2 * far[1] - own[1]),
          x * x * (x * ratio[2] - less * r2) + (r2 * (r2 * far[2] - 2 * xr * far[1]) - own[2]),
          x * x * x * (x * ratio[3] + 2 * less * r2 * r) +
              (r2 * (r2 * (r2 * far[3] - 6 * xr * far[2]) + 6 * xr * xr * far[1]) - own[3])};
}

template <int N>
FASTNAOMI_FLATTEN Jet<N> rising_of_large(const Jet<N>& x, const Jet<N>& inverse_size) {
  if (x.is_constant()) {
    return inverse_size.through(rising_derivatives<N>(x.value(), inverse_size.value()));
  }
  const Jet<N> u = x * inverse_size;
  const Jet<N> stirling = stirling_series(inverse_size / (u + 1.0)) - stirling_series(inverse_size);
  return log1p_ratio(u) * (x + (x - 0.5) * u) - x + stirling;
}

// The size may have underflowed, though its log has not.
template <class J>
FASTNAOMI_FLATTEN J rising_of_small(const J& x, const J& size, const J& log_size) {
  return log_gamma(size + x) - log_gamma(size + 1.0) + (1.0 - x) * log_size;
}

template <class J>
J rising_by_inverse(const J& x, const J& inverse_size) {
  if (inverse_size.value() * kSevenTermsFrom < 1) return rising_of_large(x, inverse_size);
  return rising_of_small(x, 1.0 / inverse_size, -log(inverse_size));
}

template <class J>
J rising_by_log(const J& x, const J& log_size) {
  if (log_size.value() > std::log(kSevenTermsFrom)) return rising_of_large(x, exp(-log_size));
  return rising_of_small(x, exp(log_size), log_size);
}

}  // namespace fastnaomi::tmb::jets
