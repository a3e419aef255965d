#include "fastnaomi/graph/outputs.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <stdexcept>

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi {

// The graph as a list of steps over slots, each of which holds one variable at kWidth draws. A slot
// is used again once its variable is no longer needed, so that all of them stay in the cache.
struct DrawProgram::Steps {
  struct Source {
    int variable;  // of x or theta
    int slot;
  };
  struct Combination {
    double offset;
    int terms;
  };
  struct Target {
    int slot;  // kNone if no later step reads the variable
    int row;   // of the result, or kNone
  };

  // Each step takes its share of these lists in turn: a combination for each input, their terms
  // with slots in place of variables, its constants, and a target for each output.
  std::vector<const Kernel*> steps;  // null for a named combination
  std::vector<Combination> combinations;
  std::vector<Term> terms;
  std::vector<double> constants;
  std::vector<Target> targets;

  std::vector<Source> sources;
  int slot_count = 0;
  int widest = 1;  // the most inputs, constants or outputs of any step
};

namespace {

using Steps = DrawProgram::Steps;

constexpr int kNone = -1;
constexpr std::size_t kDrawsPerTask = 4 * kWidth;  // so that threads seldom share a cache line

int output_count(const Graph::Node& node) { return node.shape ? node.shape->outputs : 1; }
int constant_count(const Graph::Node& node) { return node.shape ? node.shape->constants : 0; }

const Kernel* kernel_of(const Graph::Node& node, const KernelTable& kernels) {
  if (!node.shape) return nullptr;
  for (const Kernel& kernel : kernels) {
    if (kernel.shape == node.shape) return &kernel;
  }
  throw std::logic_error("a kernel is missing from the table");
}

// The part of a graph that some of its variables depend on.
struct Needs {
  std::vector<const Graph::Node*> nodes;  // in the graph's order
  std::vector<int> readers;               // how many of their terms read each variable
  std::vector<int> row_of;                // each variable's place among those wanted, or kNone
};

Needs needs_of(const Graph& graph, const std::vector<int>& variables) {
  Needs needs{{}, std::vector<int>(graph.size(), 0), std::vector<int>(graph.size(), kNone)};
  for (std::size_t row = 0; row < variables.size(); ++row) {
    const int v = variables[row];
    if (v < graph.latent_size() + graph.hyper_size() || needs.row_of[v] != kNone) {
      throw std::logic_error("each wanted variable must be a different output of a node");
    }
    needs.row_of[v] = static_cast<int>(row);
  }
  for (auto node = graph.nodes().rbegin(); node != graph.nodes().rend(); ++node) {
    bool needed = false;
    for (int v = node->first_output(); v < node->first_output() + output_count(*node); ++v) {
      needed = needed || needs.readers[v] > 0 || needs.row_of[v] != kNone;
    }
    if (!needed) continue;
    needs.nodes.push_back(&*node);
    for (int v = node->first_input; v < node->first_input + node->inputs(); ++v) {
      for (const Term& term : graph.terms(v)) ++needs.readers[term.variable];
    }
  }
  std::reverse(needs.nodes.begin(), needs.nodes.end());
  return needs;
}

// The graph keeps a sum's terms in the order their variables were made, which depends on what else
// it has been asked for. Here they are ordered by a hash of how each is computed, so that a value
// is the same to the last bit in any graph that holds it.
class TermOrder {
 public:
  explicit TermOrder(const Graph& graph) : graph_(graph), hashes_(graph.size()) {
    for (int v = 0; v < graph.latent_size() + graph.hyper_size(); ++v) hashes_[v] = mix(1, v);
  }

  // Every node that this one reads must have been added.
  void add(const Graph::Node& node, std::ptrdiff_t kernel_number) {
    std::uint64_t hash = mix(2, kernel_number);
    for (int v = node.first_input; v < node.first_input + node.inputs(); ++v) {
      std::uint64_t any_order = 0;
      for (const Term& term : graph_.terms(v)) any_order += hash_of(term);
      hash = mix(mix(hash, any_order), bits_of(graph_.offset(v)));
    }
    for (int c = 0; c < constant_count(node); ++c) {
      hash = mix(hash, bits_of(graph_.constants(node)[c]));
    }
    for (int o = 0; o < output_count(node); ++o) hashes_[node.first_output() + o] = mix(hash, o);
  }

  const std::vector<Term>& terms(int variable) {
    sorted_.assign(graph_.terms(variable).begin(), graph_.terms(variable).end());
    std::sort(sorted_.begin(), sorted_.end(),
              [this](const Term& a, const Term& b) { return hash_of(a) < hash_of(b); });
    return sorted_;
  }

 private:
  static std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
    constexpr std::uint64_t kOdd = 0x9e3779b97f4a7c15;  // 2^64 over the golden ratio
    const std::uint64_t product = (hash * kOdd + (value ^ value >> 32)) * kOdd;
    return product ^ product >> 32;
  }
  static std::uint64_t bits_of(double value) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
  }
  std::uint64_t hash_of(const Term& term) const {
    return mix(hashes_[term.variable], bits_of(term.coefficient));
  }

  const Graph& graph_;
  std::vector<std::uint64_t> hashes_;
  std::vector<Term> sorted_;
};

