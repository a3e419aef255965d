// An expression graph that simplifies as it grows.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fastnaomi/tape/ops.hpp"

namespace fastnaomi::tape {

// Every node comes after its arguments, and the inputs come first: latent, then hyper, then any
// data, by which nothing is differentiated. Constants fold, products fuse into the sums that use
// them, and a small expression is stored only once (common subexpression elimination).
class ExpressionGraph {
 public:
  struct OperandList {
    const Operands *first, *last;
    const Operands* begin() const { return first; }
    const Operands* end() const { return last; }
    std::size_t size() const { return static_cast<std::size_t>(last - first); }
  };

  ExpressionGraph(std::size_t latent_size, std::size_t input_size, External external = nullptr,
                  std::size_t data_size = 0)
      : latent_size_(latent_size),
        input_size_(input_size),
        external_(external),
        table_(kFirstTableSize) {
    for (std::size_t i = 0; i < input_size; ++i) {
      push(Op::kInput, i < latent_size ? kLatent : i + data_size < input_size ? kHyper : 0);
    }
    zero_ = constant(0);
    one_ = constant(1);
  }

  std::size_t size() const { return records_.size(); }
  std::size_t latent_size() const { return latent_size_; }
  std::size_t input_size() const { return input_size_; }
  External external() const { return external_; }
  Node zero() const { return zero_; }
  Node one() const { return one_; }

  Op op(Node n) const { return records_[n].op; }
  bool is_constant(Node n) const { return op(n) == Op::kConstant; }
  bool uses_latent(Node n) const { return records_[n].sources & kLatent; }
  bool uses_parameter(Node n) const { return records_[n].sources != 0; }

  // Valid until the next node is made.
  OperandList terms(Node n) const {
    if (is_constant(n)) return {nullptr, nullptr};
    return stored(n);
  }

  double value(Node constant) const {
    double result;
    std::memcpy(&result, stored(constant).first, sizeof result);
    return result;
  }

  Node constant(double value) {
    if (value == 0) value = 0;  // one zero, not two
    Operands bits;
    static_assert(sizeof bits == sizeof value);
    std::memcpy(&bits, &value, sizeof value);
    return intern(Op::kConstant, &bits, 1);
  }

  Node function(Op op, Node a, Node b) {
    if (is_constant(a) && is_constant(b)) return constant(apply(op, value(a), value(b)));
    const Operands arguments{a, b};
    return intern(op, &arguments, 1);
  }

  Node call(int code, const std::array<Node, 3>& in) {
    if (!external_) throw std::invalid_argument("the tape holds an atomic function");
    const Operands terms[2] = {{in[0], in[1]}, {in[2], constant(code)}};
    return intern(Op::kExternal, terms, 2);
  }

  std::array<Node, 3> call_arguments(Node n) const {
    const Operands* t = stored(n).first;
    return {t[0].a, t[0].b, t[1].a};
  }

  // The derivative of the call `n` by one of its arguments, or zero if that uses no parameter.
  Node call_partial(Node n, std::size_t argument) {
    const std::array<Node, 3> in = call_arguments(n);
    if (!uses_parameter(in[argument])) return zero_;
    constexpr int kSteps[] = {1, kOrderBase, kOrderBase * kOrderBase};
    return call(static_cast<int>(value(stored(n).first[1].b)) + kSteps[argument], in);
  }

  Node product(Op op, Node a, Node b) {
    Operands term{a, b};
    return sum(op, &term, 1);
  }

  // A kSum or kStrongZeroSum node. Overwrites `terms`.
  Node sum(Op op, Operands* terms, std::size_t count) {
    std::size_t kept = 0;
    double offset = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Operands term = fuse(op, terms[i]);
      if (term.a == zero_ || term.b == zero_) continue;
      // Moving a constant would undo guards such as 1 - p + 1e-20, so kSum folds only leading ones.
      if (is_constant(term.b) && (op == Op::kStrongZeroSum || kept == 0)) {
        offset += value(term.a) * value(term.b);
      } else {
        terms[kept++] = term;
      }
    }
    if (kept == 0) return constant(offset);
    if (offset != 0) {
      std::copy_backward(terms, terms + kept, terms + kept + 1);
      terms[0] = {one_, constant(offset)};
      ++kept;
    }
    if (kept == 1 && terms[0].a == one_) return terms[0].b;
    return intern(op, terms, kept);
  }

 private:
  static constexpr Node kNone = std::numeric_limits<Node>::max();
  static constexpr std::size_t kLargestShared = 3;  // terms of an expression that is stored once
  static constexpr std::size_t kFirstTableSize = 256;
  static constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;  // 2^64 / phi, to hash by

  static constexpr std::uint8_t kLatent = 1;
  static constexpr std::uint8_t kHyper = 2;

