// A linear combination of a graph's variables, plus a constant.
#pragma once

#include <vector>

namespace fastnaomi {

struct Term {
  int variable;
  double coefficient;
};

struct Linear {
  std::vector<Term> terms;
  double constant = 0;

  Linear(double value = 0) : constant(value) {}
  static Linear of(int variable) {
    Linear result;
    result.terms.push_back({variable, 1});
    return result;
  }

  Linear& operator+=(const Linear& other) {
    terms.insert(terms.end(), other.terms.begin(), other.terms.end());
    constant += other.constant;
    return *this;
  }
  friend Linear operator+(Linear a, const Linear& b) { return a += b; }
  friend Linear operator*(double scale, Linear a) {
    if (scale == 0) return {};
    for (Term& term : a.terms) term.coefficient *= scale;
    a.constant *= scale;
    return a;
  }
  friend Linear operator-(Linear a, const Linear& b) { return a += -1 * b; }
};

}  // namespace fastnaomi
