// The loops that run a list of sums, forwards and backwards.
#include "fastnaomi/graph/sparse_sums.hpp"
#include "fastnaomi/simd/dispatch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

namespace {

using Group = SparseSums::Group;

constexpr int kAnyCount = -1;

// A place in a group's code. `Number` is a double or a Pack. Counts that are known when this is
// compiled let the loops over a row's terms unroll.
template <class Number, bool Scaled, int Plain, int Products>
class Rows {
 public:
  FASTNAOMI_INLINE Rows(const Group& group, const unsigned* code, const double* coefficients)
      : count_(group.rows),
        plain_(Plain == kAnyCount ? group.plain : Plain),
        products_(Products == kAnyCount ? group.products : Products),
        code_(code + group.code),
        coefficients_(coefficients + group.coefficients) {}

  // Two partial sums keep the additions from waiting for each other.
  FASTNAOMI_INLINE void run(double* v) {
    for (int row = count_; row > 0; --row) {
      double* const target = v + *code_++;
      Number even = -Number{};  // adding to -0.0 compiles to nothing
      Number odd = -Number{};
      for (int k = plain_ / 2; k > 0; --k) {
        even += scale(operand(v));
        odd += scale(operand(v));
      }
      if (plain_ % 2) even += scale(operand(v));
      if (products_ % 2) odd += product(v);
      for (int k = products_ / 2; k > 0; --k) {
        even += product(v);
        odd += product(v);
      }
      write(target, even + odd);
    }
  }

  FASTNAOMI_INLINE void reverse(const double* v, double* seeds) {
    for (int row = count_; row > 0; --row) {
      const Number seed = operand(seeds);
      for (int k = plain_; k > 0; --k) add_to(seeds + *code_++, scale(seed));
      for (int k = products_; k > 0; --k) {
        const Number scaled = scale(seed);
        const unsigned left = *code_++;
        const unsigned right = *code_++;
        add_to(seeds + left, scaled * read(v + right));
        add_to(seeds + right, scaled * read(v + left));
      }
    }
  }

 private:
  static constexpr bool kPacked = sizeof(Number) == sizeof(Pack);

  static FASTNAOMI_INLINE Number read(const double* from) {
    if constexpr (kPacked) {
      return load(from);
    } else {
      return *from;
    }
  }
  static FASTNAOMI_INLINE void write(double* to, Number value) {
    if constexpr (kPacked) {
      store(to, value);
    } else {
      *to = value;
    }
  }
  static FASTNAOMI_INLINE void add_to(double* to, Number value) { write(to, read(to) + value); }

  FASTNAOMI_INLINE Number operand(const double* v) { return read(v + *code_++); }
  FASTNAOMI_INLINE Number product(const double* v) {
    const Number left = scale(operand(v));
    return left * operand(v);
  }
  FASTNAOMI_INLINE Number scale(Number value) {
    if constexpr (Scaled) {
      value *= read(coefficients_);
      coefficients_ += kPacked ? kLanes : 1;
    }
    return value;
  }

  const int count_, plain_, products_;
  const unsigned* code_;
  const double* coefficients_;
};

// Runs a group forwards on `slots`, or backwards on `values` and `seeds`.
struct Runner {
  const unsigned* code;
  const double* coefficients;
  double* slots;
  const double* values;
  double* seeds;

  template <bool Backwards>
  FASTNAOMI_INLINE void run(const Group& group) const {
    if (group.packed) {
      group.scaled ? by_length<Backwards, Pack, true>(group)
                   : by_length<Backwards, Pack, false>(group);
    } else {
      group.scaled ? by_length<Backwards, double, true>(group)
                   : by_length<Backwards, double, false>(group);
    }
  }

  // The commonest shapes have loops of their own.
  template <bool Backwards, class Number, bool Scaled>
  FASTNAOMI_INLINE void by_length(const Group& group) const {
    if (group.products == 0) {
      if (group.plain == 1) return go<Backwards, Rows<Number, Scaled, 1, 0>>(group);
      if (group.plain == 2) return go<Backwards, Rows<Number, Scaled, 2, 0>>(group);
      return go<Backwards, Rows<Number, Scaled, kAnyCount, 0>>(group);
    }
    if (group.plain == 0 && group.products == 1) {
      return go<Backwards, Rows<Number, Scaled, 0, 1>>(group);
    }
    if (group.plain == 1 && group.products == 1) {
      return go<Backwards, Rows<Number, Scaled, 1, 1>>(group);
    }
    if (group.plain == 0) return go<Backwards, Rows<Number, Scaled, 0, kAnyCount>>(group);
    go<Backwards, Rows<Number, Scaled, kAnyCount, kAnyCount>>(group);
  }

  template <bool Backwards, class Shape>
  FASTNAOMI_INLINE void go(const Group& group) const {
    Shape rows(group, code, coefficients);
    Backwards ? rows.reverse(values, seeds) : rows.run(slots);
  }
};

}  // namespace

void SparseSums::run(double* slots) const {
  const Runner runner{code_.data(), coefficients_.data(), slots, nullptr, nullptr};
  vectorised([this, runner] {
    for (const Group& group : groups_) runner.run<false>(group);
  });
}

void SparseSums::reverse(const double* slots, double* seeds) const {
  const Runner runner{code_.data(), coefficients_.data(), nullptr, slots, seeds};
  vectorised([this, runner] {
    for (auto group = groups_.rbegin(); group != groups_.rend(); ++group) runner.run<true>(*group);
  });
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
