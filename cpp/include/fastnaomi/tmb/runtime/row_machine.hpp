// Runs one row's program over all the rows of a group, a batch at a time.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "fastnaomi/simd/dispatch.hpp"
#include "fastnaomi/tape/program.hpp"
#include "fastnaomi/tmb/runtime/row_group.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi::tmb {

// One thread's workspace. Whatever is the same in every row is computed once a pass.
// Arithmetic is done again in each pass, but the results of functions are kept until `forget`.
class RowMachine {
 public:
  static constexpr std::size_t kBatch = 32;
  struct alignas(kCacheLine) Lanes : std::array<double, kBatch> {};

  RowMachine(const RowGroup& group, const tape::Program& program)
      : group_(group),
        program_(program),
        values_(program.slot_count()),
        varies_(program.slot_count()) {
    for (std::size_t k = 0; k < group.columns.size(); ++k) varies_[k] = group.columns[k].varies();
    for (std::size_t k = 0; k < program.constants.size(); ++k) {
      values_[program.input_size + k].fill(program.constants[k]);
    }
    for (std::size_t s = 0; s < program.segments.size(); ++s) {
      Node slot = program.segments[s].first_slot;
      const tape::Operands* t = program.segments[s].terms.data();
      for (const tape::Program::Run& run : program.segments[s].runs) {
        for (std::uint32_t i = 0; i < run.count; ++i) {
          const auto note = [&](Node a, Node) { varies_[slot] = varies_[slot] || varies_[a]; };
          tape::for_each_argument(run, t, note);
          (varies_[slot] ? varying_ : shared_)
              .push_back({run, t, slot, s / 2, s % 2 == 1, {}, false});
          ++slot;
          t += run.width;
        }
      }
    }
    make_room(shared_, 1);
    make_room(varying_, (group.size + kBatch - 1) / kBatch);
  }

  // To be called when the point changes.
  void forget(bool new_hyper) {
    for (std::vector<Step>* steps : {&shared_, &varying_}) {
      for (Step& step : *steps) step.is_known = step.is_known && !new_hyper && !step.uses_latent;
    }
  }

  // For each batch, computes the stages up to `stage` and calls use(first row, number of rows).
  template <class Use>
  void evaluate(const double* point, std::size_t stage, Use use) {
    for (std::size_t first = 0; first < group_.size; first += kBatch) {
      load(point, first);
      if (first == 0) forward(shared_, stage, 0);
      forward(varying_, stage, first / kBatch);
      use(first, std::min(kBatch, group_.size - first));
    }
  }

  const Lanes& output(std::size_t stage, std::size_t index) const {
    return values_[program_.outputs[stage][index]];
  }

  // Adds to `out` the gradient of the sum over the rows of the first `count` outputs of a stage,
  // each times weight(output, row).
  template <class Weight>
  void pull_back(const double* point, std::size_t stage, std::size_t count, Weight weight,
                 double* out) {
    adjoints_.assign(values_.size(), Lanes{});
    evaluate(point, program_.outputs.size(), [&](std::size_t first, std::size_t rows) {
      for (std::size_t k = 0; k < count; ++k) {
        Lanes& seeds = adjoints_[program_.outputs[stage][k]];
        for (std::size_t i = 0; i < rows; ++i) seeds[i] += weight(k, first + i);
      }
      reverse(varying_, stage);
      for (std::size_t k = 0; k < group_.place_columns; ++k) {
        if (varies_[k]) scatter(k, first, rows, std::exchange(adjoints_[k], {}), out);
      }
    });
    reverse(shared_, stage);
    for (std::size_t k = 0; k < group_.place_columns; ++k) {
      if (!varies_[k]) scatter(k, 0, kBatch, adjoints_[k], out);
    }
  }

  static double sum(const Lanes& lanes, std::size_t rows) {
    double parts[4] = {};
    std::size_t i = 0;
    for (; i + 4 <= rows; i += 4) {
      for (std::size_t k = 0; k < 4; ++k) parts[k] += lanes[i + k];
    }
    for (; i < rows; ++i) parts[0] += lanes[i];
    return (parts[0] + parts[1]) + (parts[2] + parts[3]);
  }

  // Adds each row's value to `out`, at the row's place in a column.
  void scatter(std::size_t column, std::size_t first, std::size_t rows, const Lanes& lanes,
               double* out) const {
    const Column& places = group_.columns[column];
    if (!places.varies()) {
      out[static_cast<int>(places.first)] += sum(lanes, rows);
      return;
    }
    for (std::size_t i = 0; i < rows; ++i)
      out[static_cast<int>(places.values[first + i])] += lanes[i];
  }

 private:
  struct Step {
    tape::Program::Run run;
    const tape::Operands* terms;
    Node slot;
    std::size_t stage;
    bool uses_latent;
    std::vector<Lanes> kept;  // a function's results in each batch, if there is room
    bool is_known;            // whether those hold at the present point
  };

  static constexpr std::size_t kMostKept = (std::size_t{32} << 20) / sizeof(Lanes);

  static bool is_comparison(tape::Op op) {
    return op == tape::Op::kLess || op == tape::Op::kLessEqual || op == tape::Op::kEqual;
  }

