// A kernel's generated code, run over many elements.
//
// With y = k(u), D = dy/du and W = sum_o weight_o d2y_o/du2 (nonzero entries only), and
//
//   S = first_seed . D + second_seed . W + weight' D tangent + seed . y,
//
// `first` gives y and D, `pull` gives D' weight, `second` gives W, `push` gives dS/dweight and
// `third` gives dS/du. Arrays hold one Batch per quantity for kWidth elements, then the next.
#pragma once

#include <array>
#include <vector>

#include "fastnaomi/graph/kernel_shape.hpp"
#include "fastnaomi/simd/batch.hpp"
#include "fastnaomi/simd/dispatch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

struct IndexPair {
  int row, column;
};

// One stage's share of each array. Pointers that a pass does not use may be null.
struct KernelArrays {
  int groups;  // of kWidth elements
  const double* constants;
  double *inputs, *outputs;                // values
  double *input_weights, *output_weights;  // df/d(value)
  double *first, *second;
  const double *first_seeds, *second_seeds;
  double *input_tangents, *output_tangents;
  double *input_seeds, *output_seeds;
};

enum class Pass { kValue, kFirst, kPull, kSecond, kPush, kThird };

struct Kernel {
  const KernelShape* shape;
  std::vector<IndexPair> first_at;   // (output, input)
  std::vector<IndexPair> second_at;  // (input, input), lower triangle
  void (*run)(Pass, const KernelArrays&);
};

using KernelTable = std::vector<Kernel>;

template <class K>
struct Generated;  // written by graph/codegen/writer.hpp

// Runs one pass over the elements, as many at a time as a `Number` holds.
template <class K, Pass pass, class Number>
FASTNAOMI_INLINE void sweep(const KernelArrays a) {
  using Code = Generated<K>;
  static_assert(kWidth % Number::kSize == 0);
  for (std::size_t i = 0; i < std::size_t(a.groups) * kWidth; i += Number::kSize) {
    const std::size_t lane = i % kWidth;
    const std::size_t start = i - lane;
    const std::size_t u = start * K::shape.inputs + lane;
    const std::size_t c = start * K::shape.constants + lane;
    const std::size_t y = start * K::shape.outputs + lane;
    const std::size_t d = start * Code::first_at.size() + lane;
    const std::size_t w = start * Code::second_at.size() + lane;
    if constexpr (pass == Pass::kValue) {
      Code::template value<Number>(a.inputs + u, a.constants + c, a.outputs + y);
    } else if constexpr (pass == Pass::kFirst) {
      Code::template first<Number>(a.inputs + u, a.constants + c, a.outputs + y, a.first + d);
    } else if constexpr (pass == Pass::kPull) {
      Code::template pull<Number>(a.first + d, a.output_weights + y, a.input_weights + u);
    } else if constexpr (pass == Pass::kSecond) {
      Code::template second<Number>(a.inputs + u, a.constants + c, a.output_weights + y,
                                    a.second + w);
    } else if constexpr (pass == Pass::kPush) {
      Code::template push<Number>(a.inputs + u, a.constants + c, a.second_seeds + w,
                                  a.input_tangents + u, a.output_tangents + y);
    } else {
      Code::template third<Number>(a.inputs + u, a.constants + c, a.output_weights + y,
                                   a.first_seeds + d, a.second_seeds + w, a.input_tangents + u,
                                   a.output_seeds + y, a.input_seeds + u);
    }
  }
}

template <class K, Pass pass, class Avx2Number>
void run_pass(const KernelArrays& arrays) {
  vectorised([&arrays] { sweep<K, pass, Avx2Number>(arrays); },
             [&arrays] { sweep<K, pass, PortableBatch>(arrays); });
}

// Wide batches pay where a pass mostly waits on exp and log. The higher derivatives have enough
// independent operations of their own, and would take long to compile.
template <class K>
void run_kernel(Pass pass, const KernelArrays& arrays) {
  switch (pass) {
    case Pass::kValue:
      return run_pass<K, Pass::kValue, Batch>(arrays);
    case Pass::kFirst:
      return run_pass<K, Pass::kFirst, Batch>(arrays);
    case Pass::kPull:
      return run_pass<K, Pass::kPull, Batch>(arrays);
    case Pass::kSecond:
      return run_pass<K, Pass::kSecond, Batch>(arrays);
    case Pass::kPush:
      return run_pass<K, Pass::kPush, ShortBatch>(arrays);
    case Pass::kThird:
      return run_pass<K, Pass::kThird, ShortBatch>(arrays);
  }
}

template <class... K>
KernelTable make_kernel_table(KernelList<K...>) {
  return {Kernel{&K::shape,
                 {Generated<K>::first_at.begin(), Generated<K>::first_at.end()},
                 {Generated<K>::second_at.begin(), Generated<K>::second_at.end()},
                 &run_kernel<K>}...};
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
