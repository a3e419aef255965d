// The number type of generated kernels: several packs side by side, with vectorised exp and log.
//
// Each operation of a kernel waits for the one before it. Working on more than one pack at a time
// gives the processor independent operations to overlap.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "fastnaomi/simd/pack.hpp"

namespace fastnaomi {

constexpr int kWidth = 4 * kLanes;  // elements in the widest batch

constexpr int batch_count(int size) { return (size + kWidth - 1) / kWidth; }

// One vector of type `Values` for each of K = 0, 1, ... `Bits` is a vector of as many integers.
// The operations expand K and do not loop over it, because such loops are slow to compile.
template <class Values, class Bits, int... K>
struct BasicBatch {
  static constexpr int kPackLanes = sizeof(Values) / sizeof(double);
  static constexpr int kSize = kPackLanes * sizeof...(K);
  using Self = BasicBatch;
  using In = const BasicBatch&;
  template <int>
  using Each = Values;

  Values packs[sizeof...(K)];

  BasicBatch() = default;
  FASTNAOMI_INLINE BasicBatch(double value) { ((packs[K] = value - Values{}), ...); }
  FASTNAOMI_INLINE explicit BasicBatch(Each<K>... values) : packs{values...} {}

  static FASTNAOMI_INLINE Self read(const double* from) {
    return Self(read_pack(from + kPackLanes * K)...);
  }
  FASTNAOMI_INLINE void write(double* to) const {
    (write_pack(to + kPackLanes * K, packs[K]), ...);
  }

  friend FASTNAOMI_INLINE Self operator+(In a, In b) { return Self(a.packs[K] + b.packs[K]...); }
  friend FASTNAOMI_INLINE Self operator-(In a, In b) { return Self(a.packs[K] - b.packs[K]...); }
  friend FASTNAOMI_INLINE Self operator*(In a, In b) { return Self(a.packs[K] * b.packs[K]...); }
  friend FASTNAOMI_INLINE Self operator/(In a, In b) { return Self(a.packs[K] / b.packs[K]...); }
  friend FASTNAOMI_INLINE Self operator-(In a) { return Self(-a.packs[K]...); }

  // These two keep a NaN in a.
  static FASTNAOMI_INLINE Self at_least(In a, In b) {
    return Self((b.packs[K] > a.packs[K] ? b.packs[K] : a.packs[K])...);
  }
  static FASTNAOMI_INLINE Self at_most(In a, In b) {
    return Self((b.packs[K] < a.packs[K] ? b.packs[K] : a.packs[K])...);
  }

  // 2^k, for k in the low bits of a
  static FASTNAOMI_INLINE Self power_of_two(In a) {
    return Self((Values)(((Bits)a.packs[K] << 52) + kOne)...);
  }

  // k and m, for a = 2^k m with m between sqrt(1/2) and sqrt(2)
  static FASTNAOMI_INLINE Self exponent(In a) {
    return Self((Values)((((Bits)a.packs[K] + (kOne - kHalfRoot)) >> 52) | kTwoTo52)...) -
           (0x1p52 + 1023);
  }
  static FASTNAOMI_INLINE Self mantissa(In a) {
    return Self((Values)((((Bits)a.packs[K] + (kOne - kHalfRoot)) & kFraction) + kHalfRoot)...);
  }

  // a where b is a positive, finite, normal number, else NaN
  static FASTNAOMI_INLINE Self if_positive(In a, In b) {
    constexpr double kSmallest = std::numeric_limits<double>::min();
    const Self if_finite = a + 0.0 * b;
    return Self((Values)((Bits)if_finite.packs[K] | (Bits)(b.packs[K] < kSmallest))...);
  }

 private:
  static constexpr std::uint64_t kOne = 0x3ff0000000000000;       // the bits of 1
  static constexpr std::uint64_t kHalfRoot = 0x3fe6a09e667f3bcd;  // the bits of sqrt(1/2)
  static constexpr std::uint64_t kTwoTo52 = 0x4330000000000000;   // the bits of 2^52
  static constexpr std::uint64_t kFraction = 0x000fffffffffffff;  // the bits below the exponent

