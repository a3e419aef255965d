// Builds a Layout. Include this in exactly one source file of a program.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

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

Layout::Layout(Pattern structure) : pattern(std::move(structure)), size(pattern.size()) {
  const std::vector<int> order = minimum_degree_order(pattern);
  std::vector<std::vector<int>> singles;
  for (int value : order) singles.push_back({value});
  for (const auto& rows : filled_columns(pattern, singles)) {
    useful_flops += (rows.size() + 1.) * (rows.size() + 1.);
  }
  find_tiles(tile_columns(pattern, order));
  find_runs();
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
      below.push_back({row, next[row]++, 0});
    }
    column_start.push_back(static_cast<int>(below.size()));
  }
}

void Layout::find_runs() {
  std::vector<int> in_row(blocks, -1);
  for (int column = 0; column < blocks; ++column) {
    for (int t = row_start[column]; t < diagonal(column); ++t) in_row[tile_column[t]] = t;
    const int first_column = tile_column[row_start[column]];
    for (int k = column_start[column]; k < column_start[column + 1]; ++k) {
      const std::size_t first_run = runs.size();
      for (int left = tile_at(below[k].row, first_column); left < below[k].tile; ++left) {
        const int right = in_row[tile_column[left]];
        if (right < 0) continue;
        const bool extends = runs.size() > first_run &&
                             runs.back().left + runs.back().length == left &&
                             runs.back().right + runs.back().length == right;
        if (!extends) runs.push_back({left, right, 0});
        ++runs.back().length;
        ++products;
      }
      below[k].runs_end = static_cast<int>(runs.size());
    }
    for (int t = row_start[column]; t < diagonal(column); ++t) in_row[tile_column[t]] = -1;
  }
}

}  // namespace fastnaomi
