// The Cholesky factorisation run backwards: from derivatives by L to derivatives by S.
#pragma once

#include "fastnaomi/laplace/cholesky.hpp"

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

// `seeds` comes in as dJ/dL, leaving out a term log det L of J. It goes out as the symmetric W
// with dJ = tr(W dS).
inline void reverse_cholesky(const Cholesky& factor, double* seeds) {
  vectorised([&factor, seeds] {
    const Layout& at = factor.layout();
    for (int k = static_cast<int>(at.tasks.size()) - 1; k >= 0; --k) {
      const int tile = at.tasks[k].tile, diagonal = at.diagonal(at.tile_column[tile]);
      double *own = seeds + kTileSize * tile, *pivot = seeds + kTileSize * diagonal;
      if (tile == diagonal) {
        reverse_pivot(factor.tile(diagonal), 1, own);
      } else {
        const Tile seed = Tile::read(own).times_tile(factor.tile(diagonal));
        seed.write(own);
        (Tile::read(pivot) - seed.transposed().times_tile(factor.tile(tile))).write(pivot);
      }
      const Tile minus = Tile::read(own).scaled(-1), flipped = minus.transposed();
      const auto spread = [&](const Tile& by, int from, int to, int length) {
        for (int i = 0; i < length; ++i) {
          Tile total = Tile::read(seeds + kTileSize * (to + i));
          total.add_product(by, factor.tile(from + i));
          total.write(seeds + kTileSize * (to + i));
        }
      };
      for (int r = k > 0 ? at.tasks[k - 1].runs_end : 0; r < at.tasks[k].runs_end; ++r) {
        const Layout::Run run = at.runs[r];
        spread(minus, run.right, run.left, run.length);
        spread(flipped, run.left, run.right, run.length);
      }
      if (tile != diagonal) minus.scaled(-0.5).write(own);
    }
  });
}

}  // namespace fastnaomi
