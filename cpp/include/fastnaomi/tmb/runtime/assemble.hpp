// From a template's recording to its density, and to the Jacobian of its reports.
#pragma once

#include <algorithm>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "fastnaomi/tmb/runtime/block_density.hpp"
#include "fastnaomi/tmb/runtime/row_density.hpp"
#include "fastnaomi/tmb/runtime/row_finder.hpp"

namespace fastnaomi::tmb {

// A function of (x, theta) with many results.
struct ReportFunction {
  std::shared_ptr<const tape::Program> program;
  std::shared_ptr<const BlockCalls> blocks;
};

class Assembler {
 public:
  // The recording's results are the entries of the calls, then the reports, then the value.
  Assembler(Recording recording, std::vector<BlockCall> calls, std::size_t report_count,
            std::size_t latent_size, std::size_t point_size)
      : source_(std::move(recording)),
        calls_(std::move(calls)),
        entries_(source_.results),
        value_(entries_.back()),
        latent_size_(latent_size),
        point_size_(point_size) {
    entries_.pop_back();
    reports_.assign(entries_.end() - report_count, entries_.end());
    entries_.resize(entries_.size() - report_count);
    find_inputs();
  }

  // Adds the numbers of the calls that cannot stay off the tape. False if there are none.
  bool find_calls_to_record(std::set<std::size_t>& numbers) const {
    const std::size_t before = numbers.size();
    for (const BlockCall& call : calls_) {
      const auto is_theta = [&](std::size_t i) { return i >= latent_size_ && i < point_size_; };
      const bool costly = call.block->result_size() > 1 && call.inputs.size() > kMostDirections;
      if (costly || !std::all_of(call.inputs.begin(), call.inputs.end(), is_theta)) {
        numbers.insert(call.number);
      }
    }
    return numbers.size() > before;
  }

  // Also sets `used` for each latent value that the density depends on.
  std::unique_ptr<SparseDensity> density(bool* used) {
    const std::vector<bool> inputs = inputs_of({value_});
    std::copy_n(inputs.begin(), latent_size_, used);

    SplitSum split = RowFinder::run(source_, value_, latent_size_);
    source_.results.clear();
    for (const WeightedTerm& term : split.rest) source_.results.push_back(term.node);
    tape::ExpressionGraph graph(latent_size_, source_.input_size, evaluate_special);
    const std::vector<Node> nodes = tape::Importer::run(source_, graph);
    std::vector<tape::Operands> terms;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      terms.push_back({graph.constant(split.rest[i].weight), nodes[i]});
    }
    const Node rest = graph.sum(tape::Op::kSum, terms.data(), terms.size());

    std::unique_ptr<SparseDensity> density = std::make_unique<tape::TapeDensity>(graph, rest);
    if (!split.groups.empty()) {
      density = std::make_unique<RowDensity>(std::move(density), std::move(split.groups));
    }
    if (calls_.empty()) return density;
    return std::make_unique<BlockDensity>(std::move(density), blocks_for(inputs));
  }

  ReportFunction reports() { return {program_of(reports_), blocks_for(inputs_of(reports_))}; }

 private:
  // An inverse takes two matrix products for each hyperparameter. Past this, its tape is faster.
  static constexpr std::size_t kMostDirections = 32;

  void find_inputs() {
    std::vector<std::uint32_t> last_call(calls_.empty() ? 0 : source_.size());
    std::uint32_t stamp = 0;
    for (BlockCall& call : calls_) {
      ++stamp;
      std::vector<Node> waiting = entries_of(call);
      while (!waiting.empty()) {
        const Node n = waiting.back();
        waiting.pop_back();
        if (std::exchange(last_call[n], stamp) == stamp) continue;
        if (n < source_.input_size) call.inputs.push_back(n);
        for (Node a : source_.arguments_of(n)) waiting.push_back(a);
      }
      std::sort(call.inputs.begin(), call.inputs.end());
    }
  }

  std::vector<Node> entries_of(const BlockCall& call) const {
    const Node* first = entries_.data() + call.first_entry;
    return std::vector<Node>(first, first + call.entry_count);
  }

  std::vector<bool> inputs_of(std::vector<Node> results) {
    if (results.empty()) return std::vector<bool>(source_.input_size);
    source_.results = std::move(results);
    const std::vector<std::uint32_t> uses = source_.count_uses();
    return std::vector<bool>(uses.begin(), uses.begin() + source_.input_size);
  }

  std::shared_ptr<const tape::Program> program_of(std::vector<Node> results) {
    tape::ExpressionGraph graph(0, source_.input_size, evaluate_special);
    source_.results = std::move(results);
    std::vector<Node> nodes;
    if (!source_.results.empty()) nodes = tape::Importer::run(source_, graph);
    return std::make_shared<const tape::Program>(tape::Scheduler::run(graph, {nodes}));
  }

  // The calls with a result among the inputs that are in use.
  std::shared_ptr<const BlockCalls> blocks_for(const std::vector<bool>& used) {
    auto blocks = std::make_shared<BlockCalls>();
    blocks->point_size = point_size_;
    blocks->extended_size = source_.input_size;
    std::vector<Node> entries;
    for (const BlockCall& call : calls_) {
      const auto first = used.begin() + call.first_result;
      const auto end = first + call.block->result_size();
      if (std::find(first, end, true) == end) continue;
      blocks->list.push_back(call);
      blocks->list.back().first_entry = entries.size();
      for (Node n : entries_of(call)) entries.push_back(n);
    }
    blocks->entries = program_of(std::move(entries));
    return blocks;
  }

  Recording source_;
  std::vector<BlockCall> calls_;
  std::vector<Node> entries_, reports_;
  Node value_;
  std::size_t latent_size_, point_size_;
};

}  // namespace fastnaomi::tmb
