// Four doubles in SIMD lanes, with vectorised exp and log.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <new>
#include <vector>

#define FASTNAOMI_INLINE inline __attribute__((always_inline))

namespace fastnaomi {

constexpr int kLanes = 4;
using Pack = double __attribute__((vector_size(32)));
using PackBits = std::uint64_t __attribute__((vector_size(32)));

FASTNAOMI_INLINE Pack load(const double* from) {
  Pack value;
  std::memcpy(&value, from, sizeof value);
  return value;
}
FASTNAOMI_INLINE void store(double* to, Pack value) { std::memcpy(to, &value, sizeof value); }
FASTNAOMI_INLINE Pack splat(double value) { return Pack{value, value, value, value}; }
FASTNAOMI_INLINE double sum(Pack value) { return (value[0] + value[2]) + (value[1] + value[3]); }

constexpr int pack_count(int size) { return (size + kLanes - 1) / kLanes; }

// exp(x) = 2^k exp(r), with |r| <= log(2) / 2 and exp(r) from its series. Arguments are clamped
// to +-708, so the result is a finite, normal number unless x is NaN.
FASTNAOMI_INLINE Pack exp(Pack x) {
  constexpr double kRound = 0x1.8p52;  // adding this leaves an integer in the low bits
  x = x < splat(-708) ? splat(-708) : x;
  x = x > splat(708) ? splat(708) : x;
  const Pack shifted = x * 0x1.71547652b82fep0 + kRound;
  const Pack k = shifted - kRound;
  const Pack r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  const Pack r2 = r * r, r4 = r2 * r2;
  const Pack low = (r * (1. / 6) + 1. / 2) + r2 * (r * (1. / 120) + 1. / 24);
  const Pack middle = (r * (1. / 5040) + 1. / 720) + r2 * (r * (1. / 362880) + 1. / 40320);
  const Pack high = (r * (1. / 39916800) + 1. / 3628800) + r2 * (1. / 479001600);
  const Pack series = r + r2 * (low + r4 * (middle + r4 * high));
  const Pack scale = (Pack)(((PackBits)shifted + 1023) << 52);
  return series * scale + scale;
}

// log(x) = k log(2) + 2 atanh(s), with x = 2^k m, s = (m - 1) / (m + 1) and m near 1. Anything
// but a positive, finite, normal number gives NaN.
FASTNAOMI_INLINE Pack log(Pack x) {
  constexpr std::uint64_t kOne = 0x3ff0000000000000, kHalfRoot = 0x3fe6a09e667f3bcd;
  const PackBits moved = (PackBits)x + (kOne - kHalfRoot);
  const Pack k = (Pack)((moved >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
  const Pack m = (Pack)((moved & 0x000fffffffffffff) + kHalfRoot);
  const Pack s = (m - 1.) / (m + 1.);
  const Pack z = s * s, z2 = z * z, z4 = z2 * z2;
  const Pack low = (z * (2. / 5) + 2. / 3) + z2 * (z * (2. / 9) + 2. / 7);
  const Pack high = (z * (2. / 13) + 2. / 11) + z2 * (z * (2. / 17) + 2. / 15);
  const Pack series = z * (low + z4 * (high + z4 * (2. / 19)));
  const Pack result = k * 0x1.62e42fefa39efp-1 + s * (series + 2.);
  using Limits = std::numeric_limits<double>;
  const Pack checked = x >= splat(Limits::min()) ? result : splat(Limits::quiet_NaN());
  return x <= splat(Limits::max()) ? checked : splat(Limits::quiet_NaN());
}

template <class T>
struct CacheAligned {
  using value_type = T;
  CacheAligned() = default;
  template <class U>
  CacheAligned(const CacheAligned<U>&) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), std::align_val_t(64)));
  }
  void deallocate(T* memory, std::size_t) { ::operator delete(memory, std::align_val_t(64)); }
  bool operator==(const CacheAligned&) const { return true; }
  bool operator!=(const CacheAligned&) const { return false; }
};

using Buffer = std::vector<double, CacheAligned<double>>;

}  // namespace fastnaomi
