// Puts the rows of a list of sums in order, and writes their code. sparse_sums_run.cpp runs it.
#include "fastnaomi/graph/sparse_sums.hpp"

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "fastnaomi/graph/sum_packing.hpp"

namespace fastnaomi {

namespace {

int lanes_of(const SumList::Row& row) { return row.form == SumList::Form::kPacked ? kLanes : 1; }

// A row's level is above that of every row whose target it reads.
class Levels {
 public:
  Levels(const SumList& list, int slot_count)
      : list_(list), writers_(slot_count, kNobody), levels_(list.rows.size(), kUnknown) {
    for (std::size_t r = 0; r < list.rows.size(); ++r) {
      std::fill_n(&writers_[list.rows[r].target], lanes_of(list.rows[r]), static_cast<int>(r));
    }
  }

  int of_row(int index) {
    if (levels_[index] == kOpen) throw std::logic_error("a sum depends on itself");
    if (levels_[index] != kUnknown) return levels_[index];
    levels_[index] = kOpen;
    int level = 0;
    for (std::size_t k = list_.rows[index].first; k < list_.rows[index].end; ++k) {
      const SumTerm& term = list_.terms[k];
      level = std::max(level, above(term.value));
      if (term.is_product()) level = std::max(level, above(term.weight));
    }
    levels_[index] = level;
    return level;
  }

 private:
  static constexpr int kNobody = -1;
  static constexpr int kUnknown = -1;
  static constexpr int kOpen = -2;

  int above(int slot) { return writers_[slot] == kNobody ? 0 : of_row(writers_[slot]) + 1; }

  const SumList& list_;
  std::vector<int> writers_;
  std::vector<int> levels_;
};

struct ShapedRow {
  int level;
  bool packed, scaled;
  int plain, products;
  int target;
  int index;  // in the list

  auto shape() const { return std::tie(level, packed, scaled, plain, products); }
  bool operator<(const ShapedRow& other) const {
    return shape() == other.shape() ? target < other.target : shape() < other.shape();
  }
};

std::vector<ShapedRow> rows_in_order(const SumList& list, int slot_count) {
  Levels levels(list, slot_count);
  std::vector<ShapedRow> rows;
  rows.reserve(list.rows.size());
  for (int r = 0; r < static_cast<int>(list.rows.size()); ++r) {
    const SumList::Row& row = list.rows[r];
    const int lanes = lanes_of(row);
    ShapedRow shaped{levels.of_row(r), lanes > 1, false, 0, 0, row.target, r};
    for (std::size_t k = row.first; k < row.end; ++k) {
      shaped.scaled = shaped.scaled || list.terms[k].coefficient != 1;
      ++(list.terms[k].is_product() ? shaped.products : shaped.plain);
    }
    shaped.plain /= lanes;
    shaped.products /= lanes;
    rows.push_back(shaped);
  }
  std::sort(rows.begin(), rows.end());
  return rows;
}

}  // namespace

SparseSums::SparseSums(SumList unpacked, int& slot_count) {
  const SumList list = pack_sums(std::move(unpacked), slot_count);
  const std::vector<ShapedRow> rows = rows_in_order(list, slot_count);
  for (std::size_t r = 0; r < rows.size(); ++r) {
    const ShapedRow& shaped = rows[r];
    if (r == 0 || shaped.shape() != rows[r - 1].shape()) {
      coefficients_.resize((coefficients_.size() + kLanes - 1) / kLanes * kLanes);
      groups_.push_back({shaped.packed, shaped.scaled, shaped.plain, shaped.products, 0,
                         code_.size(), coefficients_.size()});
    }
    ++groups_.back().rows;
    code_.push_back(shaped.target);
    const SumList::Row& row = list.rows[shaped.index];
    const int lanes = lanes_of(row);
    for (const bool products : {false, true}) {
      for (std::size_t k = row.first; k < row.end; k += lanes) {
        const SumTerm* term = &list.terms[k];
        if (term->is_product() != products) continue;
        code_.push_back(term->value);
        if (products) code_.push_back(term->weight);
        for (int lane = 0; shaped.scaled && lane < lanes; ++lane) {
          coefficients_.push_back(term[lane].coefficient);
        }
      }
    }
  }
}

}  // namespace fastnaomi
