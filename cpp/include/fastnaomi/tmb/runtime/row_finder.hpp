// Finds the rows of long data in a recording.
//
// A likelihood is a sum of terms that do the same operations on different numbers. Many terms of
// one shape make a group, which keeps the operations once and the numbers in columns. Only that
// one row then has to be differentiated.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "fastnaomi/tape/import.hpp"
#include "fastnaomi/tmb/runtime/row_group.hpp"

namespace fastnaomi::tmb {

struct WeightedTerm {
  Node node;
  double weight;
};

struct SplitSum {
  std::vector<RowGroup> groups;
  std::vector<WeightedTerm> rest;
};

class RowFinder {
 public:
  static SplitSum run(const Recording& source, Node sum, std::size_t latent_size) {
    SplitSum split;
    if (source.operations.size() >= kFewestRows) split = RowFinder(source, latent_size).split(sum);
    if (split.groups.empty()) split.rest = {{sum, 1}};
    return split;
  }

 private:
  static constexpr std::size_t kFewestRows = 512;    // below this, the plain tape records quickly
  static constexpr std::size_t kManyRows = 16384;    // from here on, it records too slowly
  static constexpr std::uint8_t kLongestChain = 64;  // of the additions that end a term
  static constexpr std::uint32_t kLargestTree = 16384;  // of a term, with shared parts repeated
  static constexpr std::size_t kLargestRow = 1000;      // in values
  static constexpr std::size_t kMostLatent = 12;        // in one row, whose Hessian is dense
  static constexpr std::size_t kMostRepeats = 3;  // of the work that the rows would have shared
  static constexpr double kMostFunctionRepeats = 1.5;  // unless there are many rows

  enum Kind : std::uint32_t { kLatent, kHyper, kConstant, kOperation };

  // Each value of a row in turn: its Kind and, for an operation, its code, its variant, the
  // number of its arguments and their places in the row.
  using Shape = std::vector<std::uint32_t>;

  struct Candidate {
    std::vector<Column> columns;  // of the values that are not operations, then the weights
    std::vector<Node> terms;
    std::size_t new_operations = 0;  // that no earlier row has
  };

  RowFinder(const Recording& source, std::size_t latent_size)
      : source_(source), latent_size_(latent_size), marks_(source.size()), seen_(source.size()) {}

  SplitSum split(Node sum) {
    SplitSum out;
    std::map<Shape, Candidate> candidates;
    auto last = candidates.end();
    for (const WeightedTerm& term : find_terms(sum)) {
      if (last != candidates.end() && follows_last_row(term.node)) {
        add_row(term, last->second);
        continue;
      }
      if (!read_row(term.node)) {
        last = candidates.end();
        out.rest.push_back(term);
        continue;
      }
      last = candidates.try_emplace(shape_).first;
      add_row(term, last->second);
    }
    for (auto& [shape, candidate] : candidates) {
      const std::size_t rows = candidate.terms.size();
      const Column weights = candidate.columns.back();
      if (rows >= kFewestRows &&
          rows * varying_operations(shape, candidate) <= kMostRepeats * candidate.new_operations) {
        RowGroup group = make_group(shape, candidate);
        if (rows >= kManyRows || function_repeats(group) <= kMostFunctionRepeats) {
          out.groups.push_back(std::move(group));
          continue;
        }
      }
      for (std::size_t i = 0; i < rows; ++i) out.rest.push_back({candidate.terms[i], weights[i]});
    }
    return out;
  }

  // Adds the row that is in row_.
  void add_row(const WeightedTerm& term, Candidate& candidate) {
    const std::size_t row = candidate.terms.size();
    if (row == 0) {
      const auto is_leaf = [&](Node n) { return n < source_.first_operation(); };
      candidate.columns.resize(std::count_if(row_.begin(), row_.end(), is_leaf) + 1);
    }
    Column* column = candidate.columns.data();
    const std::size_t first_operation = source_.first_operation();
    for (Node n : row_) {
      if (n < first_operation) {
        column++->append(row, n < source_.input_size ? n : source_.constant(n));
      } else if (!seen_[n]) {
        seen_[n] = true;
        ++candidate.new_operations;
      }
    }
    column->append(row, term.weight);
    candidate.terms.push_back(term.node);
  }

