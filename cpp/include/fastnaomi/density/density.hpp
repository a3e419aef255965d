// What the Laplace machinery and the samplers ask of a model.
#pragma once

#include <memory>
#include <utility>

#include "fastnaomi/linalg/hessian.hpp"

namespace fastnaomi {

// Evaluates f(p), the negative log joint density at p = (x, theta), for one thread at a time.
// A point that cannot be evaluated gives NaN. It must not outlive its density.
class Evaluator {
 public:
  virtual ~Evaluator() = default;

  virtual double value(const double* point) = 0;

  // Writes df/dp and returns f.
  virtual double gradient(const double* point, double* out) = 0;

  // Writes H = d2f/dx2.
  virtual void hessian(const double* point, Hessian& out) = 0;

  // Writes the prior's part of H on the tiles of the layout's corner, row after row. Only a model
  // that asks for a corner is called.
  virtual void prior_corner(const double* /* point */, double* /* out */) {}

  // Writes d/dp of tr(W H). W's diagonal tiles are whole, and W.totals holds 1'W1 of each block.
  virtual void hessian_pullback(const double* point, const Hessian& weights, double* out) = 0;

  // Writes d/dp of direction . df/dx.
  virtual void gradient_pullback(const double* point, const double* direction, double* out) = 0;

  // Fixes the point from which `bend` measures. These two are called only if the density
  // `has_predictions`. Unless `mean_share` is 0, the last call must have been `hessian_pullback`
  // at this point, with a covariance of x. That share of the mean bend is then left out.
  virtual void linearise_at(const double* /* point */, double /* mean_share */) {}

  // Writes U' W r at x and the fixed theta, as graph/linearisation.hpp defines it.
  virtual void bend(const double* /* x */, double* /* out */) {}
};

// Immutable, and shared by threads.
class Density {
 public:
  Density(std::shared_ptr<const Layout> layout, int hyper_size)
      : layout_(std::move(layout)), hyper_size_(hyper_size) {}
  virtual ~Density() = default;

  virtual std::unique_ptr<Evaluator> evaluator() const = 0;

  // Evaluates only the Gaussian prior of x and the prior of theta, on the same layout. Null
  // where the model does not tell prior from likelihood.
  virtual std::unique_ptr<Evaluator> prior_evaluator() const { return nullptr; }

  // Whether the model tells what it predicts for each observation apart from the rest of f.
  virtual bool has_predictions() const { return false; }

  // Rough cycle counts. Solvers weigh their choices by these, never by a clock, so that their
  // results repeat.
  virtual double gradient_cost() const = 0;
  virtual double hessian_cost() const = 0;

  const Layout& layout() const { return *layout_; }
  const std::shared_ptr<const Layout>& shared_layout() const { return layout_; }
  int latent_size() const { return layout_->size; }
  int hyper_size() const { return hyper_size_; }
  int point_size() const { return latent_size() + hyper_size_; }

 private:
  std::shared_ptr<const Layout> layout_;
  int hyper_size_;
};

}  // namespace fastnaomi
