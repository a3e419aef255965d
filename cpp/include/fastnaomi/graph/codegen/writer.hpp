// Writes a kernel and its derivatives as straight-line C++ on any type of batch. Used at build time
// only. graph/kernel.hpp says what each generated function computes.
#pragma once

#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "fastnaomi/graph/codegen/differentiate.hpp"
#include "fastnaomi/graph/kernel_shape.hpp"

namespace fastnaomi {

class KernelWriter {
 public:
  explicit KernelWriter(std::ostream& out) : out_(out) { out_ << std::hexfloat; }

  template <class... Kernels>
  void write(KernelList<Kernels...>) {
    out_ << "// Generated from the kernels' CppAD tapes. Do not edit.\n#pragma once\n"
         << "namespace fastnaomi {\n";
    (write_kernel<Kernels>(), ...);
    out_ << "}\n";
  }

 private:
  using Pairs = std::vector<std::pair<int, int>>;
  using Results = std::vector<std::pair<std::string, Symbols>>;

  template <class K>
  void write_kernel() {
    const KernelShape shape = K::shape;
    const Symbols u = array("u", shape.inputs), c = array("c", shape.constants);
    Symbols y(shape.outputs);
    evaluate_kernel<K>(u.data(), c.data(), y.data());
    out_ << "template <> struct Generated<" << shape.name << "> {\n";
    write_functions(shape, u, y);
    out_ << "};\n";
  }

  void write_functions(const KernelShape& shape, const Symbols& u, const Symbols& y) {
    Pairs first_at, second_at;
    Symbols first, second;
    for (int o = 0; o < shape.outputs; ++o) {
      keep_nonzero(differentiate(y[o], u), o, shape.inputs, first, first_at);
    }
    const Symbols weight = array("weight", shape.outputs);
    const Symbols slope = differentiate(dot(weight, y), u);
    for (int i = 0; i < shape.latent_inputs; ++i) {
      keep_nonzero(differentiate(slope[i], u), i, i + 1, second, second_at);
    }
    write_pairs("first_at", first_at);
    write_pairs("second_at", second_at);

    const Symbols stored = array("first", first.size());
    Symbols pulled(u.size());
    for (std::size_t k = 0; k < first.size(); ++k) {
      pulled[first_at[k].second] += stored[k] * weight[first_at[k].first];
    }
    const Symbol total = dot(array("first_seed", first.size()), first) +
                         dot(array("second_seed", second.size()), second) +
                         dot(array("tangent", u.size()), slope) + dot(array("seed", y.size()), y);

    write_function("value", {"u", "c"}, {{"y", y}});
    write_function("first", {"u", "c"}, {{"y", y}, {"first", first}});
    write_function("pull", {"first", "weight"}, {{"out", pulled}});
    write_function("second", {"u", "c", "weight"}, {{"out", second}});
    write_function("push", {"u", "c", "second_seed", "tangent"},
                   {{"out", differentiate(total, weight)}});
    write_function("third", {"u", "c", "weight", "first_seed", "second_seed", "tangent", "seed"},
                   {{"out", differentiate(total, u)}});
  }

  static Symbols array(const std::string& name, std::size_t size) {
    Symbols symbols;
    for (std::size_t i = 0; i < size; ++i) {
      symbols.push_back(
          Symbol::input("B::read(" + name + " + kWidth * " + std::to_string(i) + ")"));
    }
    return symbols;
  }

  static Symbol dot(const Symbols& a, const Symbols& b) {
    Symbol total;
    for (std::size_t i = 0; i < a.size(); ++i) total += a[i] * b[i];
    return total;
  }

  static void keep_nonzero(const Symbols& row, int index, int count, Symbols& values, Pairs& at) {
    for (int i = 0; i < count; ++i) {
      if (row[i].is(0)) continue;
      values.push_back(row[i]);
      at.emplace_back(index, i);
    }
  }

  void write_pairs(const char* name, const Pairs& pairs) {
    out_ << "  static constexpr std::array<IndexPair, " << pairs.size() << "> " << name << "{{";
    for (const auto& [a, b] : pairs) out_ << "{" << a << ", " << b << "}, ";
    out_ << "}};\n";
  }

  void write_function(const char* name, const std::vector<std::string>& inputs,
                      const Results& results) {
    out_ << "  template <class B> static FASTNAOMI_INLINE void " << name << "(";
    for (const auto& input : inputs) out_ << "[[maybe_unused]] const double* " << input << ", ";
    Symbols roots;
    for (const auto& result : results) {
      out_ << "[[maybe_unused]] double* " << result.first;
      out_ << (&result == &results.back() ? ") {\n" : ", ");
      roots.insert(roots.end(), result.second.begin(), result.second.end());
    }
    for (int id : Symbol::needed_by(roots)) {
      out_ << "    const B t" << id << " = ";
      write_expression(Symbol::at(id).node());
      out_ << ";\n";
    }
    for (const auto& [target, values] : results) {
      for (std::size_t i = 0; i < values.size(); ++i) {
        out_ << "    t" << values[i].id() << ".write(" << target << " + kWidth * " << i << ");\n";
      }
    }
    out_ << "  }\n";
  }

  void write_expression(const Symbol::Node& node) {
    const std::string a = "t" + std::to_string(node.left);
    const std::string b = "t" + std::to_string(node.right);
    switch (node.op) {
      case Symbol::Op::kConstant:
        out_ << "B(" << node.value << ")";
        break;
      case Symbol::Op::kInput:
        out_ << node.name;
        break;
      case Symbol::Op::kAdd:
        out_ << a << " + " << b;
        break;
      case Symbol::Op::kSubtract:
        out_ << a << " - " << b;
        break;
      case Symbol::Op::kMultiply:
        out_ << a << " * " << b;
        break;
      case Symbol::Op::kNegate:
        out_ << "-" << a;
        break;
      case Symbol::Op::kInvert:
        out_ << "1.0 / " << a;
        break;
      case Symbol::Op::kExp:
        out_ << "exp(" << a << ")";
        break;
      case Symbol::Op::kLog:
        out_ << "log(" << a << ")";
        break;
    }
  }

  std::ostream& out_;
};

}  // namespace fastnaomi
