// The engine's model type: linear maps and small kernels, written one element at a time.
#pragma once

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "fastnaomi/graph/kernel_shape.hpp"
#include "fastnaomi/graph/linear.hpp"

namespace fastnaomi {

// Variables are numbered as they are made: x, theta, then each node's inputs and outputs. The
// objective is a constant plus the outputs of the nodes made by `add`.
class Graph {
 public:
  enum class Role {
    kKernel,   // a kernel whose outputs feed later nodes
    kTerm,     // a kernel whose one output is a term of the objective
    kShared,   // a named linear combination; its input is its output
    kLongSum,  // the same, over many elements
    kTotal,    // the same, over a whole latent block
  };

  struct Node {
    Role role;
    const KernelShape* shape;  // null unless the node is a kernel
    int first_input, first_constant;

    int inputs() const { return shape ? shape->inputs : 1; }
    int first_output() const { return first_input + (shape ? shape->inputs : 0); }
    int end() const { return first_output() + (shape ? shape->outputs : 1); }  // of its variables
  };

  struct Terms {
    const Term *first, *last;
    const Term* begin() const { return first; }
    const Term* end() const { return last; }
  };

  Graph(int latent_size, int hyper_size) : latent_size_(latent_size), hyper_size_(hyper_size) {
    for (int i = 0; i < latent_size + hyper_size; ++i) define({}, i < latent_size);
  }

  Linear latent(int index) const { return Linear::of(index); }
  Linear hyper(int index) const { return Linear::of(latent_size_ + index); }

  template <class K>
  using Inputs = typename K::template Inputs<Linear>;
  template <class K>
  using Constants = typename K::template Constants<double>;
  template <class K>
  using Outputs = typename K::template Outputs<Linear>;

  // Adds one element of kernel K, and returns its outputs.
  template <class K>
  Outputs<K> apply(const Inputs<K>& inputs, const Constants<K>& constants = {}) {
    const int first = add_element<K>(Role::kKernel, inputs, constants);
    std::array<Linear, K::shape.outputs> outputs;
    for (int o = 0; o < K::shape.outputs; ++o) outputs[o] = Linear::of(first + o);
    return to_record<Outputs<K>>(outputs.data(), std::make_index_sequence<K::shape.outputs>());
  }

  // Adds one element of kernel K as a term of the objective.
  template <class K>
  void add(const Inputs<K>& inputs, const Constants<K>& constants = {}) {
    static_assert(K::shape.outputs == 1, "a term of the objective has one output");
    add_element<K>(Role::kTerm, inputs, constants);
  }

  void add_constant(double value) { constant_ += value; }

  // Computes a combination once for all its users. Returns its variable.
  int name(const Linear& value, Role role = Role::kShared) {
    nodes_.push_back({role, nullptr, size(), 0});
    define(value, false);
    return size() - 1;
  }
  Linear share(const Linear& value) {
    return value.terms.size() < 2 ? value : Linear::of(name(value));
  }

  // Use for a sum over many elements. The Hessian then treats it as one dense Jacobian row,
  // instead of coupling every pair of the elements.
  Linear long_sum(const Linear& value) {
    return value.terms.size() < 2 ? value : Linear::of(name(value, Role::kLongSum));
  }

  // The sum of a block of latent values, whose curvature stays out of the sparse matrix as a
  // rank-one term. A kernel that uses it may have no other latent input.
  Linear total(int first, int count) {
    Linear sum;
    for (int i = 0; i < count; ++i) sum += latent(first + i);
    return Linear::of(name(sum, Role::kTotal));
  }

  // Use for a small block that most of the data bear on. The data settle its hyperparameters
  // least, so a grid moves them most. It is eliminated last, where a factor can cheaply follow.
  void mark_common(int first, int count) {
    for (int i = 0; i < count; ++i) common_.push_back(first + i);
  }

  // Use for a block with one value for each of the parts that the model treats alike, such as
  // districts. It lets graph/lanes.hpp work on four parts at once.
  void mark_by_part(int first, int count) { blocks_by_part_.emplace_back(first, count); }

  const std::vector<std::pair<int, int>>& blocks_by_part() const { return blocks_by_part_; }
  const std::vector<int>& common() const { return common_; }
  int latent_size() const { return latent_size_; }
  int hyper_size() const { return hyper_size_; }
  int size() const { return static_cast<int>(offsets_.size()); }
  double constant() const { return constant_; }
  const std::vector<Node>& nodes() const { return nodes_; }
  const double* constants(const Node& node) const {
    return constants_.data() + node.first_constant;
  }
  Terms terms(int variable) const {
    return {terms_.data() + starts_[variable], terms_.data() + starts_[variable + 1]};
  }
  double offset(int variable) const { return offsets_[variable]; }
  bool depends_on_latent(int variable) const { return active_[variable]; }

 private:
  template <class K>
  int add_element(Role role, const Inputs<K>& inputs, const Constants<K>& constants) {
    return add_kernel(role, K::shape, to_array<K::shape.inputs, Linear>(inputs).data(),
                      to_array<K::shape.constants, double>(constants).data());
  }

  int add_kernel(Role role, const KernelShape& shape, const Linear* inputs,
                 const double* constants) {
    nodes_.push_back({role, &shape, size(), static_cast<int>(constants_.size())});
    constants_.insert(constants_.end(), constants, constants + shape.constants);
    bool active = false;
    for (int i = 0; i < shape.inputs; ++i) {
      define(inputs[i], false);
      if (active_.back() && i >= shape.latent_inputs) {
        throw std::logic_error(std::string(shape.name) + " got x where it takes only theta");
      }
      active = active || active_.back();
    }
    for (int o = 0; o < shape.outputs; ++o) define({}, active);
    return size() - shape.outputs;
  }

  void define(const Linear& value, bool active) {
    std::vector<Term> sorted = value.terms;
    std::stable_sort(sorted.begin(), sorted.end(),
                     [](const Term& a, const Term& b) { return a.variable < b.variable; });
    for (const Term& term : sorted) {
      if (terms_.size() > starts_.back() && terms_.back().variable == term.variable) {
        terms_.back().coefficient += term.coefficient;
      } else {
        terms_.push_back(term);
      }
      active = active || active_[term.variable];
    }
    starts_.push_back(terms_.size());
    offsets_.push_back(value.constant);
    active_.push_back(active);
  }

  int latent_size_, hyper_size_;
  double constant_ = 0;
  std::vector<Node> nodes_;
  std::vector<double> constants_, offsets_;
  std::vector<Term> terms_;
  std::vector<std::size_t> starts_{0};
  std::vector<bool> active_;
  std::vector<int> common_;
  std::vector<std::pair<int, int>> blocks_by_part_;  // the first value, and the count
};

}  // namespace fastnaomi
