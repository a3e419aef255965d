// The modified Bessel functions, and the sums in the Tweedie and Conway-Maxwell-Poisson densities.
#pragma once

#include "fastnaomi/tmb/runtime/tails.hpp"

namespace fastnaomi::tmb::jets {

constexpr double kLogNegligible = -45;  // a term this far below the largest ends a sum

// K is the integral of exp(-x cosh t) cosh(nu t) over t > 0. The trapezoidal rule converges on it
// geometrically, and the step is short enough to leave only rounding.
template <class J>
J log_bessel_k(const J& x, J nu) {
  if (!(x.value() >= 0) || !std::isfinite(nu.value())) return NAN;
  if (x.value() == 0) return INFINITY;
  if (std::isinf(x.value())) return -INFINITY;
  if (nu.value() < 0) nu = -nu;
  const double size = std::hypot(x.value(), nu.value());
  const double step = 1 / std::sqrt(18 + 2.2 * size);
  const double peak_place = std::asinh(nu.value() / x.value());
  const double peak = nu.value() * (peak_place - nu.value() / (size + x.value()));

  // `rise` is cosh t - 1. It and sinh t advance by the addition formulas.
  const double step_sinh = std::sinh(step);
  const double step_rise = step_sinh * step_sinh / (1 + std::sqrt(1 + step_sinh * step_sinh));
  double rise = 0;
  double sinh_t = 0;
  const J step_mirror = exp(-2 * step * nu);
  J mirror = 1.0;  // exp(-2 nu t)
  J sum = std::exp(-peak);
  for (int k = 1; k < kMostTerms; ++k) {
    const double cosh_t = 1 + rise;
    rise += step_rise * cosh_t + step_sinh * sinh_t;
    sinh_t += step_rise * sinh_t + step_sinh * cosh_t;
    const J exponent = k * step * nu - rise * x - peak;
    if (k * step > peak_place && !(exponent.value() > kLogNegligible)) {
      return log(step / 2 * sum) + peak - x;
    }
    mirror = mirror * step_mirror;
    sum = sum + exp(exponent) * (mirror + 1.0);
  }
  return NAN;
}

// By the power series, whose terms are all positive.
template <class J>
J bessel_i(const J& x, const J& nu) {
  if (!(x.value() >= 0) || !std::isfinite(nu.value())) return NAN;
  const bool whole = nu.is_constant() && nu.value() == std::floor(nu.value());
  if (nu.value() < 0) {
    const J mirrored = bessel_i(x, -nu);
    return whole ? mirrored : mirrored - M_2_PI * sin(M_PI * nu) * exp(log_bessel_k(x, nu));
  }
  if (x.value() > 1000 + nu.value()) return INFINITY;

  constexpr double kLarge = 1e100;
  const J quarter_square = 0.25 * (x * x);
  J log_scale = -log_gamma(nu + 1.0);
  J term = 1.0;
  J sum = term;
  for (int k = 1; !term.vanishes_beside(sum); ++k) {
    if (k == kMostTerms) return NAN;
    term = term * quarter_square / (static_cast<double>(k) * (nu + k));
    sum = sum + term;
    if (sum.value() > kLarge) {
      sum = sum / kLarge;
      term = term / kLarge;
      log_scale = log_scale + std::log(kLarge);
    }
  }
  if (whole && nu.value() <= 3 && x.value() < 1) {  // so that the derivatives are right at zero
    for (int k = 1; k <= nu.value(); ++k) sum = sum * x / (2.0 * k);
    return sum;
  }
  if (x.value() == 0) return nu.value() == 0 ? 1.0 : 0.0;
  return exp(nu * log(0.5 * x) + log_scale + log(sum));
}

// The log of the sum of exp(term(j)) over the whole numbers from `first`, for terms that are
// concave in j, with about the given mode and spread. A wide peak far from `first` is so smooth
// that every few terms stand for those between them.
template <class F>
auto log_sum_around(double first, double mode, double spread, F term) -> decltype(term(0.0)) {
  using J = decltype(term(0.0));
  if (!(mode < 1e15)) return NAN;
  const double stride = mode > 12 * spread ? std::max(1.0, std::floor(spread / 3)) : 1;
  const double centre = std::max(first, std::floor(mode));
  const J peak = term(centre);
  J others = 0.0;
  for (double step : {stride, -stride}) {
    for (int k = 1; centre + k * step >= first; ++k) {
      const J gap = term(centre + k * step) - peak;
      if (k == kMostTerms || std::isnan(gap.value())) return NAN;
      others = others + exp(gap);
      if (gap.value() < kLogNegligible) break;
    }
  }
  return peak + log1p(others) + std::log(stride);
}

inline double log_factorial(double j) { return j < 2 ? 0 : log_gamma(Jet<0>(j + 1)).value(); }

template <class J>
J tweedie_sum(const J& z, const J& alpha) {
  const double a = alpha.value();
  if (!(a > 0)) return NAN;
  const double mode = std::exp((z.value() - a * std::log(a)) / (1 + a));
  const auto term = [&](double j) { return j * z - log_gamma(j * alpha) - log_factorial(j); };
  return log_sum_around(1, mode, std::sqrt(mode / (1 + a)), term);
}

// With `weighted`, each term is multiplied by its count.
template <class J>
J compois_sum(const J& log_rate, const J& nu, bool weighted = false) {
  if (!(nu.value() > 0)) return NAN;
  if (log_rate.value() == -INFINITY) return weighted ? -INFINITY : 0.0;
  const double mode = std::exp(log_rate.value() / nu.value());
  const auto term = [&](double j) {
    return j * log_rate - log_factorial(j) * nu + (weighted ? std::log(j) : 0);
  };
  return log_sum_around(weighted ? 1 : 0, mode, std::sqrt(mode / nu.value()), term);
}

template <class J>
J compois_rate(const J& log_mean, const J& nu) {
  if (log_mean.value() == -INFINITY) return -INFINITY;
  if (!(nu.value() > 0) || !std::isfinite(log_mean.value())) return NAN;
  // Start from the mean of a wide peak, or else of a geometric distribution.
  const double mean = std::exp(log_mean.value());
  const double mode = mean + (nu.value() - 1) / (2 * nu.value());
  const double start = mode > 1 ? nu.value() * std::log(mode) : log_mean.value() - std::log1p(mean);
  const auto log_mean_at = [](const auto& log_rate, const auto& power, const auto&) {
    return compois_sum(log_rate, power, true) - compois_sum(log_rate, power);
  };
  return invert(log_mean_at, log_mean, nu, J(), start);
}

}  // namespace fastnaomi::tmb::jets