  static FASTNAOMI_INLINE Values read_pack(const double* from) {
    Values value;
    std::memcpy(&value, from, sizeof value);
    return value;
  }
  static FASTNAOMI_INLINE void write_pack(double* to, Values value) {
    std::memcpy(to, &value, sizeof value);
  }
};

using PackBits = std::uint64_t __attribute__((vector_size(32)));
using Batch = BasicBatch<Pack, PackBits, 0, 1, 2, 3>;
using ShortBatch = BasicBatch<Pack, PackBits, 0>;

// For processors without AVX2. The registers of NEON and SSE2 hold two doubles.
using HalfPack = double __attribute__((vector_size(16)));
using HalfPackBits = std::uint64_t __attribute__((vector_size(16)));
#ifdef __x86_64__
using PortableBatch = BasicBatch<HalfPack, HalfPackBits, 0>;  // seldom run, so quick to compile
#else
using PortableBatch = BasicBatch<HalfPack, HalfPackBits, 0, 1, 2, 3>;
#endif

// The two functions below must not hide those on doubles.
using std::exp;
using std::log;

// exp(x) = 2^k exp(r), with |r| <= log(2) / 2. The remainder r comes from Cody-Waite range
// reduction, which subtracts k log(2) in two parts so that no digit is lost (Cody and Waite 1980,
// Software Manual for the Elementary Functions). Then exp(r) is its Taylor series, with the even
// and the odd powers each summed by Horner's rule.
//
// Arguments are clamped to +-708, so the result is a finite, normal number unless x is NaN.
template <class Number, int = Number::kPackLanes>
FASTNAOMI_INLINE Number exp(const Number& argument) {
  constexpr double kRound = 0x1.8p52;  // adding this leaves an integer in the low bits
  constexpr double kLargestArgument = 708;
  constexpr double kInverseLogTwo = 0x1.71547652b82fep0;
  constexpr double kLogTwoHigh = 0x1.62e42fee00000p-1;
  constexpr double kLogTwoLow = 0x1.a39ef35793c76p-33;
  const Number x = Number::at_most(Number::at_least(argument, -kLargestArgument), kLargestArgument);
  const Number shifted = x * kInverseLogTwo + kRound;
  const Number k = shifted - kRound;
  const Number r = (x - k * kLogTwoHigh) - k * kLogTwoLow;
  const Number r2 = r * r;
  Number even = r2 * (1. / 479001600) + 1. / 3628800;
  Number odd = r2 * (1. / 39916800) + 1. / 362880;
  even = even * r2 + 1. / 40320;
  odd = odd * r2 + 1. / 5040;
  even = even * r2 + 1. / 720;
  odd = odd * r2 + 1. / 120;
  even = even * r2 + 1. / 24;
  odd = odd * r2 + 1. / 6;
  even = even * r2 + 1. / 2;
  odd = odd * r2 + 1;
  return (even * r2 + (odd * r + 1)) * Number::power_of_two(shifted);
}

// log(x) = k log(2) + 2 atanh(s), with x = 2^k m and s = (m - 1) / (m + 1), and atanh from its
// Taylor series. Anything but a positive, finite, normal number gives NaN.
template <class Number, int = Number::kPackLanes>
FASTNAOMI_INLINE Number log(const Number& x) {
  constexpr double kLogOfTwo = 0x1.62e42fefa39efp-1;
  const Number excess = Number::mantissa(x) - 1;
  const Number s = excess / (excess + 2);
  const Number z = s * s;
  const Number z2 = z * z;
  Number even = z2 * (2. / 17) + 2. / 13;
  Number odd = z2 * (2. / 19) + 2. / 15;
  even = even * z2 + 2. / 9;
  odd = odd * z2 + 2. / 11;
  even = even * z2 + 2. / 5;
  odd = odd * z2 + 2. / 7;
  even = even * z2 + 2;
  odd = odd * z2 + 2. / 3;
  const Number whole = Number::if_positive(Number::exponent(x) * kLogOfTwo, x);
  return s * (odd * z + even) + whole;
}

}  // namespace fastnaomi