Steps steps_of(const Graph& graph, const KernelTable& kernels, Needs needs) {
  std::vector<int>& readers = needs.readers;
  Steps made;
  TermOrder order(graph);
  std::vector<int> slot_of(graph.size(), kNone);
  std::vector<int> spare;
  const auto give_slot = [&](int variable) {
    if (spare.empty()) spare.push_back(made.slot_count++);
    slot_of[variable] = spare.back();
    spare.pop_back();
  };
  for (int v = 0; v < graph.latent_size() + graph.hyper_size(); ++v) {
    if (readers[v] == 0) continue;
    give_slot(v);
    made.sources.push_back({v, slot_of[v]});
  }
  for (const Graph::Node* needed : needs.nodes) {
    const Graph::Node& node = *needed;
    const int constants = constant_count(node);
    const Kernel* kernel = kernel_of(node, kernels);
    order.add(node, kernel ? kernel - kernels.data() : kNone);
    made.steps.push_back(kernel);
    std::copy_n(graph.constants(node), constants, std::back_inserter(made.constants));
    made.widest = std::max({made.widest, node.inputs(), output_count(node), constants});
    for (int v = node.first_input; v < node.first_input + node.inputs(); ++v) {
      made.combinations.push_back({graph.offset(v), 0});
      for (const Term& term : order.terms(v)) {
        made.terms.push_back({slot_of[term.variable], term.coefficient});
        ++made.combinations.back().terms;
        if (--readers[term.variable] == 0) spare.push_back(slot_of[term.variable]);
      }
    }
    for (int v = node.first_output(); v < node.first_output() + output_count(node); ++v) {
      if (readers[v] > 0) give_slot(v);
      made.targets.push_back({slot_of[v], needs.row_of[v]});
    }
  }
  return made;
}

struct Draws {
  const double* latent;
  const double* hyper;
  std::size_t latent_size;
  std::size_t hyper_size;
  std::size_t count;
  double* out;
};

// One thread's runs through the steps.
class Runner {
 public:
  Runner(const Steps& steps, const Draws& draws)
      : steps_(steps),
        draws_(draws),
        slots_(static_cast<std::size_t>(kWidth) * steps.slot_count),
        inputs_(kWidth * steps.widest),
        constants_(kWidth * steps.widest),
        outputs_(kWidth * steps.widest) {}

  void operator()(int task) {
    const std::size_t end = std::min(draws_.count, (task + 1) * kDrawsPerTask);
    for (std::size_t first = task * kDrawsPerTask; first < end; first += kWidth) {
      const std::size_t count = std::min<std::size_t>(kWidth, end - first);
      read_draws(first, count);
      const bool more = first + 2 * kWidth <= draws_.count;
      vectorised([this, first, count, more] { run(draws_.out + first, count, more); });
    }
  }

