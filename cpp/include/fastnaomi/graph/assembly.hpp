// Builds the Hessian's tiles from the kernels' derivatives, and runs that backwards.
//
// The long sums' rows are dense in packs of four neighbouring columns. With B = Hhh J + Hhx,
// the Hessian is Hxx + J' B + Hxh J, and each tile is a sum of outer products of packs.
#pragma once

#include <algorithm>
#include <map>
#include <tuple>
#include <vector>

#include "fastnaomi/graph/edge_pushing.hpp"
#include "fastnaomi/graph/outer_products.hpp"
#include "fastnaomi/linalg/hessian.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

class Assembly {
 public:
  Assembly(PushedForm form, const Layout& layout)
      : constants_(std::move(form.constants)),
        one_(form.one),
        slot_count_(kLanes * pack_count(form.slot_count)),
        corner_size_(kTileSize * layout.corner_tiles()) {
    place_entries(form, layout);
    for (const auto& total : form.totals) totals_.push_back(total.slot);

    std::vector<Row> slopes;
    std::vector<PackSum> sums;
    for (const auto& long_sum : form.long_sums) {
      slopes.push_back(
          combine(pack(long_sum.slope_latent, form, layout), long_sum.slope_sums, slopes, sums));
    }
    std::vector<std::pair<PackedRow, PackedRow>> factors;
    for (std::size_t h = 0; h < slopes.size(); ++h) {
      const Row cross = pack(form.long_sums[h].cross_latent, form, layout);
      factors.emplace_back(slopes[h].packs,
                           combine(cross, form.long_sums[h].cross_sums, slopes, sums).packs);
      if (!cross.packs.empty()) factors.emplace_back(cross.packs, slopes[h].packs);
    }
    place_sums(std::move(sums));
    products_ = OuterProducts(factors, layout);
    scalar_sums_ = form.scalar_sums.finish();
  }

  // Makes room after the pipeline's derivatives, and fills the constant slots.
  void prepare(Buffer& slots) const {
    slots.resize(slot_count_);
    for (const auto& [slot, value] : constants_) slots[slot] = value;
  }

  void run(double* slots, Hessian& out) const {
    scalar_sums_.run(slots, slots);
    std::fill(out.tiles.begin(), out.tiles.end(), 0.0);
    double* tiles = out.tiles.data();
    for (const auto* entries : {&diagonal_, &off_diagonal_}) {
      for (const auto [offset, slot] : *entries) tiles[offset] = slots[slot];
    }
    vectorised([=] { run_packs(slots); });
    products_.add_to(slots, tiles);
    for (std::size_t k = 0; k < totals_.size(); ++k) out.totals[k] = slots[totals_[k]];
  }

  // Writes Hxx on the corner's tiles, row after row.
  void run_corner(double* slots, double* out) const {
    scalar_sums_.run(slots, slots);
    std::fill_n(out, corner_size_, 0.0);
    for (const auto [offset, slot] : corner_) out[offset] = slots[slot];
  }

  // Fills `seeds` with the derivative of tr(weights H) by each slot.
  void reverse(const double* slots, const Hessian& weights, Buffer& seed_slots) const {
    seed_slots.assign(slot_count_, 0.0);
    double* seeds = seed_slots.data();
    const double* tiles = weights.tiles.data();
    products_.reverse(slots, tiles, seeds);
    vectorised([=] { reverse_packs(slots, seeds); });
    for (std::size_t k = 0; k < totals_.size(); ++k) seeds[totals_[k]] += weights.totals[k];
    for (const auto [offset, slot] : diagonal_) seeds[slot] += tiles[offset];
    for (const auto [offset, slot] : off_diagonal_) seeds[slot] += 2 * tiles[offset];
    scalar_sums_.reverse(slots, seeds);
  }

  // Roughly, in cycles.
  double cost() const {
    constexpr double kPackTermCycles = 3;
    return scalar_sums_.size() + kPackTermCycles * pack_terms_.size() + products_.cost();
  }

 private:
  struct PlacedEntry {
    unsigned offset;  // among the tiles
    unsigned slot;
  };
  struct ScaledPack {
    unsigned scale, source;  // slots
  };
  struct PlacedSum {
    unsigned target, term_count;
  };
  struct Row {
    PackedRow packs;
    int level = 0;  // above that of every row it is made from
  };
  struct PackSum {
    int level, target;
    std::vector<ScaledPack> terms;
  };

