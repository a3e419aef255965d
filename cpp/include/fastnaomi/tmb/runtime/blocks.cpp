// The dense loops are our own because Eigen's would add half to the time that the first template
// takes to compile, and would not use AVX2.
#include "fastnaomi/tmb/runtime/blocks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "fastnaomi/simd/dispatch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi::tmb {

namespace {

using Values = std::vector<double>;

class SparseDeterminant final : public Block {
 public:
  SparseDeterminant(std::unique_ptr<SparseFactor> factor, std::size_t entry_count)
      : factor_(std::move(factor)), entry_count_(entry_count) {}

  std::unique_ptr<Block> clone() const override {
    return sparse_determinant_block(std::unique_ptr<SparseFactor>(factor_->clone()), entry_count_);
  }
  std::size_t result_size() const override { return 1; }

  void evaluate(const double* entries, double* results) override {
    *results = factor_->log_determinant(entries);
    gradient_.assign(std::isfinite(*results) ? 0 : entry_count_, NAN);
  }

  void push_forward(const double* entries, double* results) override {
    if (gradient_.empty()) {
      gradient_.resize(entry_count_);
      factor_->gradient(gradient_.data());
    }
    *results = std::inner_product(gradient_.begin(), gradient_.end(), entries, 0.0);
  }

 private:
  std::unique_ptr<SparseFactor> factor_;
  std::size_t entry_count_;
  Values gradient_;  // empty until it is needed
};

void subtract_scaled(double* __restrict out, double scale, const double* __restrict in,
                     std::size_t n) {
  for (std::size_t i = 0; i < n; ++i) out[i] -= scale * in[i];
}

// Adds four neighbouring columns of `in`, each times its weight, to the rows from `first` on.
void add_four(double* __restrict out, const double* __restrict weights, const double* __restrict in,
              std::size_t first, std::size_t n) {
  for (std::size_t i = first; i < n; ++i) {
    out[i] += (weights[0] * in[i] + weights[1] * in[i + n]) +
              (weights[2] * in[i + 2 * n] + weights[3] * in[i + 3 * n]);
  }
}

// The product of two n x n matrices, or only its lower triangle.
void multiply(const Values& a, const Values& b, std::size_t n, bool lower, Values& out) {
  out.assign(n * n, 0.0);
  vectorised([&] {
    std::size_t k = 0;
    for (; k + 4 <= n; k += 4) {
      for (std::size_t j = 0; j < n; ++j) {
        add_four(&out[j * n], &b[k + j * n], &a[k * n], lower ? j : 0, n);
      }
    }
    for (; k < n; ++k) {
      for (std::size_t j = 0; j < n; ++j) subtract_scaled(&out[j * n], -b[k + j * n], &a[k * n], n);
    }
  });
}

class Inverse final : public Block {
 public:
  Inverse(std::size_t size, bool positive_definite) : n_(size), symmetric_(positive_definite) {}

  std::unique_ptr<Block> clone() const override { return inverse_block(n_, symmetric_); }
  std::size_t result_size() const override { return symmetric_ ? n_ * (n_ + 1) / 2 + 1 : n_ * n_; }

  void evaluate(const double* entries, double* results) override {
    unpack(entries, inverse_);
    const double log_determinant = vectorised([&] { return invert(); });
    if (symmetric_ && !std::isfinite(log_determinant)) inverse_.assign(n_ * n_, NAN);
    pack(inverse_, 1, log_determinant, results);
  }

  // With B the inverse of A, dB = -B dA B and d log det A = tr(B dA).
  void push_forward(const double* entries, double* results) override {
    unpack(entries, change_);
    multiply(inverse_, change_, n_, false, product_);
    double trace = 0;
    for (std::size_t i = 0; i < n_; ++i) trace += product_[i + i * n_];
    multiply(product_, inverse_, n_, symmetric_, change_);
    pack(change_, -1, trace, results);
  }

 private:
  void unpack(const double* entries, Values& matrix) const {
    matrix.resize(n_ * n_);
    for (std::size_t j = 0; j < n_; ++j) {
      for (std::size_t i = symmetric_ ? j : 0; i < n_; ++i) {
        if (symmetric_) matrix[j + i * n_] = *entries;
        matrix[i + j * n_] = *entries++;
      }
    }
  }

  void pack(const Values& matrix, double sign, double last, double* results) const {
    for (std::size_t j = 0; j < n_; ++j) {
      for (std::size_t i = symmetric_ ? j : 0; i < n_; ++i) *results++ = sign * matrix[i + j * n_];
    }
    if (symmetric_) *results = last;
  }

  // Gauss-Jordan elimination by columns, in place. Returns the sum of the pivots' logs.
  double invert() {
    const auto column = [&](std::size_t j) { return &inverse_[j * n_]; };
    std::vector<std::size_t> pivots(n_);
    double log_determinant = 0;
    for (std::size_t k = 0; k < n_; ++k) {
      std::size_t& best = pivots[k];
      best = k;
      for (std::size_t j = k + 1; j < n_ && !symmetric_; ++j) {
        if (std::fabs(column(j)[k]) > std::fabs(column(best)[k])) best = j;
      }
      if (best != k) std::swap_ranges(column(k), column(k) + n_, column(best));
      const double pivot = std::exchange(column(k)[k], 1.0);
      log_determinant += std::log(pivot);
      for (std::size_t i = 0; i < n_; ++i) column(k)[i] /= pivot;
      for (std::size_t j = 0; j < n_; ++j) {
        if (j != k) subtract_scaled(column(j), std::exchange(column(j)[k], 0.0), column(k), n_);
      }
    }
    for (std::size_t k = n_; k-- > 0;) {
      for (std::size_t j = 0; j < n_ && pivots[k] != k; ++j)
        std::swap(column(j)[k], column(j)[pivots[k]]);
    }
    return log_determinant;
  }

  std::size_t n_;
  bool symmetric_;
  Values inverse_, change_, product_;
};

}  // namespace

std::unique_ptr<Block> sparse_determinant_block(std::unique_ptr<SparseFactor> factor,
                                                std::size_t entry_count) {
  return std::make_unique<SparseDeterminant>(std::move(factor), entry_count);
}

std::unique_ptr<Block> inverse_block(std::size_t size, bool positive_definite) {
  return std::make_unique<Inverse>(size, positive_definite);
}

}  // namespace fastnaomi::tmb
FASTNAOMI_END_VECTORISED
