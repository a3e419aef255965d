// The sparse Cholesky factor S = L L', in tiles, and its triangular solves.
//
// The factorisation is left-looking: each tile gathers the products of the finished tiles to its
// left, in the order that linalg/schedule.hpp sets, and is then divided by its column's pivot.
#pragma once

#include <cmath>

#include "fastnaomi/linalg/hessian.hpp"
#include "fastnaomi/simd/dispatch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

// Vectors are in the layout's padded order. Diagonal tiles hold the inverse of L's.
class Cholesky {
 public:
  explicit Cholesky(const Layout& layout) : layout_(&layout), matrix_(layout) {}

  // Write the matrix here. It is factored in place, which halves the memory that a solve touches.
  Hessian& matrix() { return matrix_; }

  // Factors the sparse part + diag(extra). False unless that is positive definite.
  bool factor(const double* extra) {
    return vectorised([=] { return factor_columns(extra); });
  }

  // Makes this the factor of the matrix plus a change to its corner, given row after row. False
  // unless the sum is positive definite. The determinant is left wrong.
  bool change_corner(const double* change) {
    return vectorised([=] {
      const Layout& at = *layout_;
      const auto in_corner = [&](int row, int column) {
        return matrix_.tiles.data() + kTileSize * at.corner_tile(row, column);
      };
      const auto product = [&](int row, int column, int end) {
        TileSum total;
        for (int k = at.corner; k < end; ++k) total.add(in_corner(row, k), in_corner(column, k));
        return total.total();
      };
      for (int row = at.corner; row < at.blocks; ++row) invert_lower(in_corner(row, row));
      for (int row = at.blocks - 1; row >= at.corner; --row) {
        for (int column = row; column >= at.corner; --column) {
          product(row, column, column + 1).write(in_corner(row, column));
        }
      }
      const double* added = change;
      const double nothing[kLanes] = {};
      for (int row = at.corner; row < at.blocks; ++row) {
        for (int column = at.corner; column <= row; ++column) {
          double* out = in_corner(row, column);
          const Tile rest = Tile::read(out) + Tile::read(added) - product(row, column, column);
          (column < row ? rest.times_transposed(in_corner(column, column)) : rest).write(out);
          added += kTileSize;
        }
        if (!invert_pivot(in_corner(row, row), nothing, at.width[row])) return false;
      }
      return true;
    });
  }

  // v <- C v and v <- inverse(C) v, on the corner's entries, where C is the corner of L.
  void multiply_corner(double* v) const {
    vectorised([=] {
      for (int row = layout_->blocks - 1; row >= layout_->corner; --row) {
        double* out = v + kLanes * row;
        const double* inverse = tile(layout_->diagonal(row));
        for (int r = 0; r < kLanes; ++r) {
          for (int c = 0; c < r; ++c) out[r] -= inverse[kLanes * c + r] * out[c];
          out[r] /= inverse[kLanes * r + r];
        }
        store(out, load(out) + corner_row_times(row, v));
      }
    });
  }

  void solve_corner(double* v) const {
    vectorised([=] {
      for (int row = layout_->corner; row < layout_->blocks; ++row) {
        double* out = v + kLanes * row;
        store(out, load(out) - corner_row_times(row, v));
        store(out, Tile::read(tile(layout_->diagonal(row))).times(out));
      }
    });
  }

  double log_determinant() const { return log_determinant_; }
  const Layout& layout() const { return *layout_; }
  const double* tile(int index) const { return matrix_.tiles.data() + kTileSize * index; }

  // v <- inverse(L) v
  void solve_lower(double* v) const {
    vectorised([=] {
      const Layout& at = *layout_;
      for (int row = 0; row < at.blocks; ++row) {
        Tile parts{};
        for (int t = at.row_start[row]; t < at.diagonal(row); ++t) {
          prefetch(tile(t), kAhead);
          const double* a = tile(t);
          const double* known = v + kLanes * at.tile_column[t];
          parts.c0 += load(a) * known[0];
          parts.c1 += load(a + 4) * known[1];
          parts.c2 += load(a + 8) * known[2];
          parts.c3 += load(a + 12) * known[3];
        }
        double* out = v + kLanes * row;
        store(out, load(out) - ((parts.c0 + parts.c1) + (parts.c2 + parts.c3)));
        store(out, Tile::read(tile(at.diagonal(row))).times(out));
      }
    });
  }

