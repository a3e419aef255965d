// Two ways to run a kernel's value and Jacobian in SIMD lanes: sweeping its CppAD tape with Batch
// as the base type, and the straight-line code that the build generates from the same tape. Also
// this core's peak rate of fused multiply-adds. docs/performance.md has the command.
#include <chrono>
#include <cstdio>
#include <ostream>
#include <vector>

#include "fastnaomi/graph/codegen/smooth_base.hpp"
#include "fastnaomi/graph/kernel.hpp"
#include "naomi/shortcut_kernels.hpp"

struct Lanes {
  double lanes[fastnaomi::kWidth];  // not a Batch, as CppAD aligns its storage only for doubles

  Lanes(double value = 0) : Lanes(fastnaomi::Batch(value)) {}
  Lanes(const fastnaomi::Batch& value) { value.write(lanes); }
  fastnaomi::Batch batch() const { return fastnaomi::Batch::read(lanes); }
  bool constant() const { return true; }
  bool is(double value) const { return *this == Lanes(value); }
  bool operator==(const Lanes& b) const { return std::memcmp(lanes, b.lanes, sizeof lanes) == 0; }
  bool operator!=(const Lanes& b) const { return !(*this == b); }
  Lanes exp() const { return fastnaomi::exp(batch()); }
  Lanes log() const { return fastnaomi::log(batch()); }
  Lanes operator-() const { return -batch(); }
  friend Lanes operator+(const Lanes& a, const Lanes& b) { return a.batch() + b.batch(); }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return a.batch() - b.batch(); }
  friend Lanes operator*(const Lanes& a, const Lanes& b) { return a.batch() * b.batch(); }
  friend Lanes operator/(const Lanes& a, const Lanes& b) { return a.batch() / b.batch(); }
  Lanes& operator+=(const Lanes& b) { return *this = *this + b; }
  Lanes& operator-=(const Lanes& b) { return *this = *this - b; }
  Lanes& operator*=(const Lanes& b) { return *this = *this * b; }
  Lanes& operator/=(const Lanes& b) { return *this = *this / b; }
};

namespace CppAD {
FASTNAOMI_SMOOTH_BASE(Lanes)
}

#include <cppad/cppad.hpp>

#include "naomi_generated.hpp"

using namespace fastnaomi;

template <class Body>
double nanoseconds(int repeats, Body body) {
  double best = 1e300;
  for (int batch = 0; batch < 20; ++batch) {
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < repeats; ++i) body();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    best = std::min(best, took.count() / repeats);
  }
  return best;
}

int main() {
  using Kernel = naomi::Cascade;
  CppAD::thread_alloc::hold_memory(true);
  std::vector<CppAD::AD<Lanes>> u(2, Lanes(0.3)), c(3, Lanes(0.1)), y(3);
  CppAD::Independent(u);
  evaluate_kernel<Kernel>(u.data(), c.data(), y.data());
  CppAD::ADFun<Lanes> tape(u, y);
  const CppAD::vector<Lanes> point{Lanes(0.3), Lanes(0.3)}, along[2] = {{1, 0}, {0, 1}};
  CppAD::vector<Lanes> slope(3);
  const double taped = nanoseconds(10000, [&] {
    tape.Forward(0, point);
    tape.Forward(1, along[1]);
    slope = tape.Forward(1, along[0]);
  });

  constexpr int kGroups = 64;
  Buffer inputs(8 * kWidth * kGroups, 0.3), constants(inputs.size(), 0.1);
  Buffer outputs = inputs, first = inputs;
  KernelArrays arrays{};
  arrays.groups = kGroups;
  arrays.constants = constants.data();
  arrays.inputs = inputs.data();
  arrays.outputs = outputs.data();
  arrays.first = first.data();
  const double generated = nanoseconds(200, [&] { run_kernel<Kernel>(Pass::kFirst, arrays); });
  std::printf("tape passes    %5.1f ns an element\n", taped / kWidth);
  std::printf("generated code %5.1f ns an element\n", generated / kWidth / kGroups);

  Pack sums[12];
  for (int k = 0; k < 12; ++k) sums[k] = splat(first[k] + k);
  const double burst = nanoseconds(20, [&] {
    for (int i = 0; i < 10000; ++i) {
#pragma GCC unroll 12
      for (Pack& total : sums) total = total * 0.999 + 0.5;
    }
  });
  double kept = 0;
  for (Pack total : sums) kept += sum(total);
  std::printf("peak           %5.1f GFLOP/s\n", 10000 * 12 * 2 * kLanes / burst);
  return std::abs(slope[0].lanes[0] / first[0] - 1) < 1e-12 && kept > 0 ? 0 : 1;
}
