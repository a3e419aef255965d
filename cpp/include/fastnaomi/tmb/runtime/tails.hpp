// The normal, gamma and beta distribution functions, and their inverses. Each tail is computed as
// a logarithm and from its own side, so it keeps its relative accuracy.
#pragma once

#include <utility>

#include "fastnaomi/tmb/runtime/jet.hpp"

namespace fastnaomi::tmb::jets {

constexpr int kMostTerms = 1000000;  // of a series, which is NaN if it needs more

// 1 / (first + a_1 / (b_1 + a_2 / (b_2 + ...))), as the sum of the differences between its
// convergents. `terms(n)` gives a_n and b_n.
template <class J, class Terms>
J continued_fraction(const J& first, Terms terms) {
  J ratio = 1.0 / first;
  J change = ratio;
  J sum = change;
  for (int n = 1; n < kMostTerms; ++n) {
    const auto [a, b] = terms(static_cast<double>(n));
    const J product = a * ratio;
    ratio = 1.0 / (b + product);
    change = -(change * product * ratio);
    sum = sum + change;
    if (change.vanishes_beside(sum)) return sum;
  }
  return NAN;
}

template <class J>
J log_normal_lower(const J& z) {
  const double at = z.value();
  if (at < -10) {  // by Laplace's fraction for Mills's ratio
    const J ratio = continued_fraction(-z, [&](double n) { return std::pair(J(n), -z); });
    return log(ratio) - 0.5 * (z * z) - kLogRootTwoPi;
  }
  const double height = std::exp(-at * at / 2 - kLogRootTwoPi);
  return log(
      z.through(std::erfc(-M_SQRT1_2 * at) / 2, height, -at * height, (at * at - 1) * height));
}

template <class J>
J log_gamma_tail(const J& x, const J& log_x, const J& shape, bool upper) {
  const J front = shape * log_x - x;
  if (x.value() >= shape.value() + 1) {
    const J first = x + 1.0 - shape;
    const auto terms = [&](double n) { return std::pair(n * (shape - n), first + 2 * n); };
    const J above = front - log_gamma(shape) + log(continued_fraction(first, terms));
    return upper ? above : log_complement(above);
  }
  J term = 1.0;
  J sum = term;
  for (int n = 1; !term.vanishes_beside(sum); ++n) {
    if (n == kMostTerms) return NAN;
    term = term * x / (shape + n);
    sum = sum + term;
  }
  const J below = front - log_gamma(shape + 1.0) + log(sum);
  return upper ? log_complement(below) : below;
}

// The lower tail at x, from the logs of x and of 1 - x.
template <class J>
J log_beta_lower(J log_x, J log_rest, J a, J b) {
  const bool swapped = std::exp(log_x.value()) > (a.value() + 1) / (a.value() + b.value() + 2);
  if (swapped) {
    std::swap(log_x, log_rest);
    std::swap(a, b);
  }
  const J x = exp(log_x);
  const auto terms = [&](double n) {
    const double m = std::floor(n / 2);
    const J top = n == 2 * m ? m * (b - m) : -((a + m) * (a + b + m));
    return std::pair(top * x / ((a + (n - 1)) * (a + n)), J(1));
  };
  const J front = a * log_x + b * log_rest + log_gamma(a + b) - log_gamma(a + 1.0) - log_gamma(b);
  const J tail = front + log(continued_fraction(J(1), terms));
  return swapped ? log_complement(tail) : tail;
}

template <class J>
J gamma_tail(const J& x, const J& shape, bool upper) {
  if (!(shape.value() > 0) || std::isnan(x.value())) return NAN;
  if (x.value() <= 0) return upper ? 1.0 : 0.0;
  if (std::isinf(x.value())) return upper ? 0.0 : 1.0;
  return exp(log_gamma_tail(x, log(x), shape, upper));
}

template <class J>
J beta_lower(const J& x, const J& a, const J& b) {
  if (!(a.value() > 0 && b.value() > 0) || std::isnan(x.value())) return NAN;
  if (x.value() <= 0) return 0.0;
  if (x.value() >= 1) return 1.0;
  return exp(log_beta_lower(log(x), log1p(-x), a, b));
}

inline bool is_inside_unit(double p) { return p > 0 && p < 1; }
inline double quantile_at_end(double p, double least, double most) {
  return p == 0 ? least : p == 1 ? most : NAN;
}

template <class J>
J normal_quantile(const J& p) {
  if (!is_inside_unit(p.value())) return quantile_at_end(p.value(), -INFINITY, INFINITY);
  const bool upper = p.value() > 0.5;
  const J target = upper ? log1p(-p) : log(p);
  const auto tail = [](const auto& z, const auto&, const auto&) { return log_normal_lower(z); };
  const J z = invert(tail, target, J(), J(), -std::sqrt(2 * std::fabs(target.value() + M_LN2)));
  return upper ? -z : z;
}

template <class J>
J gamma_quantile(const J& p, const J& shape) {
  if (!(shape.value() > 0)) return NAN;
  if (!is_inside_unit(p.value())) return quantile_at_end(p.value(), 0, INFINITY);
  const bool upper = p.value() > 0.5;
  const auto tail = [upper](const auto& log_x, const auto& a, const auto&) {
    return (upper ? -1.0 : 1.0) * log_gamma_tail(exp(log_x), log_x, a, upper);
  };
  return exp(invert(tail, upper ? -log1p(-p) : log(p), shape, J(), std::log(shape.value())));
}

template <class J>
J beta_quantile(const J& p, J a, J b) {
  if (!(a.value() > 0 && b.value() > 0)) return NAN;
  if (!is_inside_unit(p.value())) return quantile_at_end(p.value(), 0, 1);
  const bool upper = p.value() > 0.5;
  if (upper) std::swap(a, b);
  const auto tail = [](const auto& logit, const auto& first, const auto& second) {
    return log_beta_lower(log_logistic(logit), log_logistic(-logit), first, second);
  };
  const J logit = invert(tail, upper ? log1p(-p) : log(p), a, b, std::log(a.value() / b.value()));
  return exp(log_logistic(upper ? -logit : logit));
}

}  // namespace fastnaomi::tmb::jets
