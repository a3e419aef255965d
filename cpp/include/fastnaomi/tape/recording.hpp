// A CppAD tape as plain arrays, which can be read in any order and edited.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "fastnaomi/tape/cppad.hpp"
#include "fastnaomi/tape/ops.hpp"

namespace fastnaomi::tape {

// A tape may call one atomic function, of this name, with three arguments and one result. A call's
// id below kFirstLateInput is the number of an External function. The ids from there on stand for
// further inputs, whose number was not known when the recording began.
constexpr const char* kExternalName = "fastnaomi_external";
constexpr std::size_t kFirstLateInput = 256;

// Values are numbered in turn: the inputs, the constants, then the result of each operation.
struct Recording {
  using Code = CppAD::graph::graph_op_enum;

  struct Operation {
    std::uint32_t end;  // of its arguments; they begin where the previous operation's end
    std::uint16_t code;
    std::uint16_t function;  // of an external call
  };

  struct Arguments {
    const Node *first, *last;
    const Node* begin() const { return first; }
    const Node* end() const { return last; }
    std::size_t size() const { return static_cast<std::size_t>(last - first); }
    Node operator[](std::size_t i) const { return first[i]; }
  };

  std::size_t input_size = 0;
  std::vector<double> constants;
  std::vector<Operation> operations;
  std::vector<Node> arguments, results;

  std::size_t first_operation() const { return input_size + constants.size(); }
  std::size_t size() const { return first_operation() + operations.size(); }
  bool is_constant(Node n) const { return n >= input_size && n < first_operation(); }
  double constant(Node n) const { return constants[n - input_size]; }
  const Operation& operation(Node n) const { return operations[n - first_operation()]; }
  Code code(Node n) const { return static_cast<Code>(operation(n).code); }

  Arguments arguments_of(Node n) const {
    if (n < first_operation()) return {nullptr, nullptr};
    const std::uint32_t first = n == first_operation() ? 0 : operation(n - 1).end;
    return {arguments.data() + first, arguments.data() + operation(n).end};
  }

  void add(Code code, std::size_t function = 0) {
    operations.push_back({static_cast<std::uint32_t>(arguments.size()),
                          static_cast<std::uint16_t>(code), static_cast<std::uint16_t>(function)});
  }

  // How often the results, and the operations that they need, read each value.
  std::vector<std::uint32_t> count_uses() const {
    std::vector<std::uint32_t> uses(size());
    for (Node n : results) ++uses[n];
    for (auto n = static_cast<Node>(size()); n-- > first_operation();) {
      if (uses[n] == 0) continue;
      for (Node a : arguments_of(n)) ++uses[a];
    }
    return uses;
  }
};

inline CppAD::cpp_graph graph_of(CppAD::ADFun<double>& f) {
  if (f.size_dyn_ind() > 0 || f.size_VecAD() > 0) {
    throw std::invalid_argument("the tape holds dynamic parameters or a VecAD");
  }
  CppAD::cpp_graph source;
  f.to_graph(source);
  bool known = true;
  for (std::size_t i = 0; i < source.atomic_name_vec_size(); ++i) {
    known = known && source.atomic_name_vec_get(i) == kExternalName;
  }
  for (std::size_t i = 0; i < source.discrete_name_vec_size(); ++i) {
    known = known && source.discrete_name_vec_get(i) == "marked_log_gamma";
  }
  if (!known) throw std::invalid_argument("the tape holds an atomic or discrete function");
  return source;
}

inline Recording read_recording(const CppAD::cpp_graph& source, std::size_t late_inputs = 0) {
  const std::size_t early_inputs = source.n_variable_ind_get();
  Recording out;
  out.input_size = early_inputs + late_inputs;
  out.constants.resize(source.constant_vec_size());
  for (std::size_t i = 0; i < out.constants.size(); ++i) {
    out.constants[i] = source.constant_vec_get(i);
  }
  // CppAD counts from one.
  const auto number = [&](std::size_t index) {
    return static_cast<Node>(index - 1 + (index > early_inputs ? late_inputs : 0));
  };
  for (std::size_t i = 0; i < source.dependent_vec_size(); ++i) {
    out.results.push_back(number(source.dependent_vec_get(i)));
  }
  if (source.operator_vec_size() == 0) return out;

  out.operations.reserve(source.operator_vec_size());
  out.arguments.reserve(source.operator_arg_size());
  auto at = source.begin();
  for (std::size_t i = 0; i < source.operator_vec_size(); ++i) {
    if (i > 0) ++at;
    const auto operation = *at;
    if (operation.n_result == 0) continue;
    const bool call = operation.op_enum == CppAD::graph::atom4_graph_op;
    if (call && operation.call_id >= kFirstLateInput) {
      const std::size_t input = early_inputs + operation.call_id - kFirstLateInput;
      out.arguments.push_back(static_cast<Node>(input));
      out.add(CppAD::graph::sum_graph_op);
      continue;
    }
    const auto& arguments = *operation.arg_node_ptr;
    for (std::size_t k = 0; k < arguments.size(); ++k)
      out.arguments.push_back(number(arguments[k]));
    out.add(operation.op_enum, call ? operation.call_id : 0);
  }
  return out;
}

}  // namespace fastnaomi::tape
