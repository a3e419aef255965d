// The simplest way to hand the engine a model: its derivatives on a fixed sparse pattern.
#pragma once

#include <cstddef>

namespace fastnaomi {

// Evaluates f(p), the negative log joint density at p = (x, theta), for one thread at a time.
// Nothing here throws: a point that cannot be evaluated gives NaN.
class SparseEvaluator {
 public:
  virtual ~SparseEvaluator() = default;

  virtual double value(const double* point) = 0;

  // Writes df/dp and returns f.
  virtual double gradient(const double* point, double* out) = 0;

  // Writes the entries of d2f/dx2, in the order of the density's pattern.
  virtual void hessian(const double* point, double* entries) = 0;

  // Writes d/dp of sum_k weights[k] * entries[k].
  virtual void hessian_pullback(const double* point, const double* weights, double* out) = 0;

  // Writes d/dp of direction . df/dx. The direction has one value for each latent value.
  virtual void gradient_pullback(const double* point, const double* direction, double* out) = 0;
};

// Immutable, and shared by threads. Only plain pointers cross this interface, so a density may
// live in another shared library than the engine.
class SparseDensity {
 public:
  virtual ~SparseDensity() = default;

  virtual std::size_t latent_size() const = 0;
  virtual std::size_t hyper_size() const = 0;

  // The latent Hessian's pattern: each entry once, with row >= column.
  virtual std::size_t entry_count() const = 0;
  virtual const int* entry_rows() const = 0;
  virtual const int* entry_columns() const = 0;

  // The caller deletes the evaluator. Any thread may call this, and evaluators run at the same
  // time, move between threads and are deleted on any thread.
  virtual SparseEvaluator* new_evaluator() const = 0;
};

}  // namespace fastnaomi
