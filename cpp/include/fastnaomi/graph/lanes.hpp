// Finds the nodes of a graph that can share a SIMD pack.
//
// A model such as Naomi does the same work for each of many parts, its districts. A node belongs
// to a part if the only latent values that it reads are that part's and the common ones. Nodes of
// different parts are of one kind if they apply the same kernel to inputs of the same kinds. Four
// of a kind, from four consecutive parts, are put side by side. The sums that link such packs then
// take one instruction for four parts: see graph/sum_packing.hpp.
//
// Only speed depends on this. Nodes that have no match are simply left in their own order.
#pragma once

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "fastnaomi/graph/graph.hpp"
#include "fastnaomi/simd/pack.hpp"

namespace fastnaomi {

class Lanes {
 public:
  static constexpr int kCommon = -1;  // the part of a variable that reads no part's values
  static constexpr int kMixed = -2;   // and of one that reads several parts'

  explicit Lanes(const Graph& graph) : parts_(graph.size(), kCommon), kinds_(graph.size()) {
    for (int v = 0; v < graph.size(); ++v) kinds_[v] = scramble(v);
    for (const auto& [first, count] : graph.blocks_by_part()) {
      for (int part = 0; part < count; ++part) {
        parts_[first + part] = part;
        kinds_[first + part] = scramble(first);
      }
    }
    for (const Graph::Node& node : graph.nodes()) classify(graph, node);
  }

  int part(int variable) const { return parts_[variable]; }

  // The same nodes, starting with all the whole packs.
  std::vector<int> arrange(const Graph& graph, const std::vector<int>& nodes) const {
    const auto variable = [&](int node) { return graph.nodes()[node].first_input; };
    std::unordered_map<Kind, std::size_t> numbers;
    std::vector<std::vector<int>> of_each_kind;
    std::vector<int> rest;
    for (int node : nodes) {
      if (part(variable(node)) < 0) {
        rest.push_back(node);
        continue;
      }
      const auto [where, added] = numbers.emplace(kinds_[variable(node)], of_each_kind.size());
      if (added) of_each_kind.emplace_back();
      of_each_kind[where->second].push_back(node);
    }
    std::vector<int> order;
    const auto part_of = [&](int node) { return part(variable(node)); };
    for (std::vector<int>& alike : of_each_kind) {
      std::sort(alike.begin(), alike.end(), [&](int a, int b) { return part_of(a) < part_of(b); });
      for (auto next = alike.begin(); next != alike.end();) {
        const bool whole = alike.end() - next >= kLanes && part_of(*next) % kLanes == 0 &&
                           part_of(next[kLanes - 1]) == part_of(*next) + kLanes - 1;
        const auto end = next + (whole ? kLanes : 1);
        std::vector<int>& list = whole ? order : rest;
        list.insert(list.end(), next, end);
        next = end;
      }
    }
    std::sort(rest.begin(), rest.end());
    order.insert(order.end(), rest.begin(), rest.end());
    return order;
  }

 private:
  using Kind = std::uint64_t;  // a hash

  // The output function of SplitMix64 (Steele, Lea and Flood 2014).
  static Kind scramble(Kind bits) {
    bits += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  }

  static int joined(int a, int b) {
    if (a == kCommon || b == kCommon) return a == kCommon ? b : a;
    return a == b ? a : kMixed;
  }

  void classify(const Graph& graph, const Graph::Node& node) {
    Kind kind = static_cast<Kind>(node.role);
    for (const char* letter = node.shape ? node.shape->name : ""; *letter; ++letter) {
      kind = 31 * kind + *letter;
    }
    int own_part = kCommon;
    for (int v = node.first_input; v < node.first_input + node.inputs(); ++v) {
      kind = scramble(kind);
      for (const Term& term : graph.terms(v)) {
        kind += kinds_[term.variable];  // a sum, so that the terms' order does not matter
        own_part = joined(own_part, parts_[term.variable]);
      }
    }
    // Nodes of one part that differ only in their constants are told apart by their order.
    if (own_part >= 0) kind = scramble(kind + seen_[scramble(kind) + own_part]++);
    for (int v = node.first_input; v < node.end(); ++v) {
      parts_[v] = own_part;
      kind = scramble(kind);
      kinds_[v] = kind;
    }
  }

  std::vector<int> parts_;
  std::vector<Kind> kinds_;
  std::unordered_map<Kind, int> seen_;
};

}  // namespace fastnaomi
