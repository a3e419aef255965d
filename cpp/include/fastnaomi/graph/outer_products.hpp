// Adds outer products of sparse rows to a Hessian's tiles, and runs that backwards.
//
// Products whose rows have nearly the same columns, such as those of one district's ART counts,
// form a panel. A panel's rows are made in a small dense block, padded with zeros, that stays in
// the fastest cache. Each of its tiles is then read and written once for all its products.
#pragma once

#include <cstddef>
#include <vector>

#include "fastnaomi/graph/dense_rows.hpp"
#include "fastnaomi/linalg/layout.hpp"

namespace fastnaomi {

struct OuterProduct {
  RowSum left, right;
};

class OuterProducts {
 public:
  OuterProducts() = default;

  // The lower triangle of the sum of left' right, which must be symmetric.
  OuterProducts(const std::vector<OuterProduct>& products, const Layout& layout);

  // The doubles that the methods below need in `scratch`.
  std::size_t scratch_size() const { return 2 * largest_block_; }

  void add_to(const double* slots, double* scratch, double* tiles) const;

  // Adds the derivative of tr(weights H) by each slot to its seed.
  void reverse(const double* slots, const double* weights, double* scratch, double* seeds) const;

  // Roughly, in cycles.
  double cost() const { return cost_; }

  // A tile's update: where its left and right packs start in the block. Each has one pack for
  // every product of the panel. A second tile, if there is one, takes the next left packs.
  struct Update {
    int left, right;
    int tile, partner;
  };

 private:
  // Its additions and updates start where the last panel's end.
  struct Panel {
    int depth;       // the number of products
    int block_size;  // in doubles
    std::size_t additions_end;
    std::size_t pairs_end, singles_end, diagonals_end;  // of its updates, in this order
  };
  struct Group;

  static std::vector<Group> group(const std::vector<OuterProduct>& products);
  void add_panel(const Group& group, const Layout& layout);

  std::vector<Panel> panels_;
  RowAdditions additions_;
  std::vector<Update> updates_;
  std::size_t largest_block_ = 0;
  double cost_ = 0;
};

}  // namespace fastnaomi
