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
        slope_(point_),
        part_(point_),
        weights_(density.layout()) {}

  // The (x, theta) of a position, or null where there is none.
  const Vector* locate(const double* position) {
    if (!transport.move_to(anchor, position + size_)) return nullptr;
    std::copy(position + size_, position + point_.size(), point_.begin() + size_);
    transport.to_latent(anchor, position, point_.data());
    return &point_;
  }

  // Writes dU/d(z, theta) and returns U, which is infinite where anything is not finite.
  double gradient(const double* position, double* out) {
    if (!locate(position)) return INFINITY;
    const double value = evaluator->gradient(point_.data(), slope_.data());
    if (!std::isfinite(value)) return INFINITY;
    Factor& factor = transport.factor;
    const int hypers = static_cast<int>(point_.size()) - size_;
    std::fill_n(out + size_, hypers, 0.0);
    anchor.add_total_derivative(slope_, out + size_);
    factor.whiten_gradient(slope_.data(), out);

    // With h = inverse(F) df/dx and the offset o = inverse(F) g, x moves f by h . (z - o).
    Vector centred(position, position + size_), minus(size_);
    add_scaled(centred.data(), -1, transport.offset().data(), size_);
    add_scaled(minus.data(), -1, out, size_);
    factor.reverse({{slope_.data(), centred.data()}, {transport.slope.data(), minus.data()}},
                   weights_);
    anchor.prior->hessian_pullback(anchor.point.data(), weights_, part_.data());
    anchor.add_total_derivative(part_, out + size_);
    factor.colour(minus.data(), minus.data());
    anchor.prior->gradient_pullback(anchor.point.data(), minus.data(), part_.data());
    anchor.add_total_derivative(part_, out + size_);
    return std::isfinite(dot(out, out, size_ + hypers)) ? value + transport.log_volume() : INFINITY;
  }

  std::unique_ptr<Evaluator> evaluator;
  Anchor anchor;
  Transport transport;

 private:
  int size_;
  Vector point_, slope_, part_;
  Hessian weights_;
};

}  // namespace fastnaomi