  // v <- inverse(L') v
  void solve_upper(double* v) const {
    vectorised([=] {
      const Layout& at = *layout_;
      const auto transposed_times = [this](int index, Pack x) {
        const Tile a = Tile::read(tile(index));
        return Tile{a.c0 * x, a.c1 * x, a.c2 * x, a.c3 * x}.column_sums();
      };
      for (int row = at.blocks - 1; row >= 0; --row) {
        const Pack solved = transposed_times(at.diagonal(row), load(v + kLanes * row));
        store(v + kLanes * row, solved);
        for (int t = at.diagonal(row) - 1; t >= at.row_start[row]; --t) {
          prefetch(tile(t), -kAhead);
          double* out = v + kLanes * at.tile_column[t];
          store(out, load(out) - transposed_times(t, solved));
        }
      }
    });
  }

  // The same two solves for four vectors at once, one in each lane of v's packs.
  void solve_lower_four(double* v) const {
    vectorised([=] {
      const Layout& at = *layout_;
      for (int row = 0; row < at.blocks; ++row) {
        TileSum known;
        for (int t = at.row_start[row]; t < at.diagonal(row); ++t) {
          prefetch(tile(t), kAhead);
          known.add(v + kTileSize * at.tile_column[t], tile(t));
        }
        double* out = v + kTileSize * row;
        (Tile::read(out) - known.total()).times_transposed(tile(at.diagonal(row))).write(out);
      }
    });
  }

  void solve_upper_four(double* v) const {
    vectorised([=] {
      const Layout& at = *layout_;
      for (int row = at.blocks - 1; row >= 0; --row) {
        const Tile solved = Tile::read(v + kTileSize * row).times_tile(tile(at.diagonal(row)));
        solved.write(v + kTileSize * row);
        const Tile negated = solved.scaled(-1);
        for (int t = at.row_start[row]; t < at.diagonal(row); ++t) {
          double* out = v + kTileSize * at.tile_column[t];
          Tile rest = Tile::read(out);
          rest.add_product(negated, tile(t));
          rest.write(out);
        }
      }
    });
  }

  // v <- L' v
  void multiply_upper(double* v) const {
    vectorised([=] {
      const Layout& at = *layout_;
      for (int column = 0; column < at.blocks; ++column) {
        Tile parts{};
        for (int k = at.column_start[column] + 1; k < at.column_start[column + 1]; ++k) {
          const double* a = tile(at.below[k].tile);
          const Pack later = load(v + kLanes * at.below[k].row);
          parts.c0 += load(a) * later;
          parts.c1 += load(a + 4) * later;
          parts.c2 += load(a + 8) * later;
          parts.c3 += load(a + 12) * later;
        }
        double* out = v + kLanes * column;
        const double* inverse = tile(at.diagonal(column));
        for (int c = kLanes - 1; c >= 0; --c) {
          for (int r = c + 1; r < kLanes; ++r) out[c] -= inverse[kLanes * c + r] * out[r];
          out[c] /= inverse[kLanes * c + c];
        }
        store(out, load(out) + parts.column_sums());
      }
    });
  }

 private:
  static constexpr int kAhead = 24;  // tiles; a large factor's solves wait for memory
  // Between these bounds, the product of a tile's four pivots cannot underflow or overflow.
  static constexpr double kSmallestPivot = 1e-70;
  static constexpr double kLargestPivot = 1e70;

  // Leaves out the row's diagonal tile.
  Pack corner_row_times(int row, const double* v) const {
    Pack total{};
    for (int column = layout_->corner; column < row; ++column) {
      total += Tile::read(tile(layout_->corner_tile(row, column))).times(v + kLanes * column);
    }
    return total;
  }

