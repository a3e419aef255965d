// A square root H = F F' of a sparse matrix S plus rank-one terms, with no dense block.
//
// S alone can be singular along a block's total. So one member of each block is pinned: its
// diagonal entry is doubled before the sparse Cholesky factorisation L L', and a negative rank-one
// term takes that back. Each rank-one term then adds one symmetric rank-one update of the
// identity, which scales the unit axis w_k by s_k and leaves every other direction alone:
//
//   F = L M_1 ... M_r,   M_k = I + (s_k - 1) w_k w_k',   |w_k| = 1.
#pragma once

#include <vector>

#include "fastnaomi/linalg/cholesky.hpp"
#include "fastnaomi/linalg/vector.hpp"

namespace fastnaomi {

// Vectors are in the model's own order. For one thread at a time. The methods are defined in
// cpp/src/factor.cpp, so that the Cholesky's unrolled loops are compiled only once.
class Factor {
 public:
  // A pin that stays adds 1 to its diagonal entry, and is not taken back. That halves the rank-one
  // terms, for a user that needs a matrix near H and not H itself.
  enum class Pins { kTakenBack, kStay };

  explicit Factor(const Layout& layout, Pins pins = Pins::kTakenBack);

  // Where to write H before each call of `factor`, which overwrites it.
  Hessian& matrix() { return cholesky_.matrix(); }

  // Factors H + damping I. False unless that is positive definite.
  bool factor(double damping = 0);

  // Makes this the factor of H plus a change to the layout's corner, to precondition with: the
  // determinant is left wrong. False unless the sum is positive definite.
  bool change_corner(ConstView change);

  int size() const { return layout_->size; }
  double log_determinant() const { return log_determinant_; }

  // out = inverse(H) in. Here and below, `out` may be `in`.
  void solve(ConstView in, View out);
  // out = inverse(F) in: a gradient in whitened coordinates.
  void solve_root(ConstView in, View out);
  // out = inverse(F') in: standard normal noise becomes a draw with covariance inverse(H).
  void solve_root_transposed(ConstView in, View out);
  // The last two again, in place, for up to four rows, which share one reading of L.
  void solve_roots(MatrixView rows);
  void solve_roots_transposed(MatrixView rows);
  // out = F' in: such a draw becomes standard normal noise again, or is "whitened".
  void multiply_root_transposed(ConstView in, View out);

  // The selected inverse: writes inverse(H) on the tiles, and 1' inverse(H) 1 of each total.
  void invert(Hessian& out);

  // Reverse-mode differentiation of the factor. Writes the W with dJ = tr(W dH), for
  // J = log det F + the sum over `solves` of seed . inverse(F) vector.
  struct SeededSolve {
    ConstView solved;  // inverse(F) vector
    ConstView seed;
  };
  void reverse(const std::vector<SeededSolve>& solves, Hessian& out);

 private:
  int rank() const { return static_cast<int>(axis_scales_.size()); }
  bool takes_pins_back() const { return axis_scales_.size() > pins_.size(); }
  MatrixView padded_rows(Buffer& buffer, int count) const {
    return {buffer.data(), count, padded_};
  }
  View axis(int k) { return padded_rows(axes_, rank())[k]; }

  void solve_rank_one_terms();
  bool factor_rank_one_terms();
  void apply_rank_one(int k, double axis_scale, View vector);
  void undo_updates(int count, View vector);
  void undo_updates_transposed(int count, View vector);
  double reverse_rank_one(int k, MatrixView values, MatrixView seeds);

  void to_padded(ConstView in, View padded) const;
  void from_padded(ConstView padded, View out) const;
  void forward_substitute();
  void back_substitute();
  void solve_rows(MatrixView vectors, void (Cholesky::*solve_four)(double*) const);
  void add_outer_products(MatrixView left, MatrixView right, Hessian& out) const;

  const Layout* layout_;
  int padded_;  // the length of a vector in the layout's order
  Cholesky cholesky_;
  std::vector<int> pins_;
  Vector axis_scales_;  // s_k
  Vector lengths_;      // of w_k before it was normalised
  Vector weights_;      // of each rank-one term in H
  Buffer solved_;       // inverse(L) times the vector of each rank-one term, one to a row
  Buffer axes_;         // w_k, one to a row
  Buffer work_;         // one vector, in the layout's order
  Buffer several_;      // four such vectors, one to a row
  Buffer interleaved_;  // the same, with one in each SIMD lane
  double log_determinant_ = 0;
};

}  // namespace fastnaomi