  struct Record {
    std::uint32_t end;  // of its terms; they begin where the previous node's end
    Node first_user;    // the first shared expression whose latest argument is this node
    Op op;
    std::uint8_t sources;  // kLatent and kHyper, for the inputs that it depends on
  };

  struct TableEntry {
    Node node = kNone;
    std::uint32_t hash = 0;
  };

  OperandList stored(Node n) const {
    return {terms_.data() + (n ? records_[n - 1].end : 0), terms_.data() + records_[n].end};
  }

  // Puts a constant factor first, and looks through a factor that is itself one product.
  Operands fuse(Op outer, Operands term) {
    if (is_constant(term.b) || (!is_constant(term.a) && term.b < term.a)) std::swap(term.a, term.b);
    const Op inner = op(term.b);
    if (!is_constant(term.a) || !(inner == Op::kSum || inner == outer)) return term;
    if (stored(term.b).size() != 1) return term;
    const Operands factors = *stored(term.b).first;
    if (term.a == one_) return factors;
    if (!is_constant(factors.a)) return term;
    const double scale = value(term.a) * value(factors.a);
    return std::isnormal(scale) ? Operands{constant(scale), factors.b} : term;
  }

  Node push(Op op, std::uint8_t sources) {
    if (terms_.size() >= kNone / 2 || records_.size() >= kNone / 2) {
      throw std::length_error("the model's derivatives take over two billion operations");
    }
    records_.push_back({static_cast<std::uint32_t>(terms_.size()), kNone, op, sources});
    return static_cast<Node>(records_.size() - 1);
  }

  Node append(Op op, const Operands* terms, std::size_t count) {
    terms_.insert(terms_.end(), terms, terms + count);
    std::uint8_t sources = 0;
    for (std::size_t i = 0; op != Op::kConstant && i < count; ++i) {
      sources |= records_[terms[i].a].sources | records_[terms[i].b].sources;
    }
    return push(op, sources);
  }

  bool holds(Node n, Op op, const Operands* terms, std::size_t count) const {
    const OperandList own = stored(n);
    const auto same = [](Operands l, Operands r) { return l.a == r.a && l.b == r.b; };
    return records_[n].op == op && std::equal(own.first, own.last, terms, terms + count, same);
  }

  static std::uint32_t hash_of(Op op, const Operands* terms, std::size_t count) {
    auto hash = static_cast<std::uint64_t>(op);
    for (std::size_t i = 0; i < count; ++i) {
      for (Node word : {terms[i].a, terms[i].b}) {
        hash = (hash + word) * kGoldenRatio;
        hash ^= hash >> 32;
      }
    }
    return static_cast<std::uint32_t>(hash);
  }

  // The first entry of the open-addressed table, from a hash's place on, that is empty or wanted.
  template <class Wanted>
  TableEntry& probe(std::uint32_t hash, Wanted wanted) {
    for (std::size_t place = hash;; ++place) {
      TableEntry& entry = table_[place & (table_.size() - 1)];
      if (entry.node == kNone || (entry.hash == hash && wanted(entry.node))) return entry;
    }
  }

  Node intern_in_table(Op op, const Operands* terms, std::size_t count) {
    if (2 * shared_ >= table_.size()) {
      const auto old = std::exchange(table_, std::vector<TableEntry>(2 * table_.size()));
      for (const TableEntry& entry : old) {
        if (entry.node != kNone) probe(entry.hash, [](Node) { return false; }) = entry;
      }
    }
    const std::uint32_t hash = hash_of(op, terms, count);
    TableEntry& entry = probe(hash, [&](Node n) { return holds(n, op, terms, count); });
    if (entry.node == kNone) {
      entry = {append(op, terms, count), hash};
      ++shared_;
    }
    return entry.node;
  }

  // Many expressions are the first to use their latest argument, whose record is still in the
  // cache. They are found there, and only the others pay for a visit to the table.
  Node intern(Op op, const Operands* terms, std::size_t count) {
    if (count > kLargestShared) return append(op, terms, count);
    if (op == Op::kConstant) return intern_in_table(op, terms, count);
    Node latest = 0;
    for (std::size_t i = 0; i < count; ++i) latest = std::max({latest, terms[i].a, terms[i].b});
    const Node first = records_[latest].first_user;
    if (first != kNone) {
      return holds(first, op, terms, count) ? first : intern_in_table(op, terms, count);
    }
    const Node n = append(op, terms, count);
    records_[latest].first_user = n;
    return n;
  }

  std::size_t latent_size_, input_size_;
  External external_;
  std::vector<Record> records_;
  std::vector<Operands> terms_;  // a constant keeps its bits in one term
  std::vector<TableEntry> table_;
  std::size_t shared_ = 0;
  Node zero_ = kNone;
  Node one_ = kNone;
};

}  // namespace fastnaomi::tape
