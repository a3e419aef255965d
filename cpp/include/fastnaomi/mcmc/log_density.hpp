// The log posterior as a plain C function, for samplers outside this package.
#pragma once

#include <cmath>
#include <memory>
#include <mutex>
#include <vector>

#include "fastnaomi/mcmc/whitened_target.hpp"

namespace fastnaomi {

// Any number of threads may call it at once. With an anchor it takes whitened positions.
class LogDensity {
 public:
  LogDensity(std::shared_ptr<const Density> density, Vector anchor)
      : density_(std::move(density)), anchor_(std::move(anchor)) {}

  // Returns 0, or 1 where the density has no finite value, or -1 after a fatal error.
  static int call(std::size_t size, const double* position, double* gradient, double* value,
                  void* self) noexcept {
    LogDensity& target = *static_cast<LogDensity*>(self);
    if (size != target.size()) return -1;
    try {
      target.borrow([&](Worker& worker) {
        *value = -(worker.whitened ? worker.whitened->gradient(position, gradient)
                                   : worker.plain->gradient(position, gradient));
      });
    } catch (...) {
      return -1;
    }
    for (std::size_t i = 0; i < size; ++i) gradient[i] = -gradient[i];
    if (std::isfinite(*value + dot(gradient, gradient, static_cast<int>(size)))) return 0;
    std::fill_n(gradient, size, 0.0);
    *value = -INFINITY;
    return 1;
  }

  // Replaces a position by its (x, theta), or by NaN where there is none.
  void locate(double* position) {
    if (anchor_.empty()) return;
    borrow([&](Worker& worker) {
      const Vector* point = worker.whitened->locate(position);
      for (std::size_t i = 0; i < size(); ++i) position[i] = point ? (*point)[i] : NAN;
    });
  }

  std::size_t size() const { return density_->point_size(); }

 private:
  struct Worker {
    std::unique_ptr<Evaluator> plain;
    std::unique_ptr<WhitenedTarget> whitened;
  };

  template <class Use>
  void borrow(Use use) {
    Worker worker;
    if (const std::lock_guard<std::mutex> lock(mutex_); !idle_.empty()) {
      worker = std::move(idle_.back());
      idle_.pop_back();
    } else if (anchor_.empty()) {
      worker.plain = density_->evaluator();
    } else {
      worker.whitened = std::make_unique<WhitenedTarget>(*density_, anchor_.data());
    }
    use(worker);
    const std::lock_guard<std::mutex> lock(mutex_);
    idle_.push_back(std::move(worker));
  }

  std::shared_ptr<const Density> density_;
  Vector anchor_;
  std::mutex mutex_;
  std::vector<Worker> idle_;
};

}  // namespace fastnaomi
