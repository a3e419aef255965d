// Lays out the live nodes of an ExpressionGraph in the order in which they are evaluated.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "fastnaomi/tape/rules.hpp"

namespace fastnaomi::tape {

// Every value has a slot: the inputs, the constants, then the segments in turn.
//
// Stage s holds what its outputs need beyond the earlier stages. It has two segments: 2s depends
// on the hyperparameters alone, and 2s + 1 on latent values too. One more stage at the end holds
// the partial derivatives that only a reverse pass needs.
struct Program {
  // Consecutive slots with the same operation and `width` terms each. A function has two terms:
  // its arguments, and its partial derivatives in them. An external call has two of each.
  struct Run {
    Op op;
    std::uint32_t width, count;
  };

  struct Segment {
    Node first_slot = 0;
    Node end_slot = 0;
    std::vector<Run> runs;
    std::vector<Operands> terms;
  };

  std::size_t latent_size = 0;
  std::size_t input_size = 0;
  External external = nullptr;
  std::vector<double> constants;
  std::vector<Segment> segments;
  std::vector<std::vector<Node>> outputs;  // slots, by stage

  std::size_t slot_count() const { return segments.back().end_slot; }
};

// Calls visit(argument, partial), with their slots, for each argument of one operation of a run.
// It is always inlined, so that vectorised callers keep AVX2 under Clang.
template <class Visit>
[[gnu::always_inline]] inline void for_each_argument(const Program::Run& run, const Operands* t,
                                                     Visit visit) {
  if (is_sum(run.op)) {
    for (std::uint32_t k = 0; k < run.width; ++k) {
      visit(t[k].a, t[k].b);
      visit(t[k].b, t[k].a);
    }
    return;
  }
  const Operands* partials = t + run.width / 2;
  visit(t[0].a, partials[0].a);
  visit(t[0].b, partials[0].b);
  if (run.op == Op::kExternal) visit(t[1].a, partials[1].a);
}

class Scheduler {
 public:
  static Program run(ExpressionGraph& graph, std::vector<std::vector<Node>> outputs) {
    return Scheduler(graph).lay_out(std::move(outputs));
  }

 private:
  static constexpr std::uint8_t kDead = 255;

  explicit Scheduler(ExpressionGraph& graph) : graph_(graph) {}

  void mark(const std::vector<Node>& roots, std::size_t index) {
    const auto stage = static_cast<std::uint8_t>(index);
    stages_.resize(graph_.size(), kDead);
    const auto need = [&](Node n) { stages_[n] = std::min(stages_[n], stage); };
    for (Node n : roots) need(n);
    for (auto n = static_cast<Node>(graph_.size()); n-- > 0;) {
      if (stages_[n] != stage) continue;
      for (Operands t : graph_.terms(n)) {
        need(t.a);
        need(t.b);
      }
    }
  }

  std::vector<Node> add_partials() {
    std::vector<Node> roots{graph_.zero()};
    partials_.assign(graph_.size(), {graph_.zero(), graph_.zero()});
    for (Node n = 0; n < partials_.size(); ++n) {
      if (stages_[n] == kDead) continue;
      if (graph_.op(n) == Op::kExternal) {
        partials_[n] = {graph_.call_partial(n, 0), graph_.call_partial(n, 1)};
        third_partials_[n] = graph_.call_partial(n, 2);
        roots.insert(roots.end(), {partials_[n].a, partials_[n].b, third_partials_[n]});
      }
      if (!is_smooth(graph_.op(n))) continue;
      const Operands t = *graph_.terms(n).first;
      if (graph_.uses_parameter(t.a)) partials_[n].a = partial(graph_, n, Partial::kA);
      if (graph_.uses_parameter(t.b)) partials_[n].b = partial(graph_, n, Partial::kB);
      roots.insert(roots.end(), {partials_[n].a, partials_[n].b});
    }
    partials_.resize(graph_.size(), {graph_.zero(), graph_.zero()});
    return roots;
  }

  std::uint32_t width(Node n) const {
    if (graph_.op(n) == Op::kExternal) return 4;
    return is_sum(graph_.op(n)) ? static_cast<std::uint32_t>(graph_.terms(n).size()) : 2;
  }

