// The loops that add panels of outer products, forwards and backwards.
#include <algorithm>

#include "fastnaomi/graph/outer_products.hpp"
#include "fastnaomi/simd/dispatch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

namespace {

using Update = OuterProducts::Update;

constexpr std::ptrdiff_t kAhead = 4;  // updates, whose tiles are prefetched

// One panel's dense block. In the reverse pass it has a second array, for its seeds.
struct Block {
  double* values;
  double* seeds;
  int stride;

  FASTNAOMI_INLINE void add_pair(const Update& update, double* tiles) const {
    double* upper = tiles + kTileSize * update.tile;
    double* lower = tiles + kTileSize * update.partner;
    TilePair both{Tile::read(upper), Tile::read(lower)};
    const double* left = values + update.left;
    const double* right = values + update.right;
    for (int k = 0; k < stride; k += kLanes) {
      both.add_outer(load(left + k), load(left + stride + k), right + k);
    }
    both.upper.write(upper);
    both.lower.write(lower);
  }

  FASTNAOMI_INLINE void add_single(const Update& update, double* tiles) const {
    double* out = tiles + kTileSize * update.tile;
    Tile total = Tile::read(out);
    for (int k = 0; k < stride; k += kLanes) {
      total.add_outer(load(values + update.left + k), values + update.right + k);
    }
    total.write(out);
  }

  FASTNAOMI_INLINE void reverse_pair(const Update& update, const double* weights) const {
    const Tile upper = Tile::read(weights + kTileSize * update.tile);
    const Tile lower = Tile::read(weights + kTileSize * update.partner);
    const double* right = values + update.right;
    double* out = seeds + update.left;
    for (int k = 0; k < stride; k += kLanes) {
      const Pack above = upper.add_times(load(out + k), right + k);
      const Pack below = lower.add_times(load(out + stride + k), right + k);
      store(out + k, above);
      store(out + stride + k, below);
    }
    const Tile above = upper.transposed();
    const Tile below = lower.transposed();
    const double* left = values + update.left;
    out = seeds + update.right;
    for (int k = 0; k < stride; k += kLanes) {
      store(out + k,
            above.add_times(load(out + k), left + k) + below.add_times(Pack{}, left + stride + k));
    }
  }

  FASTNAOMI_INLINE void reverse_single(const Update& update, const Tile& weight) const {
    const Tile flipped = weight.transposed();
    for (int k = 0; k < stride; k += kLanes) {
      const int left = update.left + k;
      const int right = update.right + k;
      store(seeds + left, weight.add_times(load(seeds + left), values + right));
      store(seeds + right, flipped.add_times(load(seeds + right), values + left));
    }
  }
};

FASTNAOMI_INLINE void prefetch_tiles(const double* tiles, const Update* next, const Update* end) {
  if (end - next <= kAhead) return;
  prefetch(tiles, next[kAhead].tile);
  prefetch(tiles, next[kAhead].partner);
}

}  // namespace

void OuterProducts::add_to(const double* slots, double* scratch, double* tiles) const {
  vectorised([this, slots, scratch, tiles] {
    const Update* const first = updates_.data();
    const Update* const last = first + updates_.size();
    const Update* next = first;
    std::size_t addition = 0;
    for (const Panel panel : panels_) {
      std::fill_n(scratch, panel.block_size, 0.0);
      additions_.run(addition, panel.additions_end, slots, scratch);
      addition = panel.additions_end;
      const Block block{scratch, nullptr, kLanes * panel.depth};
      for (; next < first + panel.pairs_end; ++next) {
        prefetch_tiles(tiles, next, last);
        block.add_pair(*next, tiles);
      }
      for (; next < first + panel.diagonals_end; ++next) block.add_single(*next, tiles);
    }
  });
}

// A tile off the diagonal stands for two in the whole matrix. So the diagonal's weights are
// halved, and all the block's seeds doubled at the end.
void OuterProducts::reverse(const double* slots, const double* weights, double* scratch,
                            double* seeds) const {
  vectorised([this, slots, weights, scratch, seeds] {
    const Update* const first = updates_.data();
    const Update* const last = first + updates_.size();
    const Update* next = first;
    std::size_t addition = 0;
    for (const Panel panel : panels_) {
      std::fill_n(scratch, 2 * panel.block_size, 0.0);
      additions_.run(addition, panel.additions_end, slots, scratch);
      const Block block{scratch, scratch + panel.block_size, kLanes * panel.depth};
      for (; next < first + panel.pairs_end; ++next) {
        prefetch_tiles(weights, next, last);
        block.reverse_pair(*next, weights);
      }
      for (; next < first + panel.diagonals_end; ++next) {
        const double share = next < first + panel.singles_end ? 1 : 0.5;
        block.reverse_single(*next, Tile::read(weights + kTileSize * next->tile).scaled(share));
      }
      for (int k = 0; k < panel.block_size; k += kLanes) {
        store(block.seeds + k, 2 * load(block.seeds + k));
      }
      additions_.reverse(addition, panel.additions_end, slots, block.seeds, seeds);
      addition = panel.additions_end;
    }
  });
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
