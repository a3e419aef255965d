#include "fastnaomi/linalg/factor.hpp"

#include <algorithm>
#include <cmath>

#include "fastnaomi/linalg/cholesky_adjoint.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

Factor::Factor(const Layout& layout, Pins pins)
    : layout_(&layout),
      padded_(layout.padded_size()),
      cholesky_(layout),
      axis_scales_((pins == Pins::kStay ? 1 : 2) * layout.pattern.totals.size()),
      lengths_(axis_scales_.size()),
      weights_(axis_scales_.size()),
      solved_(axis_scales_.size() * padded_),
      axes_(solved_.size()),
      work_(padded_),
      several_(kLanes * padded_),
      interleaved_(kLanes * padded_) {
  const auto& neighbours = layout.pattern.neighbours;
  const auto has_fewer_neighbours = [&](int a, int b) {
    return neighbours[a].size() < neighbours[b].size();
  };
  for (const auto& members : layout.pattern.totals) {
    pins_.push_back(*std::max_element(members.begin(), members.end(), has_fewer_neighbours));
  }
}

bool Factor::factor(double damping) {
  const Hessian& hessian = matrix();
  weights_ = hessian.totals;
  std::fill(work_.begin(), work_.end(), damping);
  for (int pin : pins_) {
    double added = 1;
    if (takes_pins_back()) {
      added += std::max(hessian.tiles[layout_->offset(pin, pin)], 0.0);
      weights_.push_back(-added);
    }
    work_[layout_->position[pin]] += added;
  }
  if (!cholesky_.factor(work_.data())) return false;
  log_determinant_ = cholesky_.log_determinant();
  solve_rank_one_terms();
  return factor_rank_one_terms();
}

bool Factor::change_corner(ConstView change) {
  const MatrixView solved = padded_rows(solved_, rank());
  for (int k = 0; k < rank(); ++k) cholesky_.multiply_corner(solved[k].data());
  if (!cholesky_.change_corner(change.data())) return false;
  for (int k = 0; k < rank(); ++k) cholesky_.solve_corner(solved[k].data());
  return factor_rank_one_terms();
}

void Factor::solve(ConstView in, View out) {
  to_padded(in, work_);
  forward_substitute();
  back_substitute();
  from_padded(work_, out);
}

void Factor::solve_root(ConstView in, View out) {
  to_padded(in, work_);
  forward_substitute();
  from_padded(work_, out);
}

void Factor::solve_root_transposed(ConstView in, View out) {
  to_padded(in, work_);
  back_substitute();
  from_padded(work_, out);
}

void Factor::solve_roots(MatrixView rows) {
  if (rows.rows == 1) return solve_root(rows[0], rows[0]);
  const MatrixView padded = padded_rows(several_, static_cast<int>(rows.rows));
  for (int j = 0; j < rows.rows; ++j) to_padded(rows[j], padded[j]);
  solve_rows(padded, &Cholesky::solve_lower_four);
  for (int j = 0; j < rows.rows; ++j) {
    undo_updates(rank(), padded[j]);
    from_padded(padded[j], rows[j]);
  }
}

void Factor::solve_roots_transposed(MatrixView rows) {
  if (rows.rows == 1) return solve_root_transposed(rows[0], rows[0]);
  const MatrixView padded = padded_rows(several_, static_cast<int>(rows.rows));
  for (int j = 0; j < rows.rows; ++j) {
    to_padded(rows[j], padded[j]);
    undo_updates_transposed(rank(), padded[j]);
  }
  solve_rows(padded, &Cholesky::solve_upper_four);
  for (int j = 0; j < rows.rows; ++j) from_padded(padded[j], rows[j]);
}

void Factor::multiply_root_transposed(ConstView in, View out) {
  to_padded(in, work_);
  cholesky_.multiply_upper(work_.data());
  for (int k = 0; k < rank(); ++k) apply_rank_one(k, axis_scales_[k], work_);
  from_padded(work_, out);
}

