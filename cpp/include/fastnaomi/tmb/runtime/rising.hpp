// The parts of the negative binomial and t densities that cancel near their limits.
#pragma once

#include "fastnaomi/simd/pack.hpp"
#include "fastnaomi/tmb/runtime/jet.hpp"

namespace fastnaomi::tmb::jets {

template <class J>
FASTNAOMI_FLATTEN J log1p_ratio(const J& u) {
  const double at = u.value();
  if (std::fabs(at) < 0.005) {
    J sum = 0.0;
    for (int k = 8; k > 0; --k) sum = 1.0 / k - u * sum;
    return sum;
  }
  // Each derivative follows from the last, by differentiating u f(u) = log(1 + u).
  const double slope = 1 / (1 + at);
  const double f = std::log1p(at) / at;
  const double first = (slope - f) / at;
  const double second = (-slope * slope - 2 * first) / at;
  return u.through(f, first, second, (2 * slope * slope * slope - 3 * second) / at);
}

template <int N>
Jet<N> stirling_series(const Jet<N>& inverse) {
  const auto s = stirling_derivatives<N>(inverse.value());
  return inverse.through(s[0], s[1], s[2], s[3]);
}

template <class J>
FASTNAOMI_FLATTEN J rising_of_large(const J& x, const J& inverse_size) {
  const J u = x * inverse_size;
  const J stirling = stirling_series(inverse_size / (u + 1.0)) - stirling_series(inverse_size);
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
