// The Laplace approximation at many hyperparameter values.
#pragma once

#include <vector>

#include "fastnaomi/laplace/laplace.hpp"
#include "fastnaomi/parallel.hpp"

namespace fastnaomi {

// Rows of `thetas` are solved in runs of `run_length`. A run starts from `start`, and each later
// node from the one before, so no result depends on how runs are shared among threads.
struct NodeProblem {
  int count, run_length;
  const double *thetas, *start;
  double tolerance;
};

// One row for each node. `gradients` may be null.
struct NodeResults {
  double *values, *modes, *gradients;
  int* statuses;
};

class NodeSolver {
 public:
  NodeSolver(const Density& density, const NodeProblem& problem, const NodeResults& results,
             Progress& progress)
      : laplace_(density),
        latent_(density.latent_size()),
        hyper_(density.hyper_size()),
        problem_(problem),
        results_(results),
        progress_(progress) {
    options_.tolerance = problem.tolerance;
    options_.stop = &progress.stop;
  }

  void operator()(int run) {
    const int first = run * problem_.run_length;
    const int last = std::min(first + problem_.run_length, problem_.count);
    for (int node = first; node < last && !progress_.stop; ++node, ++progress_.done) {
      SolveStatus status = SolveStatus::kStalled;
      if (node > first && solved(node - 1)) {
        status = laplace_.solve(predict(first, node).data(), theta(node), options_).status;
      }
      if (status != SolveStatus::kConverged) {
        status = laplace_.solve(problem_.start, theta(node), options_).status;
      }
      results_.statuses[node] = static_cast<int>(status);
      results_.values[node] = solved(node) ? laplace_.value() : NAN;
      std::copy_n(laplace_.mode(), latent_, mode(node));
      if (!results_.gradients) continue;
      const Vector gradient = solved(node) ? laplace_.gradient() : Vector(hyper_, NAN);
      std::copy(gradient.begin(), gradient.end(), results_.gradients + node * hyper_);
    }
  }

 private:
  // The last mode. On a grid the same move in theta has usually been made before, or its
  // reverse; the mode's movement then is the best guess at its movement now. Otherwise the first
  // Newton step is the linear prediction.
  Vector predict(int first, int node) const {
    Vector guess(mode(node - 1), mode(node - 1) + latent_);
    for (int earlier = node - 1; earlier > first; --earlier) {
      if (!solved(earlier) || !solved(earlier - 1)) continue;
      double same = 0, reversed = 0, length = 0;
      for (std::size_t k = 0; k < hyper_; ++k) {
        const double now = theta(node)[k] - theta(node - 1)[k];
        const double then = theta(earlier)[k] - theta(earlier - 1)[k];
        same += std::abs(now - then), reversed += std::abs(now + then), length += std::abs(now);
      }
      // A move from the middle outwards mirrors nothing; only an exact repeat is trusted.
      if (std::min(same, reversed) > 1e-9 * length) continue;
      const double sign = same < reversed ? 1 : -1;
      if (!aligned(earlier - (sign > 0), node - 1, node)) continue;
      for (std::size_t i = 0; i < latent_; ++i) {
        guess[i] += sign * (mode(earlier)[i] - mode(earlier - 1)[i]);
      }
      break;
    }
    return guess;
  }

  // Whether an earlier move began at the same place along the direction of this one.
  bool aligned(int earlier_from, int from, int to) const {
    double offset = 0, length = 0;
    for (std::size_t k = 0; k < hyper_; ++k) {
      const double move = theta(to)[k] - theta(from)[k];
      offset += move * (theta(earlier_from)[k] - theta(from)[k]), length += move * move;
    }
    return std::abs(offset) < 0.25 * length;
  }

  bool solved(int node) const { return results_.statuses[node] == 0; }
  const double* theta(int node) const { return problem_.thetas + node * hyper_; }
  double* mode(int node) const { return results_.modes + node * latent_; }

  Laplace laplace_;
  std::size_t latent_, hyper_;
  NodeProblem problem_;
  NodeResults results_;
  Progress& progress_;
  NewtonOptions options_;
};

inline void solve_nodes(const Density& density, const NodeProblem& problem,
                        const NodeResults& results, int threads, const Watcher& watch) {
  const int runs = (problem.count + problem.run_length - 1) / problem.run_length;
  run_tasks(runs, threads, watch,
            [&](Progress& progress) { return NodeSolver(density, problem, results, progress); });
}

}  // namespace fastnaomi
