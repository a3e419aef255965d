// The log determinant of a sparse symmetric matrix, and its gradient in the entries.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fastnaomi/tmb/eigen.hpp"

namespace fastnaomi::tmb {

class LogDeterminant {
 public:
  explicit LogDeterminant(const LowerPattern& pattern) {
    const std::vector<double> zeros(pattern.rows.size());
    const auto size = static_cast<Eigen::Index>(pattern.starts.size() - 1);
    matrix_ = Eigen::Map<const Matrix>(size, size, static_cast<Eigen::Index>(zeros.size()),
                                       pattern.starts.data(), pattern.rows.data(), zeros.data());
    factor_.analyzePattern(matrix_);
  }

  // Not finite unless the matrix is positive definite.
  double value(const double* entries) {
    std::copy_n(entries, matrix_.nonZeros(), matrix_.valuePtr());
    factor_.factorize(matrix_);
    return singular() ? NAN : factor_.vectorD().array().log().sum();
  }

  bool singular() const { return factor_.info() != Eigen::Success; }

  // After a finite `value`. The gradient is the inverse, doubled off the diagonal.
  void gradient(double* out) {
    const Matrix& lower = factor_.matrixL().nestedExpression();
    const int *starts = lower.outerIndexPtr(), *rows = lower.innerIndexPtr();
    invert(lower);
    const auto& moved = factor_.permutationP().indices();
    for (Eigen::Index column = 0; column < matrix_.cols(); ++column) {
      for (Matrix::InnerIterator entry(matrix_, column); entry; ++entry) {
        const auto [j, i] = std::minmax(moved[entry.row()], moved[column]);
        const int* row = std::lower_bound(rows + starts[j], rows + starts[j + 1], i);
        *out++ = i == j ? diagonal_[i] : 2 * inverse_[row - rows];
      }
    }
  }

 private:
  using Matrix = Eigen::SparseMatrix<double>;

  // The inverse Z of L D L', on L's pattern. With i and k over the rows of L's column j,
  //
  //   Z_ij = -sum_k Z_ik L_kj,    Z_jj = 1 / D_j - sum_k Z_kj L_kj.
  void invert(const Matrix& lower) {
    const int *starts = lower.outerIndexPtr(), *rows = lower.innerIndexPtr();
    const double* values = lower.valuePtr();
    diagonal_ = factor_.vectorD().cwiseInverse();
    inverse_.resize(lower.nonZeros());
    std::vector<double> column(lower.cols()), sums(lower.cols());
    for (auto j = lower.cols() - 1; j >= 0; --j) {
      for (int p = starts[j]; p < starts[j + 1]; ++p)
        column[rows[p]] = values[p], sums[rows[p]] = 0;
      for (int p = starts[j]; p < starts[j + 1]; ++p) {
        const int k = rows[p];
        double sum = sums[k] + diagonal_[k] * values[p];
        for (int q = starts[k]; q < starts[k + 1]; ++q) {
          sums[rows[q]] += inverse_[q] * values[p];
          sum += inverse_[q] * column[rows[q]];
        }
        inverse_[p] = -sum;
        diagonal_[j] += sum * values[p];
      }
      for (int p = starts[j]; p < starts[j + 1]; ++p) column[rows[p]] = 0;
    }
  }

  Matrix matrix_;
  Eigen::SimplicialLDLT<Matrix> factor_;
  Eigen::VectorXd diagonal_;
  std::vector<double> inverse_;
};

}  // namespace fastnaomi::tmb
