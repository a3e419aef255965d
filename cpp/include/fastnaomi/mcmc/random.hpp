// Random numbers that depend on a seed and a stream alone, whatever the platform or thread.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>

#include "fastnaomi/linalg/vector.hpp"

namespace fastnaomi {

// The standard fixes the engine's output but not its distributions', so those are written here.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : engine_(mix(mix(seed) + stream)) {}

  double uniform() { return ((engine_() >> 12) + 0.5) * 0x1p-52; }  // never 0 or 1

  // Marsaglia's polar method.
  double normal() {
    if (has_spare_) {
      has_spare_ = false;
      return spare_;
    }
    while (true) {
      const double a = 2 * uniform() - 1;
      const double b = 2 * uniform() - 1;
      const double squared_radius = a * a + b * b;
      if (squared_radius >= 1) continue;
      const double factor = std::sqrt(-2 * std::log(squared_radius) / squared_radius);
      has_spare_ = true;
      spare_ = b * factor;
      return a * factor;
    }
  }

  // The same numbers as repeated calls of normal() give.
  void fill_normal(View out) {
    double* next = out.begin();
    if (has_spare_ && next != out.end()) *next++ = normal();
    while (out.end() - next >= 2) {
      next = try_pairs(next, static_cast<int>(std::min(kTries, (out.end() - next) / 2)));
    }
    if (next != out.end()) *next = normal();
  }

 private:
  static constexpr std::ptrdiff_t kTries = 128;

  // Writes the pairs of normal numbers that come of some tries, and returns their end. Rejecting
  // without a branch, before any logarithm is taken, keeps the processor's pipeline full.
  double* try_pairs(double* out, int tries) {
    double uniforms[2 * kTries];
    for (int i = 0; i < 2 * tries; ++i) uniforms[i] = uniform();
    double squared_radii[kTries];
    int kept = 0;
    for (int i = 0; i < tries; ++i) {
      const double a = 2 * uniforms[2 * i] - 1;
      const double b = 2 * uniforms[2 * i + 1] - 1;
      out[2 * kept] = a;
      out[2 * kept + 1] = b;
      squared_radii[kept] = a * a + b * b;
      kept += squared_radii[kept] < 1;
    }
    double logs[kTries];
    for (int i = 0; i < kept; ++i) logs[i] = std::log(squared_radii[i]);
    for (int i = 0; i < kept; ++i) {
      const double factor = std::sqrt(-2 * logs[i] / squared_radii[i]);
      out[2 * i] *= factor;
      out[2 * i + 1] *= factor;
    }
    return out + 2 * kept;
  }

  // The finaliser of SplitMix64, with a 1 added so that zero does not map to itself.
  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9 + 1;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  std::mt19937_64 engine_;
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace fastnaomi
