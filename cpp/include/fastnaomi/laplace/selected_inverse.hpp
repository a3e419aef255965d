// The entries of inverse(S) on the pattern of its Cholesky factor (Takahashi's recursion).
//
// With U = L inverse(L_jj) in column j, and i, k over the rows below j:
//
//   Z_ij = -sum_k Z_ik U_kj,    Z_jj = inverse(L_jj L_jj') - sum_k U_kj' Z_kj.
#pragma once

#include <vector>

#include "fastnaomi/laplace/cholesky.hpp"

namespace fastnaomi {

// Writes whole diagonal tiles.
inline void selected_inverse(const Cholesky& factor, double* inverse) {
  const Layout& at = factor.layout();
  int tallest = 0;
  for (int j = 0; j < at.blocks; ++j) {
    tallest = std::max(tallest, at.column_start[j + 1] - at.column_start[j]);
  }
  // Only Z_ik with i >= k is stored. Its use as Z_ki is gathered, transposed, in `mirrored`.
  Buffer scaled_store(kTileSize * tallest), mirrored_store(kTileSize * tallest);
  double *scaled = scaled_store.data(), *mirrored = mirrored_store.data();

  vectorised([&at, &factor, inverse, scaled, mirrored] {
    for (int j = at.blocks - 1; j >= 0; --j) {
      const Layout::Below* rows = at.below.data() + at.column_start[j] + 1;
      const int count = at.column_start[j + 1] - at.column_start[j] - 1;
      const double* pivot = factor.tile(at.diagonal(j));
      for (int i = 0; i < count; ++i) {
        const Tile u = Tile::read(factor.tile(rows[i].tile)).times_tile(pivot);
        u.transposed().write(scaled + kTileSize * i);
        Tile{}.write(mirrored + kTileSize * i);
      }
      Tile corner = Tile::read(pivot).transposed().times_tile(pivot);
      for (int i = count - 1; i >= 0; --i) {
        const double* own = scaled + kTileSize * i;
        TileSum direct;
        int t = rows[i].tile;
        for (int k = 0; k < i; ++k) {
          do ++t;
          while (at.tile_column[t] != rows[k].row);
          const double* z = inverse + kTileSize * t;
          direct.add(z, scaled + kTileSize * k);
          Tile other = Tile::read(mirrored + kTileSize * k);
          other.add_product(Tile::read(own), z);
          other.write(mirrored + kTileSize * k);
        }
        direct.add(inverse + kTileSize * at.diagonal(rows[i].row), own);
        double* out = inverse + kTileSize * rows[i].tile;
        (direct.total() + Tile::read(mirrored + kTileSize * i).transposed()).scaled(-1).write(out);
        corner = corner - Tile::read(own).times_tile(out);
      }
      (corner + corner.transposed()).scaled(0.5).write(inverse + kTileSize * at.diagonal(j));
    }
  });
}

}  // namespace fastnaomi