  // Moves row_ on to a term, if that has the same shape. This is several times faster than
  // read_row.
  bool follows_last_row(Node term) {
    constexpr Node kUnset = ~Node{0};
    std::fill(row_.begin(), row_.end(), kUnset);
    row_.back() = term;
    const std::size_t first_operation = source_.first_operation();
    inputs_.clear();
    for (std::size_t place = row_.size(); place-- > 0;) {
      const Node n = row_[place];
      const std::uint32_t* wanted = &shape_[starts_[place]];
      if (n < first_operation) {
        if (wanted[0] != leaf_kind(n)) return false;
        if (wanted[0] != kLatent) continue;
        if (std::find(inputs_.begin(), inputs_.end(), n) != inputs_.end()) return false;
        inputs_.push_back(n);
        continue;
      }
      const Recording::Operation& operation = source_.operation(n);
      const Recording::Arguments in = source_.arguments_of(n);
      if (wanted[0] != kOperation || wanted[1] != operation.code ||
          wanted[2] != variant(operation, in) || wanted[3] != in.size()) {
        return false;
      }
      for (std::size_t i = 0; i < in.size(); ++i) {
        Node& argument = row_[wanted[4 + i]];
        if (argument != kUnset && argument != in[i]) return false;
        argument = in[i];
      }
    }
    return true;
  }

  // An external call's function. Or a whole exponent, which has to be a constant of the row.
  std::uint32_t variant(const Recording::Operation& operation, Recording::Arguments in) const {
    if (operation.code != CppAD::graph::pow_graph_op) return operation.function;
    const double exponent = source_.is_constant(in[1]) ? source_.constant(in[1]) : 0.5;
    if (!tape::Importer::is_whole_power(exponent)) return 0;
    return static_cast<std::uint32_t>(1 + 2 * std::fabs(exponent) + (exponent < 0));
  }

  Kind leaf_kind(Node n) const {
    return n < latent_size_ ? kLatent : n < source_.input_size ? kHyper : kConstant;
  }

  // Opens the sum, and the sums within it, until its parts are small.
  std::vector<WeightedTerm> find_terms(Node sum) {
    using namespace CppAD::graph;
    std::vector<std::uint16_t>& tree_sizes = marks_;
    std::fill_n(tree_sizes.begin(), source_.first_operation(), 1);
    std::vector<std::uint8_t> chains(source_.size());
    for (auto n = static_cast<Node>(source_.first_operation()); n < source_.size(); ++n) {
      const Recording::Code code = source_.code(n);
      const bool adds = code == add_graph_op || code == sub_graph_op || code == neg_graph_op;
      std::uint32_t size = 1;
      for (Node a : source_.arguments_of(n)) {
        size += tree_sizes[a];
        if (adds) chains[n] = std::clamp<std::uint8_t>(chains[a] + 1, chains[n], kLongestChain);
      }
      tree_sizes[n] = static_cast<std::uint16_t>(std::min(size, kLargestTree));
    }
    std::vector<WeightedTerm> terms, waiting{{sum, 1}};
    while (!waiting.empty()) {
      const auto [n, weight] = waiting.back();
      waiting.pop_back();
      const bool large = tree_sizes[n] == kLargestTree || chains[n] == kLongestChain;
      const Recording::Code code = large ? source_.code(n) : n_graph_op;
      const Recording::Arguments in = source_.arguments_of(n);
      tree_sizes[n] = 0;  // a sum that is used twice is opened once
      chains[n] = 0;
      if (code == add_graph_op || code == sub_graph_op) {
        waiting.push_back({in[0], weight});
        waiting.push_back({in[1], code == add_graph_op ? weight : -weight});
      } else if (code == neg_graph_op) {
        waiting.push_back({in[0], -weight});
      } else if (code == mul_graph_op && source_.is_constant(in[0])) {
        waiting.push_back({in[1], weight * source_.constant(in[0])});
      } else {
        terms.push_back({n, weight});
      }
    }
    std::fill(marks_.begin(), marks_.end(), 0);
    std::reverse(terms.begin(), terms.end());
    return terms;
  }

  // Fills shape_, starts_ and row_. False if the term is too large for a row.
  bool read_row(Node term) {
    shape_.clear();
    starts_.clear();
    row_.clear();
    inputs_.clear();
    const bool fits = visit(term, 0) > 0;
    for (Node n : row_) marks_[n] = 0;
    return fits;
  }

