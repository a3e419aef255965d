// Sparse rows that are dense in packs of four neighbouring columns, and sums of multiples of them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <vector>

#include "fastnaomi/simd/pack.hpp"

namespace fastnaomi {

using TileColumns = std::vector<int>;  // rising

inline TileColumns joined(const TileColumns& a, const TileColumns& b) {
  TileColumns both;
  std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
  return both;
}

struct StoredRow {
  TileColumns columns;
  int first_slot = 0;  // its packs follow one another from here
};

// The sum of some stored rows, each times the number in a slot.
struct RowSum {
  struct Multiple {
    int scale;
    const StoredRow* row;
  };

  void add(int scale, const StoredRow& row) {
    if (row.columns.empty()) return;
    terms.push_back({scale, &row});
    columns = joined(columns, row.columns);
  }

  std::vector<Multiple> terms;
  TileColumns columns;
};

// A list of steps, each of which adds a multiple of one stored row to some packs of an array.
class RowAdditions {
 public:
  std::size_t size() const { return steps_.size(); }
  std::size_t packs() const { return targets_.size(); }

  // The pack for `columns[k]` is at `first + k * stride` in the array.
  void append(const RowSum& sum, const TileColumns& columns, int first, int stride) {
    for (const auto [scale, row] : sum.terms) {
      steps_.push_back({scale, row->first_slot, static_cast<int>(row->columns.size()), packs()});
      auto place = columns.begin();
      for (int column : row->columns) {
        place = std::lower_bound(place, columns.end(), column);
        targets_.push_back(first + stride * static_cast<int>(place - columns.begin()));
      }
    }
  }

  FASTNAOMI_INLINE void run(std::size_t first, std::size_t end, const double* slots,
                            double* out) const {
    for (const Step *step = steps_.data() + first, *last = steps_.data() + end; step < last;
         ++step) {
      const Pack scale = splat(slots[step->scale]);
      const double* source = slots + step->source;
      const int* target = targets_.data() + step->targets;
      for (int k = 0, count = step->packs; k < count; ++k) {
        double* to = out + target[k];
        store(to, load(to) + scale * load(source + kLanes * k));
      }
    }
  }

  // The adjoint of `run`, given the seeds of its array.
  FASTNAOMI_INLINE void reverse(std::size_t first, std::size_t end, const double* slots,
                                const double* out_seeds, double* seeds) const {
    for (std::size_t index = end; index > first; --index) {
      const Step step = steps_[index - 1];
      const Pack scale = splat(slots[step.scale]);
      const int* target = targets_.data() + step.targets;
      Pack scale_seed{};
      for (int k = 0; k < step.packs; ++k) {
        const Pack seed = load(out_seeds + target[k]);
        const int source = step.source + kLanes * k;
        scale_seed += seed * load(slots + source);
        store(seeds + source, load(seeds + source) + scale * seed);
      }
      seeds[step.scale] += sum(scale_seed);
    }
  }

 private:
  struct Step {
    int scale, source;  // slots
    int packs;
    std::size_t targets;  // where its own start
  };

  std::vector<Step> steps_;
  std::vector<int> targets_;
};

}  // namespace fastnaomi
