// Many terms of a sum that do the same operations on different numbers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "fastnaomi/tape/recording.hpp"

namespace fastnaomi::tmb {

using tape::Node;
using tape::Recording;

// A constant, or the place of an input in the point, for each row.
struct Column {
  double first = 0;
  std::vector<double> values;  // empty while every row has the first value

  bool varies() const { return !values.empty(); }
  double operator[](std::size_t row) const { return varies() ? values[row] : first; }

  void append(std::size_t row, double value) {
    if (row == 0) {
      first = value;
    } else if (varies() || value != first) {
      if (!varies()) values.assign(row, first);
      values.push_back(value);
    }
  }
};

struct RowGroup {
  Recording row;                // its result is the weighted term
  std::vector<Column> columns;  // one for each input of `row`: latent, then hyper, then constant
  std::size_t latent_columns = 0;
  std::size_t place_columns = 0;  // latent and hyper
  std::size_t size = 0;
};

// A rough cost, in calls of exp. Beside that, arithmetic in vector registers costs nothing.
inline std::size_t function_cost(Recording::Code code) {
  using namespace CppAD::graph;
  constexpr std::size_t kSpecialCost = 10;
  for (Recording::Code cheap :
       {add_graph_op, sub_graph_op, mul_graph_op, div_graph_op, neg_graph_op, azmul_graph_op,
        sum_graph_op, cexp_eq_graph_op, cexp_le_graph_op, cexp_lt_graph_op}) {
    if (code == cheap) return 0;
  }
  return code == atom4_graph_op || code == discrete_graph_op ? kSpecialCost : 1;
}

// The cost of a group's functions, as a multiple of their cost on the plain tape, where the rows
// that give a function the same arguments share one call. Values are told apart by hashes.
inline double function_repeats(const RowGroup& group) {
  using Hashes = std::vector<std::uint64_t>;  // of a value in each row; empty if all are the same
  const auto mix = [](std::uint64_t hash, std::uint64_t word) {
    hash = (hash + word) * 0x9e3779b97f4a7c15;
    return hash ^ (hash >> 32);
  };
  const Recording& row = group.row;
  std::vector<Hashes> hashes(row.size());
  for (std::size_t k = 0; k < group.columns.size(); ++k) {
    for (double value : group.columns[k].values) {
      std::memcpy(&hashes[k].emplace_back(), &value, sizeof value);
    }
  }
  std::size_t in_rows = 0;
  std::size_t on_tape = 0;
  for (auto n = static_cast<Node>(row.first_operation()); n < row.size(); ++n) {
    for (Node a : row.arguments_of(n)) {
      if (!hashes[a].empty()) hashes[n].resize(group.size);
      for (std::size_t i = 0; i < hashes[a].size(); ++i) {
        hashes[n][i] = mix(hashes[n][i], hashes[a][i]);
      }
    }
    const std::size_t cost = function_cost(row.code(n));
    if (cost == 0) continue;
    Hashes distinct = hashes[n];
    std::sort(distinct.begin(), distinct.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    in_rows += cost * hashes[n].size();
    on_tape += cost * distinct.size();
  }
  return on_tape == 0 ? 1 : static_cast<double>(in_rows) / static_cast<double>(on_tape);
}

}  // namespace fastnaomi::tmb
