// A density that is the sum of a plain tape and some groups of rows.
#pragma once

#include <memory>
#include <unordered_map>
#include <utility>
#include <vector>

#include "fastnaomi/tape/density.hpp"
#include "fastnaomi/tmb/numbers.hpp"
#include "fastnaomi/tmb/runtime/row_machine.hpp"

namespace fastnaomi::tmb {

class RowDensity final : public SparseDensity {
 public:
  RowDensity(std::unique_ptr<SparseDensity> rest, std::vector<RowGroup> groups)
      : rest_(std::move(rest)) {
    EntryNumbers numbers;  // the plain tape's entries come first, in its own order
    for (std::size_t k = 0; k < rest_->entry_count(); ++k) {
      number_entry(rest_->entry_rows()[k], rest_->entry_columns()[k], numbers);
    }
    for (RowGroup& group : groups) parts_.push_back(differentiate(std::move(group), numbers));
  }

  std::size_t latent_size() const override { return rest_->latent_size(); }
  std::size_t hyper_size() const override { return rest_->hyper_size(); }
  std::size_t entry_count() const override { return rows_.size(); }
  const int* entry_rows() const override { return rows_.data(); }
  const int* entry_columns() const override { return columns_.data(); }
  SparseEvaluator* new_evaluator() const override { return new Worker(*this); }

 private:
  using EntryNumbers = std::unordered_map<std::uint64_t, int>;

  struct Part {
    RowGroup group;
    tape::Program program;
    std::vector<std::vector<int>> entries;  // where each entry of a row's Hessian goes, by row
  };

  int number_entry(int a, int b, EntryNumbers& numbers) {
    const auto [column, row] = std::minmax(a, b);
    const auto key = static_cast<std::uint64_t>(row) << 32 | static_cast<std::uint64_t>(column);
    const auto [place, is_new] = numbers.try_emplace(key, static_cast<int>(rows_.size()));
    if (is_new) {
      rows_.push_back(row);
      columns_.push_back(column);
    }
    return place->second;
  }

  Part differentiate(RowGroup group, EntryNumbers& numbers) {
    tape::ExpressionGraph graph(group.latent_columns, group.columns.size(), evaluate_special,
                                group.columns.size() - group.place_columns);
    const Node term = tape::Importer::run(group.row, graph)[0];
    tape::Derivatives derivatives = tape::Differentiator::run(graph, term);
    derivatives.gradient.resize(group.place_columns);
    Part part;
    part.program = tape::Scheduler::run(graph, {{term}, derivatives.gradient, derivatives.entries});
    for (std::size_t k = 0; k < derivatives.entries.size(); ++k) {
      const Column& a = group.columns[derivatives.rows[k]];
      const Column& b = group.columns[derivatives.columns[k]];
      std::vector<int>& entries = part.entries.emplace_back(group.size);
      for (std::size_t i = 0; i < group.size; ++i) {
        const bool repeats = i > 0 && a[i] == a[i - 1] && b[i] == b[i - 1];
        entries[i] = repeats
                         ? entries[i - 1]
                         : number_entry(static_cast<int>(a[i]), static_cast<int>(b[i]), numbers);
      }
    }
    part.group = std::move(group);
    return part;
  }

  class Worker final : public SparseEvaluator {
   public:
    explicit Worker(const RowDensity& density)
        : density_(density),
          rest_(density.rest_->new_evaluator()),
          point_(density.latent_size() + density.hyper_size()) {
      for (const Part& part : density.parts_) machines_.emplace_back(part.group, part.program);
    }

    double value(const double* point) override {
      return rest_->value(point) + add_rows(point, nullptr);
    }

    double gradient(const double* point, double* out) override {
      const double rest = rest_->gradient(point, out);
      return rest + add_rows(point, out);
    }

    void hessian(const double* point, double* entries) override {
      std::fill_n(entries, density_.entry_count(), 0.0);
      rest_->hessian(point, entries);
      for_each_latent_part(point, [&](const Part& part, RowMachine& machine) {
        machine.evaluate(point, tape::kHessian, [&](std::size_t first, std::size_t rows) {
          for (std::size_t k = 0; k < part.entries.size(); ++k) {
            const RowMachine::Lanes& lanes = machine.output(tape::kHessian, k);
            for (std::size_t i = 0; i < rows; ++i) entries[part.entries[k][first + i]] += lanes[i];
          }
        });
      });
    }

    void hessian_pullback(const double* point, const double* weights, double* out) override {
      rest_->hessian_pullback(point, weights, out);
      for_each_latent_part(point, [&](const Part& part, RowMachine& machine) {
        const auto weight = [&](std::size_t k, std::size_t row) {
          return weights[part.entries[k][row]];
        };
        machine.pull_back(point, tape::kHessian, part.entries.size(), weight, out);
      });
    }

    void gradient_pullback(const double* point, const double* direction, double* out) override {
      rest_->gradient_pullback(point, direction, out);
      for_each_latent_part(point, [&](const Part& part, RowMachine& machine) {
        const auto weight = [&](std::size_t k, std::size_t row) {
          return direction[static_cast<int>(part.group.columns[k][row])];
        };
        machine.pull_back(point, tape::kGradient, part.group.latent_columns, weight, out);
      });
    }

   private:
    // Has the machines forget what depends on the part of the point that has changed.
    void move_to(const double* point) {
      const std::size_t latent_size = density_.latent_size();
      const bool new_latent = tape::update(point_.data(), point, 0, latent_size);
      const bool new_hyper = tape::update(point_.data(), point, latent_size, point_.size());
      if (!new_latent && !new_hyper) return;
      for (RowMachine& machine : machines_) machine.forget(new_hyper);
    }

    // Returns the sum of all the rows, and adds its gradient to `out` unless that is null.
    double add_rows(const double* point, double* out) {
      move_to(point);
      double total = 0;
      for (std::size_t p = 0; p < machines_.size(); ++p) {
        RowMachine& machine = machines_[p];
        const std::size_t columns = out ? density_.parts_[p].group.place_columns : 0;
        const tape::Stage stage = out ? tape::kGradient : tape::kValue;
        machine.evaluate(point, stage, [&](std::size_t first, std::size_t rows) {
          total += RowMachine::sum(machine.output(tape::kValue, 0), rows);
          for (std::size_t k = 0; k < columns; ++k) {
            machine.scatter(k, first, rows, machine.output(tape::kGradient, k), out);
          }
        });
      }
      return total;
    }

    template <class Visit>
    void for_each_latent_part(const double* point, Visit visit) {
      move_to(point);
      for (std::size_t p = 0; p < machines_.size(); ++p) {
        if (density_.parts_[p].group.latent_columns > 0) visit(density_.parts_[p], machines_[p]);
      }
    }

    const RowDensity& density_;
    std::unique_ptr<SparseEvaluator> rest_;
    std::vector<double> point_;  // the last one
    std::vector<RowMachine> machines_;
  };

  std::unique_ptr<SparseDensity> rest_;
  std::vector<Part> parts_;
  std::vector<int> rows_, columns_;
};

}  // namespace fastnaomi::tmb
