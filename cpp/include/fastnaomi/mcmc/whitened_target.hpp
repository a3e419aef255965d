// The posterior in the coordinates (z, theta) of mcmc/transport.hpp, with its exact gradient.
#pragma once

#include <cmath>
#include <memory>

#include "fastnaomi/mcmc/transport.hpp"

namespace fastnaomi {

// U = f(x(z, theta), theta) + log det F(theta). For one thread at a time.
class WhitenedTarget {
 public:
  WhitenedTarget(const Density& density, const double* anchor_point)
      : evaluator(density.evaluator()),
        anchor(density, anchor_point),
        transport(density),
        size_(density.latent_size()),
        point_(density.point_size()),
        weights_(density.layout()) {}

  // The (x, theta) of a position, or null where there is none.
  const Vector* locate(const double* position) {
    if (!set_theta(position + size_)) return nullptr;
    transport.to_latent(anchor, position, point_.data());
    return &point_;
  }

  // Writes dU/d(z, theta) and returns U, which is infinite where anything is not finite.
  double gradient(const double* position, double* out) {
    if (!set_theta(position + size_)) return INFINITY;
    const double value = noise_gradient(position, out);
    if (!std::isfinite(value)) return INFINITY;
    mean_hyper_gradient(out + size_);
    return std::isfinite(dot(out, out, static_cast<int>(point_.size()))) ? value : INFINITY;
  }

  // The same in three parts, of which the second is cheap and may be repeated.
  bool set_theta(const double* theta) {
    visited_ = 0;
    std::copy_n(theta, point_.size() - size_, point_.begin() + size_);
    return transport.move_to(anchor, theta);
  }

  // Writes dU/dz and returns U.
  double noise_gradient(const double* z, double* out) {
    if (visited_ == visits_.size()) visits_.push_back({Vector(point_.size()), Vector(size_)});
    Visit& visit = visits_[visited_++];
    visit.noise.assign(z, z + size_);
    transport.to_latent(anchor, z, point_.data());
    const double value = evaluator->gradient(point_.data(), visit.slope.data());
    transport.factor.whiten_gradient(visit.slope.data(), out);
    return value + transport.log_volume();
  }

  // Writes dU/dtheta, averaged over every z visited at this theta, by one reverse factorisation.
  // With h = inverse(F) df/dx and the offset o = inverse(F) g, x moves f by h . (z - o).
  void mean_hyper_gradient(double* out) {
    Factor& factor = transport.factor;
    Vector slope(point_.size()), minus(size_);
    std::vector<Factor::Seeded> terms{{transport.slope.data(), minus.data()}};
    for (std::size_t k = 0; k < visited_; ++k) {
      auto& [own_slope, noise] = visits_[k];
      add_scaled(slope.data(), 1. / visited_, own_slope.data(), static_cast<int>(slope.size()));
      for (int i = 0; i < size_; ++i) noise[i] = (noise[i] - transport.offset()[i]) / visited_;
      terms.push_back({own_slope.data(), noise.data()});
    }
    add_scaled(minus.data(), -1, slope.data(), size_);
    factor.whiten_gradient(minus.data(), minus.data());
    factor.reverse(terms, weights_);
    std::fill_n(out, point_.size() - size_, 0.0);
    anchor.add_total_derivative(slope, out);
    anchor.prior->hessian_pullback(anchor.point.data(), weights_, slope.data());
    anchor.add_total_derivative(slope, out);
    factor.colour(minus.data(), minus.data());
    anchor.prior->gradient_pullback(anchor.point.data(), minus.data(), slope.data());
    anchor.add_total_derivative(slope, out);
  }

  std::unique_ptr<Evaluator> evaluator;
  Anchor anchor;
  Transport transport;

 private:
  struct Visit {
    Vector slope, noise;
  };

  int size_;
  Vector point_;
  std::vector<Visit> visits_;
  std::size_t visited_ = 0;
  Hessian weights_;
};

}  // namespace fastnaomi
