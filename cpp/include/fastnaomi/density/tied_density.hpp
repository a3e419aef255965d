// A density with a further hyperparameter b tied to each of some latent values:
//
//   g(x, theta, b) = f(x, theta) - sum over k of log Normal(b_k; x[index_k], width_k).
//
// Integrating b out gives f again, whatever the widths, so the posterior of (x, theta) is the
// same. But a narrow tie takes its latent value out of the Laplace approximation: given b it can
// hardly move, and whatever integrates the hyperparameters now integrates it too.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "fastnaomi/density/density.hpp"

namespace fastnaomi {

struct Tie {
  int index;  // of the latent value
  double width;

  double precision() const { return 1 / (width * width); }
};

// The point is (x, theta, b), so the inner density reads its own point from the front.
class TiedDensity : public Density {
 public:
  TiedDensity(std::shared_ptr<const Density> inner, std::vector<Tie> ties)
      : Density(inner->shared_layout(), inner->hyper_size() + static_cast<int>(ties.size())),
        inner_(std::move(inner)),
        ties_(std::move(ties)) {}

  std::unique_ptr<Evaluator> evaluator() const override { return std::make_unique<Worker>(*this); }
  bool has_predictions() const override { return inner_->has_predictions(); }
  double gradient_cost() const override { return inner_->gradient_cost(); }
  double hessian_cost() const override { return inner_->hessian_cost(); }

 private:
  class Worker : public Evaluator {
   public:
    explicit Worker(const TiedDensity& density)
        : ties_(density.ties_),
          layout_(density.layout()),
          first_(density.inner_->point_size()),
          inner_(density.inner_->evaluator()) {}

    double value(const double* point) override { return inner_->value(point) + tie_terms(point); }

    double gradient(const double* point, double* out) override {
      const double value = inner_->gradient(point, out);
      for (std::size_t k = 0; k < ties_.size(); ++k) pull(k, gap(k, point), out);
      return value + tie_terms(point);
    }

    void hessian(const double* point, Hessian& out) override {
      inner_->hessian(point, out);
      for (const Tie& tie : ties_) {
        out.tiles[layout_.offset(tie.index, tie.index)] += tie.precision();
      }
    }

    // Only changes of the corner are used, and the ties' part of it never changes.
    void prior_corner(const double* point, double* out) override {
      inner_->prior_corner(point, out);
    }

    void hessian_pullback(const double* point, const Hessian& weights, double* out) override {
      inner_->hessian_pullback(point, weights, out);
      std::fill_n(out + first_, ties_.size(), 0.0);
    }

    void gradient_pullback(const double* point, const double* direction, double* out) override {
      inner_->gradient_pullback(point, direction, out);
      for (std::size_t k = 0; k < ties_.size(); ++k) pull(k, direction[ties_[k].index], out);
    }

    // A tie is linear in x, so it adds nothing to the bend.
    void linearise_at(const double* point, double mean_share) override {
      inner_->linearise_at(point, mean_share);
    }

    void bend(const double* x, double* out) override { inner_->bend(x, out); }

   private:
    static constexpr double kRootTwoPi = 2.5066282746310005024;

    double gap(std::size_t k, const double* point) const {
      return point[ties_[k].index] - point[first_ + k];
    }

    double tie_terms(const double* point) const {
      double total = 0;
      for (std::size_t k = 0; k < ties_.size(); ++k) {
        const double score = gap(k, point) / ties_[k].width;
        total += score * score / 2 + std::log(kRootTwoPi * ties_[k].width);
      }
      return total;
    }

    // Adds the equal and opposite slopes of a tie that is stretched by `length`.
    void pull(std::size_t k, double length, double* out) const {
      const double slope = length * ties_[k].precision();
      out[ties_[k].index] += slope;
      out[first_ + k] = -slope;
    }

    const std::vector<Tie>& ties_;
    const Layout& layout_;
    int first_;  // the place of b in the point
    std::unique_ptr<Evaluator> inner_;
  };

  std::shared_ptr<const Density> inner_;
  std::vector<Tie> ties_;
};

}  // namespace fastnaomi
