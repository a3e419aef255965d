// Reverse-mode differentiation of the Cholesky factorisation: from derivatives by L to derivatives
// by S (Smith 1995, Journal of Computational and Graphical Statistics 4(2)). A pivot's tile uses
// the closed form of Murray (2016, arXiv:1602.07527).
//
// The derivative of log det S is inverse(S), so this also gives the selected inverse: the entries
// of inverse(S) on the factor's own tiles.
#pragma once

#include "fastnaomi/linalg/cholesky.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

// For a pivot L with inverse D, and the seed B of L: the symmetric part of D' P D, where P is the
// lower triangle of L'B + weight I with its diagonal halved. The weight is that of log det L.
FASTNAOMI_INLINE void reverse_pivot(const double* inverse, double log_det_weight, double* seed) {
  for (int c = 0; c < kLanes; ++c) {
    double* column = seed + kLanes * c;
    for (int r = kLanes - 1; r >= c; --r) {
      for (int k = r + 1; k < kLanes; ++k) column[r] -= inverse[kLanes * r + k] * column[k];
      column[r] /= inverse[kLanes * r + r];
    }
    column[c] = (column[c] + log_det_weight) / 2;
    for (int r = 0; r < c; ++r) column[r] = 0;
  }
  Tile::read(inverse).transposed().times_tile(seed).write(seed);
  const Tile whole = Tile::read(seed).times_tile(inverse);
  (whole + whole.transposed()).scaled(0.5).write(seed);
}

// `seeds` comes in as dJ/dL, leaving out a term `log_det_weight` log det L of J. It goes out as
// the symmetric W with dJ = tr(W dS), with whole diagonal tiles.
inline void reverse_cholesky(const Cholesky& factor, double log_det_weight, double* seeds) {
  vectorised([&factor, log_det_weight, seeds] {
    const Layout& at = factor.layout();
    // Returns minus the seed of what the tile held before it was divided by its pivot.
    const auto reverse_division = [&](int tile) {
      const int diagonal = at.diagonal(at.tile_column[tile]);
      double* own = seeds + kTileSize * tile;
      double* pivot = seeds + kTileSize * diagonal;
      if (tile == diagonal) {
        reverse_pivot(factor.tile(diagonal), log_det_weight, own);
        return Tile::read(own).scaled(-1);
      }
      const Tile seed = Tile::read(own).times_tile(factor.tile(diagonal));
      seed.scaled(0.5).write(own);
      (Tile::read(pivot) - seed.transposed().times_tile(factor.tile(tile))).write(pivot);
      return seed.scaled(-1);
    };
    const auto each_product = [&](int first_run, int end, auto body) {
      for (int r = first_run; r < end; ++r) {
        const Layout::Run run = at.runs[r];
        const std::size_t left = kTileSize * run.left;
        const std::size_t right = kTileSize * run.right;
        const std::size_t other = kTileSize * run.partner_left;
        for (std::size_t i = 0; i < kTileSize * run.length; i += kTileSize) {
          body(left + i, other + i, right + i);
        }
      }
    };
    const double* tiles = factor.tile(0);
    const auto reverse_products = [&](const Tile& by, int first_run, int end) {
      const Tile flipped = by.transposed();
      each_product(first_run, end, [&](std::size_t left, std::size_t, std::size_t right) {
        Tile::read(seeds + left).add_product(by, tiles + right).write(seeds + left);
        Tile::read(seeds + right).add_product(flipped, tiles + left).write(seeds + right);
      });
    };
    for (int k = static_cast<int>(at.tasks.size()) - 1; k >= 0; --k) {
      const Layout::Task& task = at.tasks[k];
      const int first = k > 0 ? at.tasks[k - 1].runs_end : 0;
      const int end = task.both_end;
      const Tile upper = reverse_division(task.tile);
      if (task.own_end > end) reverse_products(upper, end, task.own_end);
      if (task.partner == Layout::kNone) continue;
      const Tile lower = reverse_division(task.partner);
      if (task.runs_end > task.own_end) reverse_products(lower, task.own_end, task.runs_end);
      each_product(first, end, [&](std::size_t left, std::size_t other, std::size_t right) {
        prefetch(seeds + right, 0);
#pragma GCC unroll 4
        for (std::size_t i = 0; i < kTileSize; i += kLanes) {
          const Pack above = upper.add_times(load(seeds + left + i), tiles + right + i);
          const Pack below = lower.add_times(load(seeds + other + i), tiles + right + i);
          store(seeds + left + i, above);
          store(seeds + other + i, below);
        }
      });
      const Tile above = upper.transposed();
      const Tile below = lower.transposed();
      each_product(first, end, [&](std::size_t left, std::size_t other, std::size_t right) {
        Tile total = Tile::read(seeds + right);
        total.add_product(above, tiles + left).add_product(below, tiles + other);
        total.write(seeds + right);
      });
    }
  });
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
