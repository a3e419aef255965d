// The Hessian by edge pushing (Gower and Mello 2012, Optimization Methods and Software 27(2)),
// worked out once as a list of products.
//
// The kernels' weighted Hessians form a quadratic form in the graph's variables. Substituting
// each variable by what it reads, last to first, leaves a form in x alone. A long sum would make
// that form dense in its elements, so the long sums h stay as they are:
//
//   H = Hxx + Hxh J + J' Hhx + J' Hhh J,   J = dh/dx = Jhx + Jhh J.
//
// This file finds Hxx, Hhx, Hhh, Jhx and Jhh; graph/assembly.hpp does the dense part. A row of J
// is found by the same substitution, as the form's cross term with a marker variable.
#pragma once

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "fastnaomi/graph/entry_slots.hpp"
#include "fastnaomi/graph/pipeline.hpp"

namespace fastnaomi {

// Each number lives in a slot of one array, which starts with the pipeline's derivatives.
struct PushedForm {
  struct Coefficient {
    int index;  // of a latent value or a long sum
    int slot;
  };
  struct Entry {
    int row, column, slot;
  };
  struct LongSum {
    std::vector<Coefficient> slope_latent, slope_sums;  // Jhx, Jhh
    std::vector<Coefficient> cross_latent, cross_sums;  // Hhx, Hhh
  };
  struct Total {
    std::vector<int> members;
    int slot;
  };

  std::vector<Entry> entries;      // Hxx, lower triangle
  std::vector<LongSum> long_sums;  // each reads only earlier ones
  std::vector<Total> totals;
  SumList scalar_sums;
  int one = 0;  // the slot that holds 1
  int slot_count = 0;
};

class EdgePusher {
 public:
  static PushedForm push(const Graph& graph, const Pipeline& pipeline) {
    EdgePusher pusher(graph, pipeline);
    for (auto n = pipeline.order.rbegin(); n != pipeline.order.rend(); ++n) pusher.push_node(*n);
    pusher.collect();
    pusher.form_.slot_count = pusher.slots_.count();
    return std::move(pusher.form_);
  }

 private:
  // coefficient * v[slot]. Multiples are carried along, and not worked out, for as long as
  // possible.
  struct Multiple {
    int slot;
    double coefficient = 1;
  };
  struct Pending {
    int other;
    SumTerm term;
  };
  struct Edge {
    int variable;
    Multiple slope;
  };
  using Purpose = EntrySlots::Purpose;

  EdgePusher(const Graph& graph, const Pipeline& pipeline)
      : graph_(graph),
        pipeline_(pipeline),
        slots_(graph, pipeline),
        kept_(graph.size(), kEliminated) {
    form_.one = slots_.take_single();
    for (int i = 0; i < graph.latent_size(); ++i) kept_[i] = i;
    for (const Graph::Node& node : graph.nodes()) {
      const int v = node.first_input;
      if (node.role == Graph::Role::kLongSum && graph.depends_on_latent(v)) {
        kept_[v] = static_cast<int>(form_.long_sums.size());
        form_.long_sums.emplace_back();
        slots_.add_marker_of(v);
      } else if (node.role == Graph::Role::kTotal) {
        kept_[v] = kTotal;
      }
    }
    kept_.resize(graph.size() + form_.long_sums.size(), kMarker);
    pending_.resize(kept_.size());

    ranks_.resize(kept_.size());
    std::iota(ranks_.begin(), ranks_.end(), 0);
    int rank = static_cast<int>(ranks_.size());
    for (int n : pipeline.order) {
      for (int v = graph.nodes()[n].first_input; v < graph.nodes()[n].end(); ++v) {
        if (kept_[v] == kEliminated) ranks_[v] = rank++;
      }
    }
  }

  void push_node(int n) {
    const Graph::Node& node = graph_.nodes()[n];
    const int first = node.first_input;
    if (!node.shape) {
      if (kept_[first] == kEliminated) return eliminate(first, linear_edges(first));
      if (kept_[first] == kTotal) return;
      for (const Edge& edge : linear_edges(first)) {
        add(graph_.size() + kept_[first], edge.variable, term_of(edge.slope));
      }
      return;
    }
    const Pipeline::Placement& place = pipeline_.placements[n];
    for (int o = node.shape->outputs - 1; o >= 0; --o) {
      edges_.clear();
      int slot = place.first;
      for (const auto [output, input] : place.kernel->first_at) {
        if (output == o && active(first + input)) edges_.push_back({first + input, {slot}});
        slot += kWidth;
      }
      eliminate(node.first_output() + o, edges_);
    }
    int slot = place.second;
    for (const auto [a, b] : place.kernel->second_at) {
      if (active(first + a) && active(first + b)) add(first + a, first + b, {slot});
      slot += kWidth;
    }
    for (int v = node.first_output() - 1; v >= first; --v) eliminate(v, linear_edges(v));
  }

  bool active(int variable) const { return graph_.depends_on_latent(variable); }

  const std::vector<Edge>& linear_edges(int variable) {
    edges_.clear();
    for (const Term& term : graph_.terms(variable)) {
      if (active(term.variable)) edges_.push_back({term.variable, {form_.one, term.coefficient}});
    }
    return edges_;
  }

