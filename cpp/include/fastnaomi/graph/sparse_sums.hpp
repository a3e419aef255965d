// A list of sums over the slots of one array, compiled to run quickly.
#pragma once

#include <cstddef>
#include <vector>

#include "fastnaomi/graph/sum_list.hpp"
#include "fastnaomi/simd/pack.hpp"

namespace fastnaomi {

// Rows of one shape run together, so that no branch depends on a row.
class SparseSums {
 public:
  SparseSums() = default;

  // The array has `slot_count` slots. That grows, as graph/sum_packing.hpp says.
  SparseSums(SumList list, int& slot_count);

  void run(double* slots) const;

  // The adjoint of `run`: adds the seeds of the targets onto those of what they read.
  void reverse(const double* slots, double* seeds) const;

  // Roughly, in cycles.
  double cost() const { return static_cast<double>(code_.size()) + coefficients_.size() / 2.; }

  // Each row's code is its target, the slots of its plain terms, then the pairs of its products.
  struct Group {
    bool packed;  // each slot is the first of four
    bool scaled;  // every term has a coefficient, or a pack of them
    int plain, products;
    int rows;
    std::size_t code, coefficients;  // where its own start
  };

 private:
  std::vector<Group> groups_;
  std::vector<unsigned> code_;
  Buffer coefficients_;
};

}  // namespace fastnaomi
