// Copies a CppAD tape into an ExpressionGraph.
#pragma once

#include <stdexcept>
#include <vector>

#include "fastnaomi/tape/expression_graph.hpp"
#include "fastnaomi/tape/recording.hpp"

namespace fastnaomi::tape {

class Importer {
 public:
  // Such a power is made of products, so its derivatives are right at zero.
  static bool is_whole_power(double p) {
    return p == std::floor(p) && std::fabs(p) <= kLargestWholePower;
  }

  // The nodes of `graph` that hold the results of `source`, whose inputs are the graph's.
  static std::vector<Node> run(const Recording& source, ExpressionGraph& graph) {
    return Importer(graph).copy(source);
  }

  static std::vector<Node> run(CppAD::ADFun<double>& f, ExpressionGraph& graph) {
    const Recording source = read_recording(graph_of(f));
    return run(source, graph);
  }

 private:
  using Code = Recording::Code;
  using Arguments = Recording::Arguments;
  static constexpr Node kOpen = Node{1} << 31;  // from here on, handles into open_
  static constexpr double kLargestWholePower = 1024;

  explicit Importer(ExpressionGraph& graph) : graph_(graph), minus_one_(graph.constant(-1)) {}

  std::vector<Node> copy(const Recording& source) {
    const std::vector<std::uint32_t> uses = source.count_uses();
    nodes_.resize(source.size());
    for (Node n = 0; n < source.size(); ++n) {
      if (uses[n] == 0) continue;
      if (n < source.input_size) {
        nodes_[n] = n;
      } else if (source.is_constant(n)) {
        nodes_[n] = graph_.constant(source.constant(n));
      } else if (source.code(n) == CppAD::graph::atom4_graph_op) {
        const Arguments in = source.arguments_of(n);
        const int code = source.operation(n).function * kCodesPerFunction;
        nodes_[n] = graph_.call(code, {node(in[0]), node(in[1]), node(in[2])});
      } else {
        nodes_[n] = translate(source.code(n), source.arguments_of(n));
        if (uses[n] > 1) node(n);
      }
    }
    std::vector<Node> results;
    for (Node n : source.results) results.push_back(node(n));
    return results;
  }

  // A sum or product stays open while its only user may be an addition, which then absorbs it.
  bool is_open(std::size_t index) const { return nodes_[index] >= kOpen; }
  std::vector<Operands>& open_terms(Node handle) { return open_[handle - kOpen]; }
  std::size_t open_size(std::size_t index) {
    return is_open(index) ? open_terms(nodes_[index]).size() : 0;
  }

  Node open(Operands first) {
    if (spare_.empty()) {
      spare_.push_back(kOpen + static_cast<Node>(open_.size()));
      open_.emplace_back();
    }
    const Node handle = spare_.back();
    spare_.pop_back();
    open_terms(handle).assign(1, first);
    return handle;
  }

  Node node(std::size_t index) {
    if (is_open(index)) {
      spare_.push_back(nodes_[index]);
      std::vector<Operands>& terms = open_terms(nodes_[index]);
      nodes_[index] = graph_.sum(Op::kSum, terms.data(), terms.size());
    }
    return nodes_[index];
  }

  // The value at `index`, or minus it, as one product.
  Operands as_term(std::size_t index, bool negate) {
    if (open_size(index) != 1) return {negate ? minus_one_ : graph_.one(), node(index)};
    spare_.push_back(nodes_[index]);
    Operands term = open_terms(nodes_[index])[0];
    // In an inner loop, the later factor is usually the one that many products share.
    if (negate && !graph_.is_constant(term.a) && (graph_.is_constant(term.b) || term.a < term.b)) {
      std::swap(term.a, term.b);
    }
    if (negate) term.a = graph_.product(Op::kSum, minus_one_, term.a);
    return term;
  }

  Node add(std::size_t left, std::size_t right, bool subtract) {
    if (!subtract && open_size(left) < open_size(right)) std::swap(left, right);
    const Operands term = as_term(right, subtract);
    const Node handle = is_open(left) ? nodes_[left] : open({graph_.one(), nodes_[left]});
    open_terms(handle).push_back(term);
    return handle;
  }