  void eliminate(int variable, const std::vector<Edge>& edges) {
    settle(variable, [&](int other, const std::vector<SumTerm>& terms) {
      const Multiple entry = sum_of(terms, variable, other, Purpose::kEntry);
      for (std::size_t p = 0; p < edges.size(); ++p) {
        const Edge& edge = edges[p];
        SumTerm moved = product(entry, edge.slope);
        if (other != variable) {
          if (edge.variable == other) moved.coefficient *= 2;
          add(edge.variable, other, moved);
          continue;
        }
        const Multiple half_way = sum_of({moved}, variable, edge.variable, Purpose::kHalfWay);
        for (std::size_t q = 0; q <= p; ++q) {
          add(edge.variable, edges[q].variable, product(half_way, edges[q].slope));
        }
      }
    });
  }

  // An entry waits with whichever of its variables is eliminated first.
  void add(int a, int b, const SumTerm& term) {
    if (ranks_[a] < ranks_[b]) std::swap(a, b);
    pending_[a].push_back({b, term});
  }

  static SumTerm term_of(Multiple multiple) {
    return {multiple.slot, SumTerm::kNoWeight, multiple.coefficient};
  }

  SumTerm product(Multiple left, Multiple right) const {
    if (left.slot == form_.one) std::swap(left, right);
    const int weight = right.slot == form_.one ? SumTerm::kNoWeight : right.slot;
    return {left.slot, weight, left.coefficient * right.coefficient};
  }

  // Hands over each of a variable's entries: its other variable, and the terms that add up to it.
  template <class Use>
  void settle(int variable, Use use) {
    std::vector<Pending> list = std::move(pending_[variable]);
    std::sort(list.begin(), list.end(), [](const Pending& a, const Pending& b) {
      return std::tie(a.other, a.term.value, a.term.weight) <
             std::tie(b.other, b.term.value, b.term.weight);
    });
    for (auto next = list.begin(); next != list.end();) {
      const int other = next->other;
      terms_.clear();
      for (; next != list.end() && next->other == other; ++next) {
        const SumTerm& term = next->term;
        if (!terms_.empty() && terms_.back().value == term.value &&
            terms_.back().weight == term.weight) {
          terms_.back().coefficient += term.coefficient;
        } else {
          terms_.push_back(term);
        }
      }
      use(other, terms_);
    }
  }

  Multiple sum_of(const std::vector<SumTerm>& terms, int a, int b, Purpose purpose) {
    if (terms.size() == 1 && !terms[0].is_product()) return {terms[0].value, terms[0].coefficient};
    return {new_sum(terms, a, b, purpose)};
  }

  int slot_of(const std::vector<SumTerm>& terms, int a, int b) {
    const Multiple entry = sum_of(terms, a, b, Purpose::kEntry);
    return entry.coefficient == 1 ? entry.slot : new_sum(terms, a, b, Purpose::kEntry);
  }

  int new_sum(const std::vector<SumTerm>& terms, int a, int b, Purpose purpose) {
    const auto [slot, form] = slots_.take(a, b, purpose);
    form_.scalar_sums.add(slot, terms, form);
    return slot;
  }

  void collect() {
    const int latent = graph_.latent_size();
    for (int v = 0; v < static_cast<int>(kept_.size()); ++v) {
      settle(v, [&](int other, const std::vector<SumTerm>& terms) {
        const int slot = slot_of(terms, v, other);
        if (kept_[v] == kTotal || kept_[other] == kTotal) {
          if (other != v) throw std::logic_error("a block's total meets another latent input");
          form_.totals.push_back({{}, slot});
          for (const Term& term : graph_.terms(v)) {
            form_.totals.back().members.push_back(term.variable);
          }
        } else if (v < latent) {
          form_.entries.push_back({v, other, slot});
        } else if (kept_[v] == kMarker) {
          PushedForm::LongSum& long_sum = form_.long_sums[v - graph_.size()];
          (other < latent ? long_sum.slope_latent : long_sum.slope_sums)
              .push_back({kept_[other], slot});
        } else if (other < latent) {
          form_.long_sums[kept_[v]].cross_latent.push_back({other, slot});
        } else {
          form_.long_sums[kept_[v]].cross_sums.push_back({kept_[other], slot});
          if (other != v) form_.long_sums[kept_[other]].cross_sums.push_back({kept_[v], slot});
        }
      });
    }
  }

  static constexpr int kEliminated = -1;
  static constexpr int kTotal = -2;
  static constexpr int kMarker = -3;

  const Graph& graph_;
  const Pipeline& pipeline_;
  EntrySlots slots_;
  std::vector<int> kept_;   // a variable's index among the latent values or long sums, or its kind
  std::vector<int> ranks_;  // highest for the variable that is eliminated first
  std::vector<std::vector<Pending>> pending_;
  PushedForm form_;
  std::vector<Edge> edges_;     // scratch
  std::vector<SumTerm> terms_;  // scratch
};

}  // namespace fastnaomi
