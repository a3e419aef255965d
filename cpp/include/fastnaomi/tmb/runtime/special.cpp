// Finds one derivative of one special function.
#include "fastnaomi/tape/ops.hpp"
#include "fastnaomi/tmb/numbers.hpp"
#include "fastnaomi/tmb/runtime/rising.hpp"
#include "fastnaomi/tmb/runtime/series.hpp"

namespace fastnaomi::tmb {

namespace {

template <class J>
J apply(Special function, const J& a, const J& b, const J& c) {
  using namespace jets;
  // clang-format off
  switch (function) {
    case Special::kNormalQuantile: return normal_quantile(a);
    case Special::kGammaLower: return gamma_tail(a, b, false);
    case Special::kGammaUpper: return gamma_tail(a, b, true);
    case Special::kGammaQuantile: return gamma_quantile(a, b);
    case Special::kBetaLower: return beta_lower(a, b, c);
    case Special::kBetaQuantile: return beta_quantile(a, b, c);
    case Special::kLogBesselK: return log_bessel_k(a, b);
    case Special::kBesselI: return bessel_i(a, b);
    case Special::kTweedieSum: return tweedie_sum(a, b);
    case Special::kCompoisSum: return compois_sum(a, b);
    case Special::kCompoisRate: return compois_rate(a, b);
    case Special::kLog1pRatio: return log1p_ratio(a);
    case Special::kRisingByInverse: return rising_by_inverse(a, b);
    case Special::kRisingByLog: return rising_by_log(a, b);
  }
  // clang-format on
  return NAN;
}

// Gives each differentiation its own symbol, and reads the term that has them all.
template <int N>
double differentiate(Special function, const int (&orders)[3], const double (&at)[3]) {
  int used = 0;
  const auto seed = [&](int argument) {
    jets::Jet<N> jet = at[argument];
    for (int symbol = 0; symbol < N; ++symbol) {
      jet.c[1 << symbol] = symbol >= used && symbol < used + orders[argument];
    }
    used += orders[argument];
    return jet;
  };
  const jets::Jet<N> a = seed(0);
  const jets::Jet<N> b = seed(1);
  const jets::Jet<N> c = seed(2);
  const jets::Jet<N> out = apply(function, a, b, c);
  return std::isnan(out.value()) ? NAN : out.c[(1 << used) - 1];
}

}  // namespace

double evaluate_special(int code, double a, double b, double c) {
  constexpr int kBase = tape::kOrderBase;
  const auto function = static_cast<Special>(code / tape::kCodesPerFunction);
  const int orders[3] = {code % kBase, code / kBase % kBase, code / (kBase * kBase) % kBase};
  const int order = orders[0] + orders[1] + orders[2];
  if (order == 0) return differentiate<0>(function, orders, {a, b, c});
  if (order == 1) return differentiate<1>(function, orders, {a, b, c});
  return order <= 3 ? differentiate<3>(function, orders, {a, b, c}) : NAN;
}

}  // namespace fastnaomi::tmb
