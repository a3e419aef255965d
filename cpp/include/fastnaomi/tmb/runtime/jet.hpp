// Numbers that carry derivatives of up to the third order, and the roots of functions of them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace fastnaomi::tmb::jets {

// A function of one number, and its first three derivatives.
using Derivatives = std::array<double, 4>;

// A hyper-dual number: a polynomial in N symbols whose squares are zero. Bit i of an index says
// whether symbol i is in that term, so the last coefficient is a mixed derivative of order N.
template <int N>
struct Jet {
  static constexpr int kSize = 1 << N;

  Jet(double value = 0) : c{value} {}

  double value() const { return c[0]; }
  bool is_constant() const {
    return std::all_of(c + 1, c + kSize, [](double slope) { return slope == 0; });
  }

  // Whether adding this would change neither `sum` nor its derivatives.
  bool vanishes_beside(const Jet& sum) const {
    const double least = 1e-17 * std::fabs(sum.value());
    return std::none_of(c, c + kSize, [&](double part) { return std::fabs(part) > least; });
  }

  friend Jet operator+(Jet a, const Jet& b) {
    for (int i = 0; i < kSize; ++i) a.c[i] += b.c[i];
    return a;
  }
  friend Jet operator*(double a, Jet b) {
    for (double& part : b.c) part *= a;
    return b;
  }
  friend Jet operator/(Jet a, double b) {
    for (double& part : a.c) part /= b;
    return a;
  }
  friend Jet operator*(const Jet& a, const Jet& b) {
    Jet product = a.c[0] * b;
    if constexpr (N > 0) product.c[1] += a.c[1] * b.c[0];
    if constexpr (N == 3) {
      const double* x = a.c;
      const double* y = b.c;
      product.c[2] += x[2] * y[0];
      product.c[4] += x[4] * y[0];
      product.c[3] += x[3] * y[0] + x[1] * y[2] + x[2] * y[1];
      product.c[5] += x[5] * y[0] + x[1] * y[4] + x[4] * y[1];
      product.c[6] += x[6] * y[0] + x[2] * y[4] + x[4] * y[2];
      product.c[7] += x[7] * y[0] + x[1] * y[6] + x[6] * y[1] + x[2] * y[5] + x[5] * y[2] +
                      x[4] * y[3] + x[3] * y[4];
    }
    return product;
  }
  friend Jet operator-(const Jet& a) { return -1.0 * a; }
  friend Jet operator-(const Jet& a, const Jet& b) { return a + -b; }
  friend Jet operator/(const Jet& a, const Jet& b) {
    return a * (b / b.value()).through(1, -1, 2, -6) / b.value();
  }

  // f of this number, given f and its first three derivatives at the value.
  Jet through(double f, double first, [[maybe_unused]] double second,
              [[maybe_unused]] double third) const {
    Jet out = first * *this;
    out.c[0] = f;
    if constexpr (N == 3) {
      out.c[3] += second * c[1] * c[2];
      out.c[5] += second * c[1] * c[4];
      out.c[6] += second * c[2] * c[4];
      out.c[7] += second * (c[1] * c[6] + c[2] * c[5] + c[4] * c[3]) + third * c[1] * c[2] * c[4];
    }
    return out;
  }

  Jet through(const Derivatives& f) const { return through(f[0], f[1], f[2], f[3]); }

  static_assert(N == 0 || N == 1 || N == 3);
  double c[kSize];
};

template <int N>
Jet<N> exp(const Jet<N>& x) {
  const double e = std::exp(x.value());
  return x.through(e, e, e, e);
}

template <int N>
Jet<N> expm1(const Jet<N>& x) {
  const double e = std::exp(x.value());
  return x.through(std::expm1(x.value()), e, e, e);
}

template <int N>
Jet<N> log(const Jet<N>& x) {
  return (x / x.value()).through(std::log(x.value()), 1, -1, 2);
}

template <int N>
Jet<N> log1p(const Jet<N>& x) {
  return (x / (1 + x.value())).through(std::log1p(x.value()), 1, -1, 2);
}

template <int N>
Jet<N> sin(const Jet<N>& x) {
  const double s = std::sin(x.value());
  const double c = std::cos(x.value());
  return x.through(s, c, -s, -c);
}

// From here on, seven terms of Stirling's series are exact to rounding.
constexpr double kSevenTermsFrom = 10;
constexpr double kLogRootTwoPi = 0.91893853320467274178;

