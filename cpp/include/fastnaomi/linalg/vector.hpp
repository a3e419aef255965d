// Views of vectors and matrices, and the few operations that the solvers and samplers share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

#include "fastnaomi/simd/dispatch.hpp"
#include "fastnaomi/simd/pack.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

using Vector = std::vector<double>;

// Consecutive values that something else owns, like C++20's std::span.
template <class T>
class BasicView {
 public:
  BasicView() = default;
  BasicView(T* data, int size) : data_(data), size_(size) {}

  // A view of the whole of a vector, or of another view.
  template <class Owner, class = std::enable_if_t<
                             std::is_convertible_v<decltype(std::declval<Owner&>().data()), T*>>>
  BasicView(Owner&& owner) : data_(owner.data()), size_(static_cast<int>(owner.size())) {}

  T* data() const { return data_; }
  int size() const { return size_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  T& operator[](int index) const { return data_[index]; }

 private:
  T* data_ = nullptr;
  int size_ = 0;
};

using View = BasicView<double>;
using ConstView = BasicView<const double>;

// The first `count` values of a vector or view. Of a point (x, theta), this picks out x.
template <class Owner>
auto head(Owner&& owner, int count) {
  return BasicView(owner.data(), count);
}

// The values that follow the first `count`. Of a point (x, theta), this picks out theta.
template <class Owner>
auto after(Owner&& owner, int count) {
  return BasicView(owner.data() + count, static_cast<int>(owner.size()) - count);
}

// A matrix that something else owns, stored row after row.
template <class T>
struct BasicMatrixView {
  T* data = nullptr;
  std::ptrdiff_t rows = 0;
  int columns = 0;

  BasicView<T> operator[](std::ptrdiff_t row) const { return {data + row * columns, columns}; }
};

using MatrixView = BasicMatrixView<double>;
using ConstMatrixView = BasicMatrixView<const double>;

// Where an operation takes two views, they must be equally long.

inline void assign(View to, ConstView from) { std::copy(from.begin(), from.end(), to.begin()); }

inline double dot(ConstView left, ConstView right) {
  return vectorised([a = left.data(), b = right.data(), size = left.size()] {
    Pack parts[4] = {};  // so that no addition waits for the last
    int i = 0;
    for (; i + 4 * kLanes <= size; i += 4 * kLanes) {
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) parts[k] += load(a + i + kLanes * k) * load(b + i + kLanes * k);
    }
    for (; i + kLanes <= size; i += kLanes) parts[0] += load(a + i) * load(b + i);
    double total = sum((parts[0] + parts[1]) + (parts[2] + parts[3]));
    for (; i < size; ++i) total += a[i] * b[i];
    return total;
  });
}

inline double squared_norm(ConstView values) { return dot(values, values); }

inline void scale(View values, double by) {
  vectorised([v = values.data(), by, size = values.size()] {
    int i = 0;
    for (; i + kLanes <= size; i += kLanes) store(v + i, by * load(v + i));
    for (; i < size; ++i) v[i] *= by;
  });
}

// target += by * source
inline void add_scaled(View target, double by, ConstView source) {
  vectorised([to = target.data(), by, from = source.data(), size = target.size()] {
    int i = 0;
    for (; i + kLanes <= size; i += kLanes) store(to + i, load(to + i) + by * load(from + i));
    for (; i < size; ++i) to[i] += by * from[i];
  });
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
