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

#ifdef __x86_64__
#include <cpuid.h>
#endif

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

// This asks the processor itself, because __builtin_cpu_supports needs a runtime library that
// Clang does not link on Windows.
[[gnu::noinline]] inline bool processor_has_avx2() {
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  constexpr unsigned kNeeded = bit_OSXSAVE | bit_AVX | bit_FMA;
  if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || (ecx & kNeeded) != kNeeded) return false;
  constexpr unsigned kSavesWideRegisters = 0b110;  // the operating system must, for each thread
  __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
  if ((eax & kSavesWideRegisters) != kSavesWideRegisters) return false;
  return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_AVX2) != 0;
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