  // The value's place in the row, counting from 1; or 0 if the row has grown too large.
  std::uint32_t visit(Node n, std::size_t depth) {
    // Equal constants in one row may differ in the next, so each use has its own place.
    if (marks_[n] > 0 && !source_.is_constant(n)) return marks_[n];
    if (row_.size() + depth >= kLargestRow) return 0;
    if (n < source_.first_operation()) {
      if (n < latent_size_) inputs_.push_back(n);
      if (inputs_.size() > kMostLatent) return 0;
      starts_.push_back(shape_.size());
      shape_.push_back(leaf_kind(n));
    } else {
      const Recording::Arguments in = source_.arguments_of(n);
      std::uint32_t places[4];
      if (in.size() > std::size(places)) return 0;
      for (std::size_t i = 0; i < in.size(); ++i) {
        places[i] = visit(in[i], depth + 1);
        if (places[i] == 0) return 0;
      }
      const Recording::Operation& operation = source_.operation(n);
      starts_.push_back(shape_.size());
      shape_.insert(shape_.end(), {kOperation, operation.code, variant(operation, in),
                                   static_cast<std::uint32_t>(in.size())});
      for (std::size_t i = 0; i < in.size(); ++i) shape_.push_back(places[i] - 1);
    }
    row_.push_back(n);
    marks_[n] = static_cast<std::uint16_t>(row_.size());
    return marks_[n];
  }

  // Calls leaf(kind) or operation(code, function, arguments) for each value of a row.
  template <class Leaf, class Operation>
  static void read_shape(const Shape& shape, Leaf leaf, Operation operation) {
    for (const std::uint32_t* at = shape.data(); at < shape.data() + shape.size();) {
      if (*at != kOperation) {
        leaf(static_cast<Kind>(*at++));
        continue;
      }
      const Recording::Arguments in{at + 4, at + 4 + at[3]};
      operation(static_cast<Recording::Code>(at[1]), at[2], in);
      at = in.last;
    }
  }

  static std::size_t varying_operations(const Shape& shape, const Candidate& candidate) {
    std::vector<bool> varies;
    auto column = candidate.columns.begin();
    std::size_t count = 0;
    const auto leaf = [&](Kind) { varies.push_back(column++->varies()); };
    read_shape(shape, leaf, [&](Recording::Code, std::size_t, Recording::Arguments in) {
      varies.push_back(
          std::any_of(in.begin(), in.end(), [&](Node a) -> bool { return varies[a]; }));
      count += varies.back();
    });
    return count;
  }

  static RowGroup make_group(const Shape& shape, Candidate& candidate) {
    std::vector<Kind> kinds;
    const auto note = [&](Kind kind) { kinds.push_back(kind); };
    read_shape(shape, note, [](Recording::Code, std::size_t, Recording::Arguments) {});
    kinds.push_back(kConstant);  // the weight

    RowGroup group;
    group.size = candidate.terms.size();
    std::vector<Node> leaf_numbers(kinds.size());
    std::vector<std::size_t> shared_constants;
    for (Kind kind : {kLatent, kHyper, kConstant}) {
      if (kind == kHyper) group.latent_columns = group.columns.size();
      if (kind == kConstant) group.place_columns = group.columns.size();
      for (std::size_t k = 0; k < kinds.size(); ++k) {
        if (kinds[k] != kind) continue;
        if (kind == kConstant && !candidate.columns[k].varies()) {
          shared_constants.push_back(k);
          continue;
        }
        leaf_numbers[k] = static_cast<Node>(group.columns.size());
        group.columns.push_back(std::move(candidate.columns[k]));
      }
    }
    Recording& row = group.row;
    row.input_size = group.columns.size();
    for (std::size_t k : shared_constants) {
      leaf_numbers[k] = static_cast<Node>(row.size());
      row.constants.push_back(candidate.columns[k].first);
    }

    std::vector<Node> numbers;
    auto next_leaf = leaf_numbers.begin();
    const auto leaf = [&](Kind) { numbers.push_back(*next_leaf++); };
    read_shape(shape, leaf,
               [&](Recording::Code code, std::size_t function, Recording::Arguments in) {
                 for (Node a : in) row.arguments.push_back(numbers[a]);
                 numbers.push_back(static_cast<Node>(row.size()));
                 row.add(code, function);
               });
    row.arguments.insert(row.arguments.end(), {leaf_numbers.back(), numbers.back()});
    row.results = {static_cast<Node>(row.size())};
    row.add(CppAD::graph::mul_graph_op);
    return group;
  }

  const Recording& source_;
  std::size_t latent_size_;
  std::vector<std::uint16_t> marks_;  // each value's place in the present row
  std::vector<bool> seen_;            // in any row
  Shape shape_;
  std::vector<std::size_t> starts_;  // of each value's part of shape_
  std::vector<Node> row_;            // the present row's values
  std::vector<Node> inputs_;         // its latent ones, which must differ from each other
};

}  // namespace fastnaomi::tmb