  bool factor_columns(const double* extra) {
    const Layout& at = *layout_;
    double* const tiles = matrix_.tiles.data();
    const Layout::Run* run = at.runs.data();
    log_determinant_ = 0;
    const auto alone = [&](int end) {
      TileSum update;
      for (; run < at.runs.data() + end; ++run) {
        const double* a = tiles + kTileSize * run->left;
        const double* b = tiles + kTileSize * run->right;
        for (int i = run->length; i > 0; --i) {
          update.add(a, b);
          a += kTileSize;
          b += kTileSize;
        }
      }
      return update.total();
    };
    for (const Layout::Task& task : at.tasks) {
      const int column = at.tile_column[task.tile];
      double* out = tiles + kTileSize * task.tile;
      double* pivot = tiles + kTileSize * at.diagonal(column);
      if (task.partner == Layout::kNone) {
        const Tile rest = Tile::read(out) - alone(task.own_end);
        (out == pivot ? rest : rest.times_lower_transposed(pivot)).write(out);
        if (out == pivot && !invert_pivot(pivot, extra + kLanes * column, at.width[column])) {
          return false;
        }
        continue;
      }
      TilePair both;
      for (; run < at.runs.data() + task.both_end; ++run) {
        const double* a = tiles + kTileSize * run->left;
        const double* b = tiles + kTileSize * run->right;
        const double* other = tiles + kTileSize * run->partner_left;
        for (std::size_t i = 0; i < kTileSize * run->length; i += kTileSize) {
          both.add(a + i, other + i, b + i);
        }
      }
      double* partner = tiles + kTileSize * task.partner;
      (Tile::read(out) - both.upper).write(out);
      (Tile::read(partner) - both.lower).write(partner);
      if (task.own_end > task.both_end) (Tile::read(out) - alone(task.own_end)).write(out);
      if (task.runs_end > task.own_end) (Tile::read(partner) - alone(task.runs_end)).write(partner);
      Tile::read(out).times_lower_transposed(pivot).write(out);
      Tile::read(partner).times_lower_transposed(pivot).write(partner);
    }
    return true;
  }

  // Replaces a diagonal tile by the inverse of its Cholesky factor. Padding gets the identity.
  bool invert_pivot(double* tile, const double* extra, int width) {
    double lower[kLanes][kLanes];
    double inverse_root[kLanes];
    double determinant = 1;
    for (int c = 0; c < kLanes; ++c) {
      double pivot = c < width ? tile[kLanes * c + c] + extra[c] : 1;
      for (int k = 0; k < c; ++k) pivot -= lower[c][k] * lower[c][k];
      if (!(pivot > kSmallestPivot && pivot < kLargestPivot)) return false;
      determinant *= pivot;
      inverse_root[c] = 1 / std::sqrt(pivot);
      for (int r = c + 1; r < kLanes; ++r) {
        double entry = tile[kLanes * c + r];
        for (int k = 0; k < c; ++k) entry -= lower[r][k] * lower[c][k];
        lower[r][c] = entry * inverse_root[c];
      }
    }
    log_determinant_ += std::log(determinant);
    for (int c = 0; c < kLanes; ++c) {
      double* column = tile + kLanes * c;
      for (int r = 0; r < kLanes; ++r) {
        double entry = r == c;
        for (int k = c; k < r; ++k) entry -= lower[r][k] * column[k];
        column[r] = entry * inverse_root[r];
      }
    }
    return true;
  }

  // A pivot's tile, from the inverse back to the Cholesky factor itself.
  static void invert_lower(double* tile) {
    for (int c = 0; c < kLanes; ++c) tile[kLanes * c + c] = 1 / tile[kLanes * c + c];
    for (int c = 0; c < kLanes; ++c) {
      double* column = tile + kLanes * c;
      for (int r = c + 1; r < kLanes; ++r) {
        double entry = 0;
        for (int k = c; k < r; ++k) entry -= tile[kLanes * k + r] * column[k];
        column[r] = entry * tile[kLanes * r + r];
      }
    }
  }

  const Layout* layout_;
  Hessian matrix_;
  double log_determinant_ = 0;
};

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
