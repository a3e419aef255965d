// Adds to an ExpressionGraph the nodes of a result's gradient and of its sparse latent Hessian.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "fastnaomi/tape/rules.hpp"

namespace fastnaomi::tape {

struct Derivatives {
  std::vector<Node> gradient;  // by input
  std::vector<Node> entries;   // of the lower triangle
  std::vector<int> rows, columns;
};

// The gradient is found by reverse mode (Griewank and Walther 2008, Evaluating Derivatives), which
// leaves each node v its adjoint df/dv.
//
// The Hessian is found by edge pushing (Gower and Mello 2012, Optimization Methods and Software
// 27(2)). A symmetric matrix W over the nodes starts empty, and the nodes are eliminated last to
// first. With grad v = sum_i d_i grad a_i, eliminating v does
//
//   W(a_i, p)   += d_i W(v, p)                               for every other node p
//   W(a_i, a_j) += d_i d_j W(v, v) + df/dv d2v/(da_i da_j)
//
// and what is left on the inputs is the Hessian. The a_i are usually v's arguments. But a long sum
// of terms that share few inputs would fill W with the square of its length, so its gradient is
// written in the inputs at once.
class Differentiator {
 public:
  static Derivatives run(ExpressionGraph& graph, Node result) {
    return Differentiator(graph).derive(result);
  }

 private:
  struct Weighted {
    Node node, weight;
  };
  struct Contribution {
    Node node;
    Operands term;
  };
  using Expansion = std::vector<Weighted>;

  static constexpr std::size_t kLongSumArguments = 6;  // arguments that make a sum long
  static constexpr std::size_t kInputsPerTerm = 4;     // beyond this, its terms share too little
  static constexpr std::size_t kNodesPerTerm = 256;    // bounds the search for its inputs

  explicit Differentiator(ExpressionGraph& graph)
      : graph_(graph),
        two_(graph.constant(2)),
        pending_(graph.size()),
        edges_(graph.size()),
        counts_(graph.size(), 0),
        seen_(graph.size(), false) {}

  Node times(Node a, Node b) { return graph_.product(Op::kStrongZeroSum, a, b); }

  // Calls visit(argument, partial) for each use of an argument that can vary.
  template <class Visit>
  void for_each_partial(Node n, bool latent_only, Visit visit) {
    const auto varies = [&](Node a) {
      return latent_only ? graph_.uses_latent(a) : graph_.uses_parameter(a);
    };
    if (is_sum(graph_.op(n))) {
      for (std::size_t i = 0; i < graph_.terms(n).size(); ++i) {
        const Operands t = graph_.terms(n).first[i];
        if (varies(t.a)) visit(t.a, t.b);
        if (varies(t.b)) visit(t.b, t.a);
      }
    } else if (graph_.op(n) == Op::kExternal) {
      const auto in = graph_.call_arguments(n);
      for (std::size_t i = 0; i < in.size(); ++i) {
        if (varies(in[i])) visit(in[i], graph_.call_partial(n, i));
      }
    } else if (is_smooth(graph_.op(n))) {
      const Operands t = *graph_.terms(n).first;
      for (auto [argument, which] : {std::pair(t.a, Partial::kA), std::pair(t.b, Partial::kB)}) {
        const Node d = varies(argument) ? partial(graph_, n, which) : graph_.zero();
        if (d != graph_.zero()) visit(argument, d);
      }
    }
  }

  // One step of a reverse pass: sums what n has received, and hands it on to n's arguments.
  Node pull_back(Node n, bool latent_only) {
    std::vector<Operands> received = std::move(pending_[n]);
    pending_[n].clear();
    const Node adjoint = graph_.sum(Op::kStrongZeroSum, received.data(), received.size());
    if (adjoint == graph_.zero()) return adjoint;
    for_each_partial(n, latent_only, [&](Node a, Node d) { pending_[a].push_back({adjoint, d}); });
    return adjoint;
  }

  // Sums the contributions to each node, by a counting sort.
  Expansion collect(const std::vector<Contribution>& contributions) {
    Expansion sums;
    for (const Contribution& c : contributions) {
      if (counts_[c.node]++ == 0) sums.push_back({c.node, 0});
    }
    std::size_t offset = 0;
    for (const Weighted& s : sums) offset += std::exchange(counts_[s.node], offset);
    sorted_.resize(contributions.size());
    for (const Contribution& c : contributions) sorted_[counts_[c.node]++] = c.term;
    offset = 0;
    for (Weighted& s : sums) {
      const std::size_t end = std::exchange(counts_[s.node], 0);
      s.weight = graph_.sum(Op::kStrongZeroSum, sorted_.data() + offset, end - offset);
      offset = end;
    }
    const auto vanishes = [&](Weighted s) { return s.weight == graph_.zero(); };
    sums.erase(std::remove_if(sums.begin(), sums.end(), vanishes), sums.end());
    return sums;
  }

  // The nodes between the latent inputs and n, last first; or none, if there are too many.
  std::vector<Node> few_ancestors(Node n, std::size_t width) {
    std::vector<Node> found{n};
    std::size_t inputs = 0;
    const auto few = [&] {
      return inputs <= kInputsPerTerm * width && found.size() <= kNodesPerTerm * width;
    };
    for (std::size_t i = 0; i < found.size() && few(); ++i) {
      for (Operands t : graph_.terms(found[i])) {
        for (Node a : {t.a, t.b}) {
          if (!graph_.uses_latent(a) || seen_[a]) continue;
          seen_[a] = true;
          found.push_back(a);
          inputs += graph_.op(a) == Op::kInput;
        }
      }
    }
    for (Node a : found) seen_[a] = false;
    if (!few()) return {};
    std::sort(found.begin(), found.end(), std::greater<>());
    return found;
  }

