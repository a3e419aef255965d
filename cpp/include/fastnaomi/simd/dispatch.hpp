// Chooses AVX2 at run time, so that one binary runs on any x86-64. Other processors get the
// portable code alone, which on arm64 compiles to NEON.
//
// `vectorised(body)` compiles `body` twice. Only what is inlined into it gets the wider
// instructions, so no function that the linker may share between callers ever has them. GCC
// inlines all that the body calls, but Clang only the body itself. Hence one rule:
//
//   A file that calls `vectorised`, or defines anything that such a body calls, puts its code
//   between FASTNAOMI_BEGIN_VECTORISED and FASTNAOMI_END_VECTORISED, after its includes.
//
// Clang then inlines every function and lambda between the two, unless it is [[gnu::noinline]].
// A single function elsewhere can be FASTNAOMI_INLINE instead. scripts/check-simd finds any that
// was missed.
#pragma once

#include <cstdlib>

#include "fastnaomi/simd/pack.hpp"

#if defined(__clang__) && defined(__x86_64__) && !defined(FASTNAOMI_OUTLINE)
#define FASTNAOMI_BEGIN_VECTORISED \
  _Pragma("clang attribute push(__attribute__((always_inline)), apply_to = function)")
#define FASTNAOMI_END_VECTORISED _Pragma("clang attribute pop")
#else
#define FASTNAOMI_BEGIN_VECTORISED
#define FASTNAOMI_END_VECTORISED
#endif

namespace fastnaomi {

#ifdef __x86_64__

// The processor is asked directly. On Windows, __builtin_cpu_supports needs a runtime library that
// Clang does not link, and <cpuid.h> clashes with the system's headers.
struct CpuId {
  explicit CpuId(unsigned leaf) {
    __asm__("cpuid" : "=a"(eax), "=b"(ebx), "=c"(ecx), "=d"(edx) : "a"(leaf), "c"(0));
  }
  unsigned eax, ebx, ecx, edx;
};

[[gnu::noinline]] inline bool processor_has_avx2() {
  constexpr unsigned kFmaXsaveAvx = 1u << 12 | 1u << 27 | 1u << 28;
  constexpr unsigned kAvx2 = 1u << 5;
  constexpr unsigned kWideRegisters = 0b110;
  if (CpuId(0).eax < 7 || (CpuId(1).ecx & kFmaXsaveAvx) != kFmaXsaveAvx) return false;
  unsigned saved = 0;  // the registers that the operating system keeps for each thread
  __asm__ volatile("xgetbv" : "=a"(saved) : "c"(0) : "edx");
  return (saved & kWideRegisters) == kWideRegisters && (CpuId(7).ebx & kAvx2) != 0;
}

// FASTNAOMI_NO_AVX2, set to anything before the first call, forces the portable code.
inline bool uses_avx2() {
  static const bool answer = processor_has_avx2() && std::getenv("FASTNAOMI_NO_AVX2") == nullptr;
  return answer;
}

template <class Body>
FASTNAOMI_FLATTEN __attribute__((target("avx2,fma"), noinline)) auto run_with_avx2(Body body) {
  return body();
}

template <class Body>
__attribute__((noinline)) auto run_portably(Body body) {
  return body();
}

template <class Avx2Body, class PortableBody>
auto vectorised(Avx2Body avx2_body, PortableBody portable_body) {
  return uses_avx2() ? run_with_avx2(avx2_body) : run_portably(portable_body);
}

#else

inline bool uses_avx2() { return false; }

template <class Avx2Body, class PortableBody>
auto vectorised(Avx2Body, PortableBody portable_body) {
  return portable_body();
}

#endif

template <class Body>
auto vectorised(Body body) {
  return vectorised(body, body);
}

}  // namespace fastnaomi