void Factor::invert(Hessian& out) {
  std::fill(out.tiles.begin(), out.tiles.end(), 0.0);
  reverse_cholesky(cholesky_, 2, out.tiles.data());  // d log det S = tr(inverse(S) dS)
  if (rank() == 0) return;

  // inverse(H) = inverse(L L') - sum_k (1 - 1 / s_k^2) z_k z_k'
  Buffer z_storage = axes_;
  Buffer weighted_storage(axes_.size());
  const MatrixView z = padded_rows(z_storage, rank());
  const MatrixView weighted = padded_rows(weighted_storage, rank());
  for (int k = 0; k < rank(); ++k) undo_updates_transposed(k, z[k]);
  solve_rows(z, &Cholesky::solve_upper_four);
  for (int k = 0; k < rank(); ++k) {
    add_scaled(weighted[k], 1 / (axis_scales_[k] * axis_scales_[k]) - 1, z[k]);
  }
  add_outer_products(z, weighted, out);

  for (std::size_t k = 0; k < pins_.size(); ++k) {
    std::fill(work_.begin(), work_.end(), 0.0);
    for (int member : layout_->pattern.totals[k]) work_[layout_->position[member]] = 1;
    forward_substitute();
    out.totals[k] = squared_norm(work_);
  }
}

void Factor::reverse(const std::vector<SeededSolve>& solves, Hessian& out) {
  // The axes are vectors like the others: each went through inverse(L) and the earlier M's.
  const int count = rank() + static_cast<int>(solves.size());
  Buffer value_storage = axes_;
  Buffer seed_storage(count * padded_);
  value_storage.resize(seed_storage.size());
  const MatrixView values = padded_rows(value_storage, count);
  const MatrixView seeds = padded_rows(seed_storage, count);
  for (int j = rank(); j < count; ++j) {
    to_padded(solves[j - rank()].solved, values[j]);
    to_padded(solves[j - rank()].seed, seeds[j]);
  }

  Vector weight_seeds(rank());
  for (int k = rank() - 1; k >= 0; --k) weight_seeds[k] = reverse_rank_one(k, values, seeds);
  solve_rows(seeds, &Cholesky::solve_upper_four);
  for (double& value : value_storage) value = -value;
  std::fill(out.tiles.begin(), out.tiles.end(), 0.0);
  add_outer_products(seeds, values, out);
  reverse_cholesky(cholesky_, 1, out.tiles.data());

  for (std::size_t k = 0; k < pins_.size(); ++k) {
    out.totals[k] = weight_seeds[k];
    if (!takes_pins_back()) continue;
    double& pin = out.tiles[layout_->offset(pins_[k], pins_[k])];
    if (weights_[pins_.size() + k] < -1) pin += pin - weight_seeds[pins_.size() + k];
  }
}

// The totals' come first, then the pins'.
void Factor::solve_rank_one_terms() {
  const int totals = static_cast<int>(pins_.size());
  const MatrixView solved = padded_rows(solved_, rank());
  std::fill(solved_.begin(), solved_.end(), 0.0);
  for (int k = 0; k < totals; ++k) {
    for (int member : layout_->pattern.totals[k]) solved[k][layout_->position[member]] = 1;
    if (takes_pins_back()) solved[totals + k][layout_->position[pins_[k]]] = 1;
  }
  solve_rows(solved, &Cholesky::solve_lower_four);
}

// Finds each w_k and s_k. False unless H is positive definite.
bool Factor::factor_rank_one_terms() {
  axes_ = solved_;
  for (int k = 0; k < rank(); ++k) {
    undo_updates(k, axis(k));
    const double squared = squared_norm(axis(k));
    const double growth = 1 + weights_[k] * squared;  // by the matrix determinant lemma
    if (!(growth > 0 && std::isfinite(growth))) return false;
    axis_scales_[k] = std::sqrt(growth);
    log_determinant_ += std::log(growth);
    lengths_[k] = std::sqrt(squared);
    scale(axis(k), 1 / lengths_[k]);
  }
  return true;
}

// Multiplies by I + (axis_scale - 1) w_k w_k', which is M_k at s_k and its inverse at 1 / s_k.
void Factor::apply_rank_one(int k, double axis_scale, View vector) {
  add_scaled(vector, (axis_scale - 1) * dot(axis(k), vector), axis(k));
}

// Multiplies by inverse(M_1 ... M_count).
void Factor::undo_updates(int count, View vector) {
  for (int k = 0; k < count; ++k) apply_rank_one(k, 1 / axis_scales_[k], vector);
}