  // Within a window small enough to stay in cache, sorts by depth and then by kind. Like
  // operations then run in long loops, and none waits for the one before.
  void gather_like(std::vector<Node>& nodes) {
    constexpr std::size_t kWindow = 4096;
    depths_.resize(graph_.size(), 0);
    std::vector<std::uint64_t> keys;
    for (std::size_t first = 0; first < nodes.size(); first += kWindow) {
      keys.resize(std::min(kWindow, nodes.size() - first));
      for (std::size_t i = 0; i < keys.size(); ++i) {
        const Node n = nodes[first + i];
        std::uint16_t below = 0;
        for (Operands t : graph_.terms(n)) below = std::max({below, depths_[t.a], depths_[t.b]});
        depths_[n] = static_cast<std::uint16_t>(below + 1);
        keys[i] = std::uint64_t{below} << 48 | static_cast<std::uint64_t>(graph_.op(n)) << 40 |
                  std::uint64_t{std::min(width(n), 255u)} << 32 | n;
      }
      std::sort(keys.begin(), keys.end());
      for (std::size_t i = 0; i < keys.size(); ++i) {
        nodes[first + i] = static_cast<Node>(keys[i]);
        depths_[nodes[first + i]] = 0;
      }
    }
  }

  void emit(const std::vector<Node>& nodes, Program::Segment& segment) const {
    std::size_t total = 0;
    for (Node n : nodes) total += width(n);
    segment.terms.reserve(total);
    const auto write = [&](Operands t) { segment.terms.push_back({slots_[t.a], slots_[t.b]}); };
    for (Node n : nodes) {
      auto& runs = segment.runs;
      if (runs.empty() || runs.back().op != graph_.op(n) || runs.back().width != width(n)) {
        runs.push_back({graph_.op(n), width(n), 0});
      }
      ++runs.back().count;
      for (Operands t : graph_.terms(n)) write(t);
      if (!is_sum(graph_.op(n))) write(partials_[n]);
      if (graph_.op(n) == Op::kExternal) {
        const auto third = third_partials_.find(n);
        write({third == third_partials_.end() ? graph_.zero() : third->second, graph_.zero()});
      }
    }
  }

  Program lay_out(std::vector<std::vector<Node>> outputs) {
    for (std::size_t stage = 0; stage < outputs.size(); ++stage) mark(outputs[stage], stage);
    mark(add_partials(), outputs.size());

    Program program;
    program.latent_size = graph_.latent_size();
    program.input_size = graph_.input_size();
    program.external = graph_.external();
    program.segments.resize(2 * outputs.size() + 2);
    std::vector<std::vector<Node>> members(program.segments.size());
    slots_.resize(graph_.size());
    Node next = 0;
    for (Node n = 0; n < graph_.size(); ++n) {
      if (graph_.op(n) == Op::kInput) {
        slots_[n] = next++;
      } else if (stages_[n] != kDead && graph_.is_constant(n)) {
        slots_[n] = next++;
        program.constants.push_back(graph_.value(n));
      } else if (stages_[n] != kDead) {
        members[2u * stages_[n] + graph_.uses_latent(n)].push_back(n);
      }
    }
    for (std::size_t s = 0; s < members.size(); ++s) {
      gather_like(members[s]);
      program.segments[s].first_slot = next;
      for (Node n : members[s]) slots_[n] = next++;
      program.segments[s].end_slot = next;
    }
    for (std::size_t s = 0; s < members.size(); ++s) emit(members[s], program.segments[s]);
    for (auto& stage : outputs) {
      for (Node& n : stage) n = slots_[n];
    }
    program.outputs = std::move(outputs);
    return program;
  }

  ExpressionGraph& graph_;
  std::vector<std::uint8_t> stages_;  // the first stage that needs each node
  std::vector<Operands> partials_;
  std::unordered_map<Node, Node> third_partials_;  // of external calls
  std::vector<std::uint16_t> depths_;
  std::vector<Node> slots_;
};

}  // namespace fastnaomi::tape
