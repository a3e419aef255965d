// Puts a SparseDensity's Hessian entries into the engine's tiles.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "fastnaomi/density/density.hpp"
#include "fastnaomi/density/sparse_density.hpp"
#include "fastnaomi/density/sparse_layout.hpp"

namespace fastnaomi {

class SparseAdapter : public Density {
 public:
  explicit SparseAdapter(std::shared_ptr<const SparseDensity> inner)
      : Density(layout_of(*inner), static_cast<int>(inner->hyper_size())),
        inner_(std::move(inner)) {
    for (std::size_t k = 0; k < inner_->entry_count(); ++k) {
      const int row = inner_->entry_rows()[k];
      const int column = inner_->entry_columns()[k];
      offsets_.push_back(layout().offset(row, column));
      copies_.push_back(row == column ? 1 : 2);
    }
  }

  std::unique_ptr<Evaluator> evaluator() const override { return std::make_unique<Worker>(*this); }
  double gradient_cost() const override {
    return kCyclesPerEntry * offsets_.size() + kCyclesPerCall;
  }
  double hessian_cost() const override { return kGradientsPerHessian * gradient_cost(); }

 private:
  // A sparse density does not state its costs, so these guess them from the size of its Hessian.
  static constexpr double kCyclesPerEntry = 100;
  static constexpr double kCyclesPerCall = 1000;
  static constexpr double kGradientsPerHessian = 4;

  static std::shared_ptr<const Layout> layout_of(const SparseDensity& inner) {
    Pattern pattern(static_cast<int>(inner.latent_size()));
    for (std::size_t k = 0; k < inner.entry_count(); ++k) {
      const int row = inner.entry_rows()[k];
      const int column = inner.entry_columns()[k];
      if (row != column) pattern.connect(row, column);
    }
    return shared_layout_of(std::move(pattern));
  }

  class Worker : public Evaluator {
   public:
    explicit Worker(const SparseAdapter& density)
        : density_(density),
          inner_(density.inner_->new_evaluator()),
          entries_(density.offsets_.size()) {}

    double value(const double* point) override { return inner_->value(point); }
    double gradient(const double* point, double* out) override {
      return inner_->gradient(point, out);
    }
    void hessian(const double* point, Hessian& out) override {
      inner_->hessian(point, entries_.data());
      std::fill(out.tiles.begin(), out.tiles.end(), 0.0);
      for (std::size_t k = 0; k < entries_.size(); ++k) {
        out.tiles[density_.offsets_[k]] = entries_[k];
      }
    }
    void hessian_pullback(const double* point, const Hessian& weights, double* out) override {
      for (std::size_t k = 0; k < entries_.size(); ++k) {
        entries_[k] = density_.copies_[k] * weights.tiles[density_.offsets_[k]];
      }
      inner_->hessian_pullback(point, entries_.data(), out);
    }
    void gradient_pullback(const double* point, const double* direction, double* out) override {
      inner_->gradient_pullback(point, direction, out);
    }

   private:
    const SparseAdapter& density_;
    std::unique_ptr<SparseEvaluator> inner_;
    std::vector<double> entries_;
  };

  std::shared_ptr<const SparseDensity> inner_;
  std::vector<std::size_t> offsets_;
  std::vector<double> copies_;  // of each entry in the whole symmetric matrix
};

inline std::shared_ptr<Density> adapt(std::shared_ptr<const SparseDensity> inner) {
  return std::make_shared<SparseAdapter>(std::move(inner));
}

}  // namespace fastnaomi