  Expansion expand(Node n) {
    std::vector<Contribution> uses;
    for_each_partial(n, true, [&](Node a, Node d) { uses.push_back({a, {graph_.one(), d}}); });
    Expansion arguments = collect(uses);
    if (arguments.size() < kLongSumArguments) return arguments;
    const std::vector<Node> ancestors = few_ancestors(n, arguments.size());
    if (ancestors.empty()) return arguments;

    Expansion inputs;
    pending_[n].push_back({graph_.one(), graph_.one()});
    for (Node a : ancestors) {
      const Node d = pull_back(a, true);
      if (graph_.op(a) == Op::kInput && d != graph_.zero()) inputs.push_back({a, d});
    }
    return inputs;
  }

  void add_entry(Node i, Node j, Operands term) {
    edges_[std::max(i, j)].push_back({std::min(i, j), term});
  }

  // Adds to both W(i, j) and W(j, i), which may be one entry.
  void add_pair(Node i, Node j, Node a, Node b) {
    add_entry(i, j, {i == j ? times(two_, a) : a, b});
  }

  Expansion take_edges(Node n) { return collect(std::exchange(edges_[n], {})); }

  void push_edges(Node n) {
    const Expansion edges = take_edges(n);
    if (edges.empty()) return;
    const Expansion parts = expand(n);
    for (const auto& [other, w] : edges) {
      for (std::size_t i = 0; i < parts.size(); ++i) {
        if (other != n) {
          add_pair(parts[i].node, other, parts[i].weight, w);
          continue;
        }
        const Node scaled = times(parts[i].weight, w);
        for (std::size_t j = 0; j <= i; ++j) {
          add_entry(parts[i].node, parts[j].node, {scaled, parts[j].weight});
        }
      }
    }
  }

  void create_call_edges(Node n, Node adjoint) {
    const auto in = graph_.call_arguments(n);
    for (std::size_t i = 0; i < in.size(); ++i) {
      if (!graph_.uses_latent(in[i])) continue;
      const Node first = graph_.call_partial(n, i);
      add_entry(in[i], in[i], {adjoint, graph_.call_partial(first, i)});
      for (std::size_t j = 0; j < i; ++j) {
        if (graph_.uses_latent(in[j]))
          add_pair(in[i], in[j], graph_.call_partial(first, j), adjoint);
      }
    }
  }

  void create_edges(Node n, Node adjoint) {
    if (graph_.op(n) == Op::kExternal) return create_call_edges(n, adjoint);
    const bool sum = is_sum(graph_.op(n));
    if (!sum && !is_smooth(graph_.op(n))) return;
    for (std::size_t i = 0; i < graph_.terms(n).size(); ++i) {
      const auto [a, b] = graph_.terms(n).first[i];
      const bool in_a = graph_.uses_latent(a);
      const bool in_b = graph_.uses_latent(b);
      if (in_a && in_b) {
        add_pair(a, b, sum ? graph_.one() : partial(graph_, n, Partial::kAB), adjoint);
      }
      if (!sum && in_a) add_entry(a, a, {adjoint, partial(graph_, n, Partial::kAA)});
      if (!sum && in_b) add_entry(b, b, {adjoint, partial(graph_, n, Partial::kBB)});
    }
  }

  Derivatives derive(Node result) {
    std::vector<Node> adjoints(pending_.size());
    pending_[result].push_back({graph_.one(), graph_.one()});
    for (auto n = static_cast<Node>(adjoints.size()); n-- > 0;) adjoints[n] = pull_back(n, false);

    for (auto n = static_cast<Node>(adjoints.size()); n-- > graph_.input_size();) {
      if (!graph_.uses_latent(n)) continue;
      push_edges(n);
      if (adjoints[n] != graph_.zero()) create_edges(n, adjoints[n]);
    }

    Derivatives out;
    adjoints.resize(graph_.input_size());
    out.gradient = std::move(adjoints);
    for (Node row = 0; row < graph_.latent_size(); ++row) {
      Expansion entries = take_edges(row);
      std::sort(entries.begin(), entries.end(), [](auto l, auto r) { return l.node < r.node; });
      // The diagonal is always in the pattern, so that a solver can damp it.
      if (entries.empty() || entries.back().node != row) entries.push_back({row, graph_.zero()});
      for (const auto& [column, weight] : entries) {
        out.rows.push_back(static_cast<int>(row));
        out.columns.push_back(static_cast<int>(column));
        out.entries.push_back(weight);
      }
    }
    return out;
  }

  ExpressionGraph& graph_;
  Node two_;
  std::vector<std::vector<Operands>> pending_;    // the terms of each node's adjoint
  std::vector<std::vector<Contribution>> edges_;  // the terms of W, kept at the later node
  std::vector<std::size_t> counts_;               // all zero between calls of collect
  std::vector<bool> seen_;                        // all false between calls of few_ancestors
  std::vector<Operands> sorted_;
};

}  // namespace fastnaomi::tape
