// Special functions made of elementary operations, so that a tape has their every derivative.
#pragma once

#include <cmath>
#include <initializer_list>
#include <type_traits>

namespace fastnaomi {

// log Gamma(x) for x > 0, and NaN for x < 0. The error is under 1e-14 * max(1, |result|).
//
// Stirling's series at z = x + 10, brought back by Gamma(z) = Gamma(x) x (x + 1) ... (x + 9).
// Each of those factors is divided by z, so their product cannot overflow.
template <class Scalar>
Scalar lgamma(const Scalar& x) {
  static_assert(!std::is_integral_v<Scalar>);
  using std::log;
  const Scalar z = x + 10.0;
  const Scalar step = 1.0 / z;
  const Scalar square = step * step;

  // B(2k) / (2k (2k - 1)), for k = 7 down to 1.
  Scalar series(1.0 / 156);
  for (double c : {-691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12}) {
    series = series * square + c;
  }

  // (x + k) (x + 10 - k) = x z + k (10 - k), which leaves x + 5 without a partner.
  const Scalar share = x * step;
  Scalar factors = (x + 5.0) * step;
  for (double c : {9.0, 16.0, 21.0, 24.0}) factors *= share + c * square;

  constexpr double kLogRootTwoPi = 0.91893853320467274178;
  return (x - 0.5) * log(z) - z + kLogRootTwoPi + series * step - log(factors) - log(share);
}

}  // namespace fastnaomi