// Multiplies by the transpose of that.
void Factor::undo_updates_transposed(int count, View vector) {
  for (int k = count - 1; k >= 0; --k) apply_rank_one(k, 1 / axis_scales_[k], vector);
}

// Undoes inverse(M_k) on the later vectors and seeds. Leaves axis k as it was before it was
// normalised, with its seed, and returns the seed of its weight.
double Factor::reverse_rank_one(int k, MatrixView values, MatrixView seeds) {
  const double s = axis_scales_[k];
  const double length = lengths_[k];
  const View axis_seed = seeds[k];
  double s_seed = 1 / s;
  for (int j = k + 1; j < values.rows; ++j) {
    apply_rank_one(k, s, values[j]);
    const double along = dot(axis(k), values[j]);
    const double seed_along = dot(axis(k), seeds[j]);
    s_seed -= along * seed_along / (s * s);
    add_scaled(axis_seed, (1 / s - 1) * along / length, seeds[j]);
    add_scaled(axis_seed, (1 / s - 1) * seed_along / length, values[j]);
    apply_rank_one(k, 1 / s, seeds[j]);
  }
  apply_rank_one(k, 0, axis_seed);
  add_scaled(axis_seed, s_seed * weights_[k] * length / s, axis(k));
  for (double& value : values[k]) value *= length;
  return s_seed * length * length / (2 * s);
}

void Factor::to_padded(ConstView in, View padded) const {
  std::fill(padded.begin(), padded.end(), 0.0);
  for (int i = 0; i < size(); ++i) padded[layout_->position[i]] = in[i];
}

void Factor::from_padded(ConstView padded, View out) const {
  for (int i = 0; i < size(); ++i) out[i] = padded[layout_->position[i]];
}

// work = inverse(F) work
void Factor::forward_substitute() {
  cholesky_.solve_lower(work_.data());
  undo_updates(rank(), work_);
}

// work = inverse(F') work
void Factor::back_substitute() {
  undo_updates_transposed(rank(), work_);
  cholesky_.solve_upper(work_.data());
}

// Applies one of the Cholesky's triangular solves to each row, four rows at a time.
void Factor::solve_rows(MatrixView vectors, void (Cholesky::*solve_four)(double*) const) {
  const int count = static_cast<int>(vectors.rows);
  for (int first = 0; first < count; first += kLanes) {
    const int lanes = std::min(kLanes, count - first);
    // Idle lanes repeat the last row.
    double* rows[kLanes];
    for (int k = 0; k < kLanes; ++k) rows[k] = vectors[first + std::min(k, lanes - 1)].data();
    double* const mixed = interleaved_.data();
    vectorised([&rows, mixed, size = padded_] {
      for (int i = 0; i < size; i += kLanes) {
        const Tile block{load(rows[0] + i), load(rows[1] + i), load(rows[2] + i),
                         load(rows[3] + i)};
        block.transposed().write(mixed + kLanes * i);
      }
    });
    (cholesky_.*solve_four)(mixed);
    vectorised([&rows, mixed, size = padded_] {
      for (int i = 0; i < size; i += kLanes) {
        const Tile block = Tile::read(mixed + kLanes * i).transposed();
        store(rows[0] + i, block.c0);
        store(rows[1] + i, block.c1);
        store(rows[2] + i, block.c2);
        store(rows[3] + i, block.c3);
      }
    });
  }
}

// out += the sum over k of left[k] right[k]', on the layout's tiles alone.
void Factor::add_outer_products(MatrixView left, MatrixView right, Hessian& out) const {
  vectorised([this, left, right, tiles = out.tiles.data()] {
    for (int row = 0; row < layout_->blocks; ++row) {
      for (int t = layout_->row_start[row]; t <= layout_->diagonal(row); ++t) {
        Tile tile = Tile::read(tiles + kTileSize * t);
        const double* a = left.data + kLanes * row;
        const double* b = right.data + kLanes * layout_->tile_column[t];
        for (int k = 0; k < left.rows; ++k) tile.add_outer(load(a + k * padded_), b + k * padded_);
        tile.write(tiles + kTileSize * t);
      }
    }
  });
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