 private:
  double* slot(int index) { return slots_.data() + static_cast<std::size_t>(kWidth) * index; }

  // Spare lanes repeat the last draw.
  void read_draws(std::size_t first, std::size_t count) {
    for (const Steps::Source& source : steps_.sources) {
      const std::size_t v = source.variable;
      const bool is_latent = v < draws_.latent_size;
      const double* column =
          is_latent ? draws_.latent + v : draws_.hyper + (v - draws_.latent_size);
      const std::size_t stride = is_latent ? draws_.latent_size : draws_.hyper_size;
      double* lanes = slot(source.slot);
      for (std::size_t d = 0; d < kWidth; ++d) {
        lanes[d] = column[(first + std::min(d, count - 1)) * stride];
      }
    }
  }

  // `more` says that a whole batch follows this one.
  void run(double* out, std::size_t count, bool more) {
    KernelArrays arrays{};
    arrays.groups = 1;
    arrays.inputs = inputs_.data();
    arrays.constants = constants_.data();
    arrays.outputs = outputs_.data();
    const Steps::Combination* combination = steps_.combinations.data();
    const Term* term = steps_.terms.data();
    const double* constant = steps_.constants.data();
    const Steps::Target* target = steps_.targets.data();

    const auto next_combination = [&] {
      Batch total = combination->offset;
      for (const Term* end = term + combination->terms; term != end; ++term) {
        total = total + term->coefficient * Batch::read(slot(term->variable));
      }
      ++combination;
      return total;
    };
    const auto deliver = [&](const Batch& value) {
      if (target->slot != kNone) value.write(slot(target->slot));
      if (target->row != kNone) {
        double* const to = out + target->row * draws_.count;
        write_row(value, to, count);
        if (more) prefetch_batch(to + kWidth);
      }
      ++target;
    };
    for (const Kernel* kernel : steps_.steps) {
      if (!kernel) {
        deliver(next_combination());
        continue;
      }
      const KernelShape& shape = *kernel->shape;
      for (int i = 0; i < shape.inputs; ++i) next_combination().write(&inputs_[kWidth * i]);
      for (int c = 0; c < shape.constants; ++c) Batch(*constant++).write(&constants_[kWidth * c]);
      kernel->run(Pass::kValue, arrays);
      for (int o = 0; o < shape.outputs; ++o) deliver(Batch::read(&outputs_[kWidth * o]));
    }
  }

  // Rows lie too far apart for the processor to foresee this. A batch's first cache line is either
  // one of these or the last of the batch before.
  static FASTNAOMI_INLINE void prefetch_batch(const double* batch) {
    constexpr int kPerLine = kCacheLine / sizeof(double);
    for (int i = kPerLine - 1; i < kWidth; i += kPerLine) __builtin_prefetch(batch + i);
  }

  static void write_row(const Batch& value, double* to, std::size_t count) {
    if (count == kWidth) return value.write(to);
    double lanes[kWidth];
    value.write(lanes);
    std::copy_n(lanes, count, to);
  }

  const Steps& steps_;
  const Draws& draws_;
  Buffer slots_;
  Buffer inputs_;
  Buffer constants_;
  Buffer outputs_;
};

}  // namespace

DrawProgram::DrawProgram(const Graph& graph, const KernelTable& kernels,
                         const std::vector<int>& variables)
    : latent_size_(graph.latent_size()),
      hyper_size_(graph.hyper_size()),
      rows_(variables.size()),
      steps_(std::make_shared<Steps>(steps_of(graph, kernels, needs_of(graph, variables)))) {}

void DrawProgram::run(const double* latent, const double* hyper, std::size_t draws, double* out,
                      int threads, const Watcher& watch) const {
  const Draws given{latent, hyper, latent_size_, hyper_size_, draws, out};
  const int tasks = static_cast<int>((draws + kDrawsPerTask - 1) / kDrawsPerTask);
  run_tasks(tasks, threads, watch, [&](Progress&) { return Runner(*steps_, given); });
}

}  // namespace fastnaomi
FASTNAOMI_END_VECTORISED