  void place_entries(const PushedForm& form, const Layout& layout) {
    for (const auto [row, column, slot] : form.entries) {
      const auto offset = static_cast<unsigned>(layout.offset(row, column));
      (row == column ? diagonal_ : off_diagonal_).push_back({offset, unsigned(slot)});
      const auto [low, high] = std::minmax(layout.position[row], layout.position[column]);
      const int i = high / kLanes - layout.corner;
      const int j = low / kLanes - layout.corner;
      if (j < 0) continue;
      corner_.push_back(
          {unsigned(kTileSize * (i * (i + 1) / 2 + j) + offset % kTileSize), unsigned(slot)});
    }
    std::sort(off_diagonal_.begin(), off_diagonal_.end(),
              [](PlacedEntry a, PlacedEntry b) { return a.offset < b.offset; });
  }

  int new_pack() { return std::exchange(slot_count_, slot_count_ + kLanes); }

  Row pack(const std::vector<PushedForm::Coefficient>& coefficients, PushedForm& form,
           const Layout& layout) {
    std::map<int, int> starts;
    for (const auto& entry : coefficients) starts[layout.position[entry.index] / kLanes];
    for (auto& start : starts) start.second = new_pack();
    for (const auto& [index, slot] : coefficients) {
      const int position = layout.position[index];
      form.scalar_sums.add(starts[position / kLanes] + position % kLanes,
                           {{slot, SparseSums::kUnit}}, form.last_level + 1);
    }
    return {{starts.begin(), starts.end()}, 0};
  }

  // start + the sum of slot * rows[index]
  Row combine(const Row& start, const std::vector<PushedForm::Coefficient>& scales,
              const std::vector<Row>& rows, std::vector<PackSum>& sums) {
    if (scales.empty()) return start;
    Row result;
    std::map<int, std::vector<ScaledPack>> columns;
    const auto add = [&](const Row& row, int scale) {
      result.level = std::max(result.level, row.level + 1);
      for (const auto& [column, source] : row.packs) {
        columns[column].push_back({unsigned(scale), unsigned(source)});
      }
    };
    add(start, one_);
    for (const auto& [index, slot] : scales) add(rows[index], slot);
    for (auto& [column, terms] : columns) {
      result.packs.emplace_back(column, new_pack());
      sums.push_back({result.level, result.packs.back().second, std::move(terms)});
    }
    return result;
  }

  // Sums of one length run together, so that their branches are predicted, but only within
  // spans of slots that stay in the cache.
  void place_sums(std::vector<PackSum> sums) {
    constexpr int kSlotsInCache = 16384;
    const auto key = [](const PackSum& sum) {
      return std::make_tuple(sum.level, sum.target / kSlotsInCache, sum.terms.size());
    };
    std::stable_sort(sums.begin(), sums.end(),
                     [&](const PackSum& a, const PackSum& b) { return key(a) < key(b); });
    for (const PackSum& sum : sums) {
      pack_sums_.push_back({unsigned(sum.target), unsigned(sum.terms.size())});
      pack_terms_.insert(pack_terms_.end(), sum.terms.begin(), sum.terms.end());
    }
  }

  void run_packs(double* slots) const {
    const ScaledPack* term = pack_terms_.data();
    for (const auto [target, count] : pack_sums_) {
      Pack total{};
      for (const ScaledPack* end = term + count; term < end; ++term) {
        total += slots[term->scale] * load(slots + term->source);
      }
      store(slots + target, total);
    }
  }

  void reverse_packs(const double* slots, double* seeds) const {
    const ScaledPack* term = pack_terms_.data() + pack_terms_.size();
    for (auto row = pack_sums_.rbegin(); row != pack_sums_.rend(); ++row) {
      const Pack seed = load(seeds + row->target);
      for (unsigned k = 0; k < row->term_count; ++k) {
        const auto [scale, source] = *--term;
        seeds[scale] += sum(seed * load(slots + source));
        store(seeds + source, load(seeds + source) + slots[scale] * seed);
      }
    }
  }

  std::vector<std::pair<int, double>> constants_;
  int one_, slot_count_;
  std::size_t corner_size_;
  SparseSums scalar_sums_;
  std::vector<PlacedSum> pack_sums_;
  std::vector<ScaledPack> pack_terms_;
  OuterProducts products_;
  std::vector<PlacedEntry> diagonal_, off_diagonal_, corner_;  // Hxx
  std::vector<int> totals_;
};

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
