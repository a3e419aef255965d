// Adds outer products of sparse rows to a Hessian's tiles, and runs that backwards.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fastnaomi/linalg/layout.hpp"
#include "fastnaomi/simd/dispatch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

// A row that is dense in packs: each of its tile columns, rising, and the slot where that starts.
using PackedRow = std::vector<std::pair<int, int>>;

// Each tile gathers its terms in registers. Two tiles, one above the other, go together for the
// terms that they share.
class OuterProducts {
 public:
  OuterProducts() = default;

  // The lower triangle of the sum of left' right. A row's packs must be in consecutive slots.
  OuterProducts(const std::vector<std::pair<PackedRow, PackedRow>>& factors, const Layout& layout) {
    std::vector<std::vector<Use>> uses(layout.blocks);
    for (std::size_t k = 0; k < factors.size(); ++k) {
      if (factors[k].first.empty()) continue;
      for (const auto& [column, slot] : factors[k].second) {
        uses[column].push_back({static_cast<int>(k), slot, &factors[k].first});
      }
    }
    // A column at a time keeps its few rows in the cache. The columns that nearly every row
    // reaches take a limited number of rows at once, for the same reason.
    std::vector<std::vector<PackPair>> lists(2 * layout.blocks);
    std::vector<int> crowded;
    for (int column = 0; column < layout.blocks; ++column) {
      const std::vector<Use>& own = uses[column];
      if (own.size() > kCrowdedColumn) {
        crowded.push_back(column);
      } else {
        add_column(column, own.data(), own.data() + own.size(), layout, lists);
      }
    }
    for (int first = 0; first < static_cast<int>(factors.size()); first += kRowsAtOnce) {
      for (int column : crowded) {
        const auto from = [&own = uses[column]](int index) {
          return std::partition_point(own.data(), own.data() + own.size(),
                                      [=](const Use& use) { return use.index < index; });
        };
        add_column(column, from(first), from(first + kRowsAtOnce), layout, lists);
      }
    }
  }

  void add_to(const double* slots, double* tiles) const {
    vectorised([=] {
      const PackPair* term = terms_.data();
      for (const Sum& sum : sums_) {
        const Sum& ahead = (&sum)[std::min(kAhead, &sums_.back() - &sum)];
        prefetch(tiles, ahead.tile);
        prefetch(tiles, ahead.partner);
        double* out = tiles + kTileSize * sum.tile;
        const PackPair* end = term + sum.terms;
        if (sum.partner == Layout::kNone) {
          Tile total = Tile::read(out);
          for (; term < end; ++term) total.add_outer(load(slots + term->left), slots + term->right);
          total.write(out);
          continue;
        }
        double* partner = tiles + kTileSize * sum.partner;
        TilePair both{Tile::read(out), Tile::read(partner)};
        for (; term < end; ++term) {
          const double* left = slots + term->left;
          both.add_outer(load(left), load(left + kLanes), slots + term->right);
        }
        both.upper.write(out);
        both.lower.write(partner);
      }
    });
  }

  // Adds the derivative of tr(weights H) by each slot to its seed.
  void reverse(const double* slots, const double* weights, double* seeds) const {
    vectorised([=] {
      const PackPair* term = terms_.data();
      for (const Sum& sum : sums_) {
        const PackPair* first = term;
        const PackPair* end = term + sum.terms;
        const Tile upper = Tile::read(weights + kTileSize * sum.tile).scaled(sum.copies);
        if (sum.partner == Layout::kNone) {
          const Tile flipped = upper.transposed();
          for (; term < end; ++term) {
            const auto [left, right] = *term;
            store(seeds + left, upper.add_times(load(seeds + left), slots + right));
            store(seeds + right, flipped.add_times(load(seeds + right), slots + left));
          }
          continue;
        }
        const Tile lower = Tile::read(weights + kTileSize * sum.partner).scaled(2);
        for (; term < end; ++term) {
          double* out = seeds + term->left;
          const Pack above = upper.add_times(load(out), slots + term->right);
          const Pack below = lower.add_times(load(out + kLanes), slots + term->right);
          store(out, above);
          store(out + kLanes, below);
        }
        const Tile above = upper.transposed();
        const Tile below = lower.transposed();
        for (term = first; term < end; ++term) {
          const double* left = slots + term->left;
          double* out = seeds + term->right;
          store(out, below.add_times(above.add_times(load(out), left), left + kLanes));
        }
      }
    });
  }

  // Roughly, in cycles.
  double cost() const { return kTermCycles * terms_.size() + kSumCycles * sums_.size(); }

 private:
  static constexpr int kRowsAtOnce = 96;
  static constexpr std::size_t kCrowdedColumn = 3 * kRowsAtOnce;  // rows that reach it
  static constexpr std::ptrdiff_t kAhead = 6;  // sums, whose tiles are prefetched
  static constexpr double kTermCycles = 7;
  static constexpr double kSumCycles = 25;

  struct PackPair {
    unsigned left, right;
  };
  struct Sum {
    int tile, partner, terms;
    float copies;  // of `tile` in the whole symmetric matrix
  };
  struct Use {
    int index, right;
    const PackedRow* left;
  };

  // Rows are paired counting from the last. `lists` is scratch: each row's terms alone, and with
  // the row below.
  void add_column(int column, const Use* use, const Use* end, const Layout& layout,
                  std::vector<std::vector<PackPair>>& lists) {
    for (; use < end; ++use) {
      const PackedRow& left = *use->left;
      for (std::size_t k = 0; k < left.size(); ++k) {
        const auto [row, slot] = left[k];
        if (row < column) continue;
        const bool paired =
            (layout.blocks - row) % 2 == 0 && k + 1 < left.size() && left[k + 1].first == row + 1;
        lists[2 * row + paired].push_back({unsigned(slot), unsigned(use->right)});
        k += paired;
      }
    }
    for (const bool paired : {true, false}) {
      for (int k = layout.column_start[column]; k < layout.column_start[column + 1]; ++k) {
        const auto [row, tile] = layout.below[k];
        std::vector<PackPair>& list = lists[2 * row + paired];
        if (list.empty()) continue;
        sums_.push_back({tile, paired ? layout.below[k + 1].tile : Layout::kNone,
                         static_cast<int>(list.size()), row == column ? 1.f : 2.f});
        terms_.insert(terms_.end(), list.begin(), list.end());
        list.clear();
      }
    }
  }

  std::vector<Sum> sums_;
  std::vector<PackPair> terms_;
};

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