  // The earliest stages run most often, so they are served first.
  static void make_room(std::vector<Step>& steps, std::size_t batches) {
    std::size_t room = kMostKept;
    for (Step& step : steps) {
      const tape::Op op = step.run.op;
      if (is_sum(op) || op == tape::Op::kDiv || is_comparison(op) || room < batches) continue;
      step.kept.resize(batches);
      room -= batches;
    }
  }

  // The last row fills any spare lanes.
  void load(const double* point, std::size_t first) {
    const std::size_t rows = std::min(kBatch, group_.size - first);
    for (std::size_t k = 0; k < group_.columns.size(); ++k) {
      const Column& column = group_.columns[k];
      Lanes& lanes = values_[k];
      if (column.varies()) {
        std::copy_n(&column.values[first], rows, lanes.begin());
        std::fill(lanes.begin() + rows, lanes.end(), column.values.back());
      } else if (first == 0) {
        lanes.fill(column.first);
      } else {
        continue;
      }
      if (k >= group_.place_columns) continue;
      for (double& lane : lanes) lane = point[static_cast<int>(lane)];
    }
  }

  // Sets `out` to the products, or adds them to it.
  template <bool kAdd, bool kStrongZero>
  static void multiply(double* __restrict out, const double* __restrict a,
                       const double* __restrict b) {
    for (std::size_t i = 0; i < kBatch; ++i) {
      const double left = a[i];
      const double right = b[i];
      const double product =
          kStrongZero ? (right == 0 ? 0 : left) * (left == 0 ? 0 : right) : left * right;
      out[i] = kAdd ? out[i] + product : product;
    }
  }

  static void divide(double* __restrict out, const double* __restrict a,
                     const double* __restrict b) {
    for (std::size_t i = 0; i < kBatch; ++i) out[i] = a[i] / b[i];
  }

  template <bool kStrongZero>
  void sum_products(const Step& step) {
    const tape::Operands* t = step.terms;
    double* out = values_[step.slot].data();
    multiply<false, kStrongZero>(out, values_[t->a].data(), values_[t->b].data());
    for (std::uint32_t k = 1; k < step.run.width; ++k) {
      multiply<true, kStrongZero>(out, values_[t[k].a].data(), values_[t[k].b].data());
    }
  }

  void apply(const Step& step, std::size_t lanes) {
    const tape::Operands* t = step.terms;
    const Lanes& a = values_[t[0].a];
    const Lanes& b = values_[t[0].b];
    Lanes& out = values_[step.slot];
    if (step.run.op == tape::Op::kExternal) {
      const auto code = static_cast<int>(values_[t[1].b][0]);
      const Lanes& c = values_[t[1].a];
      for (std::size_t i = 0; i < lanes; ++i) out[i] = program_.external(code, a[i], b[i], c[i]);
    } else {
      for (std::size_t i = 0; i < lanes; ++i) out[i] = tape::apply(step.run.op, a[i], b[i]);
    }
    std::fill(out.begin() + lanes, out.end(), out[0]);
  }

  [[gnu::noinline]] void call(Step& step, std::size_t batch) {
    if (step.is_known) {
      values_[step.slot] = step.kept[batch];
      return;
    }
    apply(step, varies_[step.slot] ? kBatch : 1);
    if (step.kept.empty()) return;
    step.kept[batch] = values_[step.slot];
    step.is_known = batch + 1 == step.kept.size();
  }

  static void compare(tape::Op op, double* __restrict out, const double* __restrict a,
                      const double* __restrict b) {
    const double if_less = op != tape::Op::kEqual;
    const double if_equal = op != tape::Op::kLess;
    for (std::size_t i = 0; i < kBatch; ++i) {
      out[i] = (a[i] < b[i] ? if_less : 0) + (a[i] == b[i] ? if_equal : 0);
    }
  }

  void forward(std::vector<Step>& steps, std::size_t stage, std::size_t batch) {
    vectorised([&] {
      for (Step& step : steps) {
        if (step.stage > stage) break;
        const tape::Operands* t = step.terms;
        if (step.run.op == tape::Op::kSum) {
          sum_products<false>(step);
        } else if (step.run.op == tape::Op::kStrongZeroSum) {
          sum_products<true>(step);
        } else if (step.run.op == tape::Op::kDiv) {
          divide(values_[step.slot].data(), values_[t->a].data(), values_[t->b].data());
        } else if (is_comparison(step.run.op)) {
          compare(step.run.op, values_[step.slot].data(), values_[t->a].data(),
                  values_[t->b].data());
        } else {
          call(step, batch);
        }
      }
    });
  }

  // Leaves the steps' own adjoints zero.
  void reverse(const std::vector<Step>& steps, std::size_t stage) {
    vectorised([&] {
      for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
        if (step->stage > stage) continue;
        const Lanes adjoint = std::exchange(adjoints_[step->slot], {});
        tape::for_each_argument(step->run, step->terms, [&](Node argument, Node partial) {
          if (argument >= group_.place_columns && argument < program_.segments[0].first_slot)
            return;
          multiply<true, true>(adjoints_[argument].data(), adjoint.data(), values_[partial].data());
        });
      }
    });
  }

  const RowGroup& group_;
  const tape::Program& program_;
  std::vector<Lanes> values_, adjoints_;
  std::vector<bool> varies_;  // from row to row
  std::vector<Step> shared_, varying_;
};

}  // namespace fastnaomi::tmb
FASTNAOMI_END_VECTORISED
