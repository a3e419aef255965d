// The engine's side of SparseFactor.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "fastnaomi/density/sparse_factor.hpp"
#include "fastnaomi/density/sparse_layout.hpp"
#include "fastnaomi/linalg/factor.hpp"

namespace fastnaomi {

class LentFactor final : public SparseFactor {
 public:
  static SparseFactor* create(int size, const int* starts, const int* rows) {
    Pattern pattern(size);
    for (int column = 0; column < size; ++column) {
      for (int k = starts[column]; k < starts[column + 1]; ++k) {
        if (rows[k] != column) pattern.connect(rows[k], column);
      }
    }
    auto shared = std::make_shared<Analysed>(std::move(pattern));
    for (int column = 0; column < size; ++column) {
      for (int k = starts[column]; k < starts[column + 1]; ++k) {
        shared->offsets.push_back(shared->layout->offset(rows[k], column));
        shared->copies.push_back(rows[k] == column ? 1 : 2);
      }
    }
    return new LentFactor(std::move(shared));
  }

  SparseFactor* clone() const override { return new LentFactor(shared_); }

  double log_determinant(const double* entries) override {
    if (!factor_) factor_.emplace(*shared_->layout);
    Buffer& tiles = factor_->matrix().tiles;
    std::fill(tiles.begin(), tiles.end(), 0.0);
    for (std::size_t offset : shared_->offsets) tiles[offset] = *entries++;
    return factor_->factor() ? factor_->log_determinant() : NAN;
  }

  void gradient(double* out) override {
    if (!inverse_) inverse_.emplace(*shared_->layout);
    factor_->invert(*inverse_);
    for (std::size_t k = 0; k < shared_->offsets.size(); ++k) {
      out[k] = shared_->copies[k] * inverse_->tiles[shared_->offsets[k]];
    }
  }

 private:
  struct Analysed {
    explicit Analysed(Pattern pattern) : layout(shared_layout_of(std::move(pattern))) {}

    std::shared_ptr<const Layout> layout;
    std::vector<std::size_t> offsets;  // of each entry among the tiles
    std::vector<double> copies;        // of each entry in the whole symmetric matrix
  };

  explicit LentFactor(std::shared_ptr<const Analysed> shared) : shared_(std::move(shared)) {}

  std::shared_ptr<const Analysed> shared_;
  std::optional<Factor> factor_;
  std::optional<Hessian> inverse_;
};

}  // namespace fastnaomi
