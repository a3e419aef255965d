// Runs a Program, forwards and in reverse.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <type_traits>
#include <utility>

#include "fastnaomi/tape/program.hpp"

namespace fastnaomi::tape {

// Copies a range of a point over the same range of the last one. False if that changes no bit.
inline bool update(double* last, const double* point, std::size_t first, std::size_t end) {
  const std::size_t bytes = (end - first) * sizeof(double);
  if (bytes == 0 || std::memcmp(last + first, point + first, bytes) == 0) return false;
  std::memcpy(last + first, point + first, bytes);
  return true;
}

// One thread's workspace. It keeps what it has computed until the inputs that it came from change,
// so a Newton search pays once for all that depends on the hyperparameters alone.
class Machine {
 public:
  explicit Machine(std::shared_ptr<const Program> program)
      : program_(std::move(program)),
        values_(new double[program_->slot_count()]),
        adjoints_(new double[program_->slot_count()]) {
    std::fill_n(values_.get(), program_->input_size, 0.0);
    std::copy(program_->constants.begin(), program_->constants.end(),
              values_.get() + program_->input_size);
  }

  // Writes the outputs of a stage.
  void evaluate(const double* point, std::size_t stage, double* out) {
    advance(point, stage + 1);
    for (Node slot : program_->outputs[stage]) *out++ = values_[slot];
  }

  // Writes the gradient of a weighted sum of `count` outputs of a stage, from `first` on.
  void pull_back(const double* point, std::size_t stage, std::size_t first, std::size_t count,
                 const double* weights, double* out) {
    advance(point, program_->segments.size() / 2);
    std::fill_n(adjoints_.get(), program_->segments[2 * stage + 1].end_slot, 0.0);
    for (std::size_t i = 0; i < count; ++i) {
      adjoints_[program_->outputs[stage][first + i]] += weights[i];
    }
    for (std::size_t s = 2 * stage + 2; s-- > 0;) reverse(program_->segments[s]);
    std::copy_n(adjoints_.get(), program_->input_size, out);
  }

  // Writes the derivatives of a stage's outputs by one input.
  void push_forward(const double* point, std::size_t stage, std::size_t input, double* out) {
    advance(point, program_->segments.size() / 2);
    double* slopes = adjoints_.get();
    std::fill_n(slopes, program_->segments[0].first_slot, 0.0);
    slopes[input] = 1;
    for (std::size_t s = 0; s < 2 * stage + 2; ++s) {
      Node slot = program_->segments[s].first_slot;
      const Operands* t = program_->segments[s].terms.data();
      for (const Program::Run& run : program_->segments[s].runs) {
        for (std::uint32_t i = 0; i < run.count; ++i) {
          double sum = 0;
          for_each_argument(run, t, [&](Node argument, Node partial) {
            sum += strong_zero_product(slopes[argument], values_[partial]);
          });
          slopes[slot++] = sum;
          t += run.width;
        }
      }
    }
    for (Node slot : program_->outputs[stage]) *out++ = slopes[slot];
  }

 private:
  template <std::uint32_t N>
  using Width = std::integral_constant<std::uint32_t, N>;

  void advance(const double* point, std::size_t stages) {
    const std::size_t latent_size = program_->latent_size;
    if (update(values_.get(), point, 0, latent_size)) latent_done_ = 0;
    if (update(values_.get(), point, latent_size, program_->input_size)) {
      latent_done_ = hyper_done_ = 0;
    }
    for (; hyper_done_ < stages; ++hyper_done_) forward(program_->segments[2 * hyper_done_]);
    for (; latent_done_ < stages; ++latent_done_) forward(program_->segments[2 * latent_done_ + 1]);
  }

  template <class Size>
  void sums(const Program::Run& run, Size width, const Operands* t, double* out) const {
    const double* v = values_.get();
    for (std::uint32_t i = 0; i < run.count; ++i) {
      double sum = v[t[0].a] * v[t[0].b];
      for (std::uint32_t k = 1; k < width; ++k) sum += v[t[k].a] * v[t[k].b];
      if (std::isnan(sum) && run.op == Op::kStrongZeroSum) {
        sum = 0;
        for (std::uint32_t k = 0; k < width; ++k) sum += strong_zero_product(v[t[k].a], v[t[k].b]);
      }
      out[i] = sum;
      t += width;
    }
  }

  void forward(const Program::Segment& segment) {
    const double* v = values_.get();
    double* out = values_.get() + segment.first_slot;
    const Operands* t = segment.terms.data();
    for (const Program::Run& run : segment.runs) {
      if (run.op == Op::kExternal) {
        for (std::size_t i = 0; i < run.count; ++i) {
          const Operands* in = t + i * run.width;
          out[i] =
              program_->external(static_cast<int>(v[in[1].b]), v[in[0].a], v[in[0].b], v[in[1].a]);
        }
      } else if (!is_sum(run.op)) {
        for (std::size_t i = 0; i < run.count; ++i) {
          const double a = v[t[2 * i].a];
          const double b = v[t[2 * i].b];
          out[i] = run.op == Op::kDiv ? a / b : apply(run.op, a, b);
        }
      } else if (run.width == 1) {
        sums(run, Width<1>(), t, out);
      } else if (run.width == 2) {
        sums(run, Width<2>(), t, out);
      } else if (run.width == 3) {
        sums(run, Width<3>(), t, out);
      } else {
        sums(run, run.width, t, out);
      }
      out += run.count;
      t += std::size_t{run.width} * run.count;
    }
  }

  void reverse(const Program::Segment& segment) {
    const double* v = values_.get();
    double* adjoints = adjoints_.get();
    // Nothing reads a constant's adjoint, and adding to one so often would stall the processor.
    const auto first_constant = static_cast<Node>(program_->input_size);
    const auto constant_count = static_cast<Node>(program_->constants.size());
    const auto add = [&](Node slot, double adjoint, Node partial) {
      if (slot - first_constant < constant_count) return;
      adjoints[slot] += strong_zero_product(adjoint, v[partial]);
    };
    Node slot = segment.end_slot;
    const Operands* t = segment.terms.data() + segment.terms.size();
    for (auto run = segment.runs.rbegin(); run != segment.runs.rend(); ++run) {
      for (std::uint32_t i = 0; i < run->count; ++i) {
        t -= run->width;
        const double adjoint = adjoints[--slot];
        if (adjoint == 0) continue;
        for_each_argument(*run, t,
                          [&](Node argument, Node partial) { add(argument, adjoint, partial); });
      }
    }
  }

  std::shared_ptr<const Program> program_;
  std::unique_ptr<double[]> values_, adjoints_;  // uninitialised, so unused stages cost no memory
  std::size_t hyper_done_ = 0;
  std::size_t latent_done_ = 0;
};

}  // namespace fastnaomi::tape