  Node power(Node base, Node exponent) {
    const double p = graph_.is_constant(exponent) ? graph_.value(exponent) : 0.5;
    if (!is_whole_power(p)) return graph_.function(Op::kPow, base, exponent);
    Node result = graph_.one();  // by repeated squaring
    for (auto bits = static_cast<unsigned>(std::fabs(p)); bits > 0; bits /= 2) {
      if (bits % 2) result = graph_.product(Op::kSum, result, base);
      base = graph_.product(Op::kSum, base, base);
    }
    return p < 0 ? graph_.function(Op::kDiv, graph_.one(), result) : result;
  }

  Node quotient(Node a, Node b) {
    if (a == graph_.zero()) return a;
    if (!graph_.is_constant(b) || !std::isnormal(1 / graph_.value(b))) {
      return graph_.function(Op::kDiv, a, b);
    }
    return graph_.product(Op::kSum, a, graph_.constant(1 / graph_.value(b)));
  }

  Node choice(Op comparison, const Arguments& in) {
    const Node left = node(in[0]);
    const Node right = node(in[1]);
    const Node yes = graph_.function(comparison, left, right);
    const Node no = graph_.function(Op::kEqual, yes, graph_.zero());
    Operands branches[2] = {{yes, node(in[2])}, {no, node(in[3])}};
    return graph_.sum(Op::kStrongZeroSum, branches, 2);
  }

  Node translate(Code code, const Arguments& in) {
    using namespace CppAD::graph;
    if (code == add_graph_op) return add(in[0], in[1], false);
    if (code == sub_graph_op) return add(in[0], in[1], true);
    if (code == sum_graph_op) {
      std::vector<Operands> terms;
      for (std::size_t i = 0; i < in.size(); ++i) terms.push_back({graph_.one(), node(in[i])});
      return graph_.sum(Op::kSum, terms.data(), terms.size());
    }
    const Node a = node(in[0]);
    const Node b = node(in[in.size() - 1]);
    const auto unary = [&](Op op) { return graph_.function(op, a, a); };
    // clang-format off
    switch (code) {
      case mul_graph_op: return open({a, b});
      case discrete_graph_op: return graph_.function(Op::kLogGamma, a, graph_.zero());
      case azmul_graph_op: return graph_.product(Op::kStrongZeroSum, a, b);
      case neg_graph_op: return graph_.product(Op::kSum, minus_one_, a);
      case div_graph_op: return quotient(a, b);
      case pow_graph_op: return power(a, b);
      case cexp_lt_graph_op: return choice(Op::kLess, in);
      case cexp_le_graph_op: return choice(Op::kLessEqual, in);
      case cexp_eq_graph_op: return choice(Op::kEqual, in);
      case sign_graph_op: return unary(Op::kSign);
      case abs_graph_op: return unary(Op::kAbs);
      case acos_graph_op: return unary(Op::kAcos);
      case acosh_graph_op: return unary(Op::kAcosh);
      case asin_graph_op: return unary(Op::kAsin);
      case asinh_graph_op: return unary(Op::kAsinh);
      case atan_graph_op: return unary(Op::kAtan);
      case atanh_graph_op: return unary(Op::kAtanh);
      case cos_graph_op: return unary(Op::kCos);
      case cosh_graph_op: return unary(Op::kCosh);
      case erf_graph_op: return unary(Op::kErf);
      case erfc_graph_op: return unary(Op::kErfc);
      case exp_graph_op: return unary(Op::kExp);
      case expm1_graph_op: return unary(Op::kExpm1);
      case log_graph_op: return unary(Op::kLog);
      case log1p_graph_op: return unary(Op::kLog1p);
      case sin_graph_op: return unary(Op::kSin);
      case sinh_graph_op: return unary(Op::kSinh);
      case sqrt_graph_op: return unary(Op::kSqrt);
      case tan_graph_op: return unary(Op::kTan);
      case tanh_graph_op: return unary(Op::kTanh);
      default: throw std::invalid_argument("the tape holds an operation that is not supported");
    }
    // clang-format on
  }

  ExpressionGraph& graph_;
  Node minus_one_;
  std::vector<Node> nodes_;  // by their numbers in the recording
  std::vector<std::vector<Operands>> open_;
  std::vector<Node> spare_;
};

}  // namespace fastnaomi::tape
