// Random numbers that depend on a seed and a stream alone, whatever the platform or thread.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>

namespace fastnaomi {

// The standard fixes the engine's output but not its distributions', so those are written here.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : engine_(mix(mix(seed) + stream)) {}

  double uniform() { return ((engine_() >> 12) + 0.5) * 0x1p-52; }  // never 0 or 1

  // Marsaglia's polar method.
  double normal() {
    if (has_spare_) return has_spare_ = false, spare_;
    double a, b, radius;
    do {
      a = 2 * uniform() - 1, b = 2 * uniform() - 1;
      radius = a * a + b * b;
    } while (radius >= 1);
    const double scale = std::sqrt(-2 * std::log(radius) / radius);
    has_spare_ = true, spare_ = b * scale;
    return a * scale;
  }

  void fill_normal(double* out, int size) {
    for (int i = 0; i < size; ++i) out[i] = normal();
  }

 private:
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
