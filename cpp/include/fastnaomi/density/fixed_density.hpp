// A density with some hyperparameters held at given values.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "fastnaomi/density/density.hpp"

namespace fastnaomi {

class FixedDensity : public Density {
 public:
  // `values` has every hyperparameter of `inner`; those listed in `free` are ignored.
  FixedDensity(std::shared_ptr<const Density> inner, std::vector<double> values,
               std::vector<int> free)
      : Density(inner->shared_layout(), static_cast<int>(free.size())),
        inner_(std::move(inner)),
        values_(std::move(values)),
        free_(std::move(free)) {}

  std::unique_ptr<Evaluator> evaluator() const override { return wrap(inner_->evaluator()); }
  std::unique_ptr<Evaluator> prior_evaluator() const override {
    return wrap(inner_->prior_evaluator());
  }
  bool has_predictions() const override { return inner_->has_predictions(); }
  double gradient_cost() const override { return inner_->gradient_cost(); }
  double hessian_cost() const override { return inner_->hessian_cost(); }

 private:
  std::unique_ptr<Evaluator> wrap(std::unique_ptr<Evaluator> inner) const {
    return inner ? std::make_unique<Worker>(*this, std::move(inner)) : nullptr;
  }

  class Worker : public Evaluator {
   public:
    Worker(const FixedDensity& density, std::unique_ptr<Evaluator> inner)
        : free_(density.free_),
          latent_(density.latent_size()),
          inner_(std::move(inner)),
          point_(latent_),
          slope_(density.inner_->point_size()) {
      point_.insert(point_.end(), density.values_.begin(), density.values_.end());
    }

    double value(const double* point) override { return inner_->value(widen(point)); }
    double gradient(const double* point, double* out) override {
      const double value = inner_->gradient(widen(point), slope_.data());
      narrow(out);
      return value;
    }
    void hessian(const double* point, Hessian& out) override { inner_->hessian(widen(point), out); }
    void prior_corner(const double* point, double* out) override {
      inner_->prior_corner(widen(point), out);
    }
    void hessian_pullback(const double* point, const Hessian& weights, double* out) override {
      inner_->hessian_pullback(widen(point), weights, slope_.data());
      narrow(out);
    }
    void gradient_pullback(const double* point, const double* direction, double* out) override {
      inner_->gradient_pullback(widen(point), direction, slope_.data());
      narrow(out);
    }
    void linearise_at(const double* point, double mean_share) override {
      inner_->linearise_at(widen(point), mean_share);
    }
    void bend(const double* x, double* out) override { inner_->bend(x, out); }

   private:
    const double* widen(const double* point) {
      std::copy_n(point, latent_, point_.begin());
      for (std::size_t k = 0; k < free_.size(); ++k) {
        point_[latent_ + free_[k]] = point[latent_ + k];
      }
      return point_.data();
    }
    void narrow(double* out) const {
      std::copy_n(slope_.begin(), latent_, out);
      for (std::size_t k = 0; k < free_.size(); ++k) out[latent_ + k] = slope_[latent_ + free_[k]];
    }

    const std::vector<int>& free_;
    int latent_;
    std::unique_ptr<Evaluator> inner_;
    std::vector<double> point_;
    std::vector<double> slope_;
  };

  std::shared_ptr<const Density> inner_;
  std::vector<double> values_;
  std::vector<int> free_;
};

}  // namespace fastnaomi
