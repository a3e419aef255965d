// Builds the Hessian's tiles from the kernels' derivatives, and runs that backwards.
//
// The wide sums' rows are dense in packs of four neighbouring columns. With B = Hhh J + Hhx,
// the Hessian is Hxx + J' B + Hxh J, and each tile is a sum of outer products of packs.
#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "fastnaomi/graph/pushing.hpp"
#include "fastnaomi/laplace/hessian.hpp"

namespace fastnaomi {

class Assembly {
 public:
  Assembly(PushedForm form, const Layout& layout)
      : constants_(std::move(form.constants)),
        one_(form.one),
        cell_count_(kLanes * pack_count(form.cell_count)) {
    for (const auto& entry : form.entries) {
      entries_.push_back({layout.offset(entry.row, entry.column), entry.cell,
                          entry.row == entry.column ? 1.f : 2.f});
    }
    std::sort(entries_.begin(), entries_.end(),
              [](const Entry& a, const Entry& b) { return a.offset < b.offset; });
    for (const auto& total : form.totals) totals_.push_back(total.cell);

    std::vector<Row> slopes;
    for (const auto& wide : form.wides) {
      slopes.push_back(combine(pack(wide.slope_latent, form, layout), wide.slope_wide, slopes));
    }
    std::vector<std::vector<Pair>> products(layout.tile_count());
    for (std::size_t h = 0; h < slopes.size(); ++h) {
      const Row cross = pack(form.wides[h].cross_latent, form, layout);
      add_outer(slopes[h], combine(cross, form.wides[h].cross_wide, slopes), layout, products);
      add_outer(cross, slopes[h], layout, products);
    }
    for (int tile = 0; tile < layout.tile_count(); ++tile) {
      tile_sums_.push_back(
          {layout.on_diagonal(tile) ? 1 : 2, static_cast<int>(products[tile].size())});
      tile_terms_.insert(tile_terms_.end(), products[tile].begin(), products[tile].end());
    }
    program_ = form.program.finish();
  }

  // Makes room after the chain's derivatives, and fills the constant cells.
  void prepare(Buffer& cells) const {
    cells.resize(cell_count_);
    for (const auto& [cell, value] : constants_) cells[cell] = value;
  }

  void run(double* cells, Hessian& out) const {
    program_.run(cells, cells);
    double* tiles = out.tiles.data();
    vectorised([=] { run_packs(cells); });
    vectorised([=] { run_tiles(cells, tiles); });
    for (const Entry& entry : entries_) tiles[entry.offset] += cells[entry.cell];
    for (std::size_t k = 0; k < totals_.size(); ++k) out.totals[k] = cells[totals_[k]];
  }

  // Fills `seeds` with the derivative of tr(weights H) by each cell.
  void reverse(const double* cells, const Hessian& weights, Buffer& seed_cells) const {
    seed_cells.assign(cell_count_, 0.0);
    double* seeds = seed_cells.data();
    const double* tiles = weights.tiles.data();
    for (std::size_t k = 0; k < totals_.size(); ++k) seeds[totals_[k]] += weights.totals[k];
    for (const Entry& entry : entries_) seeds[entry.cell] += entry.copies * tiles[entry.offset];
    vectorised([=] { reverse_tiles(cells, tiles, seeds); });
    vectorised([=] { reverse_packs(cells, seeds); });
    program_.reverse(cells, seeds);
  }

  // Roughly, in cycles.
  double cost() const {
    return program_.size() + 3. * pack_terms_.size() + 6. * tile_terms_.size();
  }

 private:
  struct Pair {
    int first, second;
  };
  struct Entry {
    std::size_t offset;
    int cell;
    float copies;  // in the whole symmetric matrix
  };
  using Row = std::map<int, int>;  // tile column -> the cell where its pack starts

  int new_pack() { return std::exchange(cell_count_, cell_count_ + kLanes); }

  Row pack(const std::vector<PushedForm::Cell>& cells, PushedForm& form, const Layout& layout) {
    Row row;
    for (const auto& [index, cell] : cells) {
      const int position = layout.position[index];
      const auto [where, added] = row.emplace(position / kLanes, 0);
      if (added) where->second = new_pack();
      form.program.add(where->second + position % kLanes, {{cell, Program::kUnit}},
                       form.last_level + 1);
    }
    return row;
  }

  // start + the sum of cell * rows[index]
  Row combine(Row start, const std::vector<PushedForm::Cell>& scales,
              const std::vector<Row>& rows) {
    std::map<int, std::vector<Pair>> sums;
    for (const auto& [index, cell] : scales) {
      for (const auto& [column, source] : rows[index]) sums[column].push_back({cell, source});
    }
    for (auto& [column, terms] : sums) {
      if (start.count(column)) terms.push_back({one_, start[column]});
      start[column] = new_pack();
      pack_sums_.push_back({start[column], static_cast<int>(terms.size())});
      pack_terms_.insert(pack_terms_.end(), terms.begin(), terms.end());
    }
    return start;
  }

  static void add_outer(const Row& left, const Row& right, const Layout& layout,
                        std::vector<std::vector<Pair>>& products) {
    for (const auto& [row, a] : left) {
      for (const auto& [column, b] : right) {
        if (column > row) break;
        products[layout.tile_at(row, column)].push_back({a, b});
      }
    }
  }

  void run_packs(double* cells) const {
    const Pair* term = pack_terms_.data();
    for (const auto [target, count] : pack_sums_) {
      Pack total{};
      for (int k = 0; k < count; ++k, ++term) {
        total += cells[term->first] * load(cells + term->second);
      }
      store(cells + target, total);
    }
  }

  void run_tiles(const double* cells, double* tile) const {
    const Pair* term = tile_terms_.data();
    for (const Pair sums : tile_sums_) {
      Tile total{};
      for (int k = 0; k < sums.second; ++k, ++term) {
        total.add_outer(load(cells + term->first), cells + term->second);
      }
      total.write(tile);
      tile += kTileSize;
    }
  }

  void reverse_tiles(const double* cells, const double* tile, double* seeds) const {
    const Pair* term = tile_terms_.data();
    for (const auto [copies, count] : tile_sums_) {
      if (count > 0) {
        const Tile weight = Tile::read(tile).scaled(copies), flipped = weight.transposed();
        for (int k = 0; k < count; ++k, ++term) {
          double *a = seeds + term->first, *b = seeds + term->second;
          store(a, load(a) + weight.times(cells + term->second));
          store(b, load(b) + flipped.times(cells + term->first));
        }
      }
      tile += kTileSize;
    }
  }

  void reverse_packs(const double* cells, double* seeds) const {
    const Pair* term = pack_terms_.data() + pack_terms_.size();
    for (auto row = pack_sums_.rbegin(); row != pack_sums_.rend(); ++row) {
      const Pack seed = load(seeds + row->first);
      for (int k = 0; k < row->second; ++k) {
        --term;
        seeds[term->first] += sum(seed * load(cells + term->second));
        store(seeds + term->second, load(seeds + term->second) + cells[term->first] * seed);
      }
    }
  }

  std::vector<std::pair<int, double>> constants_;
  int one_, cell_count_;
  Program program_;
  std::vector<Pair> pack_sums_, pack_terms_;  // (target, terms); (scale, pack)
  std::vector<Pair> tile_sums_, tile_terms_;  // (copies, terms); (rows' pack, columns' pack)
  std::vector<Entry> entries_;
  std::vector<int> totals_;
};

}  // namespace fastnaomi