// log Gamma(z) - (z - 1/2) log z + z - log(2 pi) / 2 as a series in t = 1 / z, and its first N
// derivatives by t.
template <int N>
Derivatives stirling_derivatives(double t) {
  const double square = t * t;
  Derivatives sums{};
  const auto add_term = [&](double power, double coefficient) {  // by Horner's rule
    sums[0] = sums[0] * square + coefficient;
    if (N > 0) sums[1] = sums[1] * square + coefficient * power;
    if (N < 2 || power < 3) return;
    sums[2] = sums[2] * square + coefficient * power * (power - 1);
    sums[3] = sums[3] * square + coefficient * power * (power - 1) * (power - 2);
  };
  add_term(13, 1.0 / 156);
  add_term(11, -691.0 / 360360);
  add_term(9, 1.0 / 1188);
  add_term(7, -1.0 / 1680);
  add_term(5, 1.0 / 1260);
  add_term(3, -1.0 / 360);
  add_term(1, 1.0 / 12);
  return {sums[0] * t, sums[1], sums[2] * t, sums[3]};
}

// By Stirling's series at z = x + k, and Gamma(z) = Gamma(x) x (x + 1) ... (z - 1). All the orders
// share one or two logarithms.
template <int N>
Jet<N> log_gamma(const Jet<N>& x) {
  double z = x.value();
  if (z < 0) return x.through(NAN, NAN, NAN, NAN);
  double product = 1;
  double powers[3] = {};  // the sums of the factors' powers -1, -2 and -3
  for (; z < kSevenTermsFrom; z += 1) {
    product *= z;
    const double inverse = 1 / z;
    powers[0] += inverse;
    powers[1] += inverse * inverse;
    powers[2] += inverse * inverse * inverse;
  }
  const double t = 1 / z;
  const double square = t * t;
  const double log_z = std::log(z);
  const auto s = stirling_derivatives<N>(t);
  return x.through(
      (z - 0.5) * log_z - z + kLogRootTwoPi + s[0] - (product == 1 ? 0 : std::log(product)),
      log_z - t * (0.5 + t * s[1]) - powers[0],
      t + square * (0.5 + t * (2 * s[1] + t * s[2])) + powers[1],
      -square * (1 + t + square * (6 * s[1] + t * (6 * s[2] + t * s[3]))) - 2 * powers[2]);
}

// log(1 - exp(x)).
template <int N>
Jet<N> log_complement(const Jet<N>& x) {
  return x.value() < -M_LN2 ? log1p(-exp(x)) : log(-expm1(x));
}

// -log(1 + exp(-x)).
template <int N>
Jet<N> log_logistic(const Jet<N>& x) {
  return x.value() < 0 ? x - log1p(exp(x)) : -log1p(exp(-x));
}

struct Root {
  double place, slope;
};

// Where an increasing function is zero, by Newton's method inside a bracket. A point where the
// function has no value is taken to be too high.
template <class F>
Root find_root(F f, double x) {
  double low = -INFINITY;
  double high = INFINITY;
  double reach = 1;
  for (int round = 0; round < 300; ++round) {
    Jet<1> at(x);
    at.c[1] = 1;
    const Jet<1> y = f(at);
    double step = -y.value() / y.c[1];
    const double tolerance = 1e-10 * std::max(1.0, std::fabs(x));
    if (std::fabs(step) < tolerance) return {x + step, y.c[1]};
    if (high - low < tolerance && std::isfinite(step)) return {x, y.c[1]};
    (y.value() < 0 ? low : high) = x;
    if (!(std::fabs(step) < reach)) {
      step = y.value() < 0 ? reach : -reach;
      reach *= 2;
    }
    x = x + step > low && x + step < high ? x + step : (low + high) / 2;
  }
  return {NAN, NAN};
}

// The x at which f(x, a, b), which increases in x, equals `target`. Each step from the root with
// its fixed slope makes the derivatives of one more order exact.
template <int N, class F>
Jet<N> invert(F f, const Jet<N>& target, const Jet<N>& a, const Jet<N>& b, double start) {
  const auto plain = [&](const Jet<1>& x) {
    return f(x, Jet<1>(a.value()), Jet<1>(b.value())) - target.value();
  };
  const Root root = find_root(plain, start);
  if (std::isnan(root.place)) return Jet<N>(NAN);
  Jet<N> x(root.place);
  for (int order = 0; order < N; ++order) {
    Jet<N> gap = f(x, a, b) - target;
    gap.c[0] = 0;
    x = x - gap / root.slope;
  }
  return x;
}

}  // namespace fastnaomi::tmb::jets
