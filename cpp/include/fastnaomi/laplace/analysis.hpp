// Builds a Layout. Include this in exactly one source file of a program.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fastnaomi/laplace/dissection.hpp"
#include "fastnaomi/laplace/layout.hpp"
#include "fastnaomi/laplace/ordering.hpp"
#include "fastnaomi/laplace/tiling.hpp"

namespace fastnaomi {

// The rows below each column's diagonal, fill included, when `groups` are eliminated in turn.
inline std::vector<std::vector<int>> filled_columns(const Pattern& pattern,
                                                    const std::vector<std::vector<int>>& groups) {
  const int count = static_cast<int>(groups.size());
  std::vector<int> group_of(pattern.size()), seen(count, -1);
  for (int g = 0; g < count; ++g) {
    for (int member : groups[g]) group_of[member] = g;
  }
  std::vector<std::vector<int>> columns(count), children(count);
  for (int g = 0; g < count; ++g) {
    const auto reach = [&](int row) {
      if (row > g && std::exchange(seen[row], g) != g) columns[g].push_back(row);
    };
    for (int member : groups[g]) {
      for (int other : pattern.neighbours[member]) reach(group_of[other]);
    }
    for (int child : children[g]) {
      for (int row : columns[child]) reach(row);
    }
    if (columns[g].empty()) continue;
    children[*std::min_element(columns[g].begin(), columns[g].end())].push_back(g);
  }
  return columns;
}

inline double flops_of(const Pattern& pattern, const std::vector<std::vector<int>>& groups) {
  double flops = 0;
  for (const auto& rows : filled_columns(pattern, groups)) {
    flops += (rows.size() + 1.) * (rows.size() + 1.);
  }
  return flops;
}

Layout::Layout(Pattern structure) : pattern(std::move(structure)), size(pattern.size()) {
  std::vector<int> order = minimum_degree_order(pattern);
  std::vector<std::vector<int>> groups = tile_columns(pattern, order);
  const double flops = flops_of(pattern, groups);
  if (flops > 100. * groups.size()) {  // below that there is too little fill to gain from
    std::vector<int> dissected = Dissection::order(pattern);
    std::vector<std::vector<int>> other = tile_columns(pattern, dissected);
    if (flops_of(pattern, other) < flops) order.swap(dissected), groups.swap(other);
  }
  find_tiles(groups);
  find_tasks();
  groups.clear();
  for (int value : order) groups.push_back({value});
  useful_flops = flops_of(pattern, groups);
}

void Layout::find_tiles(const std::vector<std::vector<int>>& groups) {
  blocks = static_cast<int>(groups.size());
  position.resize(size);
  for (int block = 0; block < blocks; ++block) {
    width.push_back(static_cast<int>(groups[block].size()));
    for (int k = 0; k < width.back(); ++k) position[groups[block][k]] = kLanes * block + k;
  }
  std::vector<std::vector<int>> columns = filled_columns(pattern, groups);
  row_start.assign(blocks + 1, 0);
  for (int block = 0; block < blocks; ++block) {
    columns[block].push_back(block);
    std::sort(columns[block].begin(), columns[block].end());
    for (int row : columns[block]) ++row_start[row + 1];
  }
  for (int block = 0; block < blocks; ++block) row_start[block + 1] += row_start[block];
  tile_column.resize(row_start.back());
  std::vector<int> next = row_start;
  column_start.push_back(0);
  for (int block = 0; block < blocks; ++block) {
    for (int row : columns[block]) {
      tile_column[next[row]] = block;
      below.push_back({row, next[row]++});
    }
    column_start.push_back(static_cast<int>(below.size()));
  }
}

// Columns are factored in panels, a row at a time, so that a row is fetched from memory once for
// the whole panel.
void Layout::find_tasks() {
  constexpr int kPanel = 16;
  std::vector<std::vector<int>> in_row(kPanel, std::vector<int>(blocks, -1));
  for (int first = 0; first < blocks; first += kPanel) {
    const int last = std::min(first + kPanel, blocks);
    const auto mark_rows = [&](bool present) {
      for (int row = first; row < last; ++row) {
        for (int t = row_start[row]; t < diagonal(row); ++t) {
          in_row[row - first][tile_column[t]] = present ? t : -1;
        }
      }
    };
    mark_rows(true);
    std::vector<Below> panel(below.begin() + column_start[first],
                             below.begin() + column_start[last]);
    std::sort(panel.begin(), panel.end(), [](Below a, Below b) { return a.tile < b.tile; });
    for (const auto [row, tile] : panel) {
      const int column = tile_column[tile];
      const std::size_t first_run = runs.size();
      for (int left = tile_at(row, tile_column[row_start[column]]); left < tile; ++left) {
        const int right = in_row[column - first][tile_column[left]];
        if (right < 0) continue;
        const bool extends = runs.size() > first_run &&
                             runs.back().left + runs.back().length == left &&
                             runs.back().right + runs.back().length == right;
        if (!extends) runs.push_back({left, right, 0});
        ++runs.back().length;
        ++products;
      }
      tasks.push_back({tile, static_cast<int>(runs.size())});
    }
    mark_rows(false);
  }
}

}  // namespace fastnaomi
