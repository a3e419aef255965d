// Carries a draw from a Gaussian onto the curved ridge that precise data make.
//
// The Gaussian treats each prediction u as linear in x. The true predictions bend away from that
// line by r, which for an ART count can be many of its standard deviations. The draw x0 is moved
// across the ridge until they are where the Gaussian meant them to be, by solving
//
//   x = x0 - inverse(H) U' W r(x).
//
// See graph/linearisation.hpp for the symbols. A prediction that the data hold loosely has a small
// W, and hardly moves the draw. Its place along the ridge does not change, so this is a shear.
// The mean correction has already allowed for the mean of r, so that is left out.
#pragma once

#include <algorithm>
#include <utility>

#include "fastnaomi/density/density.hpp"
#include "fastnaomi/linalg/factor.hpp"

namespace fastnaomi {

class Shear {
 public:
  Shear(int latent_size, int most_tries)
      : most_tries_(most_tries),
        start_(latent_size),
        best_{Vector(latent_size), Vector(latent_size)},
        trial_(best_) {}

  // The evaluator must be linearised at the Gaussian's mode.
  //
  // Each try goes some way along the best gap so far. The length is that which would have closed
  // the last gap best (Barzilai and Borwein 1988), or less if the last try was no better.
  void apply(Evaluator& evaluator, Factor& precision, View x) {
    assign(start_, x);
    std::fill(best_.move.begin(), best_.move.end(), 0.0);
    measure(best_, evaluator, precision, x);
    double length = 1;
    for (int tries = 1; tries < most_tries_ && best_.squared_gap > kClosed; ++tries) {
      trial_.move = best_.move;
      add_scaled(trial_.move, length, best_.gap);
      place(trial_.move, precision, x);
      measure(trial_, evaluator, precision, x);
      const double overlap = dot(best_.gap, trial_.gap);
      const double squared_change = best_.squared_gap - 2 * overlap + trial_.squared_gap;
      const double ideal = (best_.squared_gap - overlap) / squared_change;
      if (trial_.squared_gap < best_.squared_gap) {
        std::swap(best_, trial_);
        length = std::clamp(length * ideal, kShortestLength, 1.0);
      } else {
        length *= ideal > kShortestLength ? std::min(ideal, 0.5) : kShortestLength;
      }
    }
    if (best_.squared_gap <= kClosed) add_scaled(best_.move, length, best_.gap);
    place(best_.move, precision, x);
  }

 private:
  // In squared standard deviations, over all the predictions. One more step, which is not
  // checked, leaves a small part of it.
  static constexpr double kClosed = 8;
  static constexpr double kShortestLength = 0.1;

  // In whitened coordinates: x - x0, and the equation's right side less its left.
  struct Point {
    Vector move, gap;
    double squared_gap = 0;
  };

  void place(ConstView move, Factor& precision, View x) const {
    precision.solve_root_transposed(move, x);
    add_scaled(x, 1, start_);
  }

  void measure(Point& point, Evaluator& evaluator, Factor& precision, ConstView x) {
    evaluator.bend(x.data(), point.gap.data());
    precision.solve_root(point.gap, point.gap);
    add_scaled(point.gap, 1, point.move);
    scale(point.gap, -1);
    point.squared_gap = squared_norm(point.gap);
  }

  int most_tries_;
  Vector start_;  // x0
  Point best_, trial_;
};

}  // namespace fastnaomi
