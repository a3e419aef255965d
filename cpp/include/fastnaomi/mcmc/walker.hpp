// A chain's place in the posterior, in the coordinates that both samplers move in: the
// transport's noise z, and the hyperparameters' u.
#pragma once

#include <cmath>
#include <vector>

#include "fastnaomi/mcmc/hyper_metric.hpp"
#include "fastnaomi/mcmc/leapfrog.hpp"
#include "fastnaomi/mcmc/stiffness.hpp"
#include "fastnaomi/mcmc/whitened_target.hpp"

namespace fastnaomi {

struct Geometry {
  HyperMetric metric;
  double stiffness;  // the share of the average curvature in the transport
  bool learn;        // go on averaging it
};

class Walker {
 public:
  // Starts at the transport's centre for the given theta, or at the anchor if that is undefined.
  Walker(const Density& density, const double* anchor, const double* theta)
      : target(density, anchor),
        point(anchor, anchor + density.point_size()),
        phase{point, point, point, 0},
        size_(density.latent_size()),
        curvature_(target.anchor.curvature),
        stiffness_(density),
        position_(point.size()) {
    std::copy_n(theta, density.hyper_size(), position_.begin() + size_);
    if (std::isfinite(target.gradient(position_.data(), phase.gradient.data()))) {
      point = *target.locate(position_.data());
    }
  }

  // The coordinates change with the geometry; (x, theta) stays where it is.
  void retune(const Geometry& geometry) {
    geometry_ = geometry;
    target.anchor.curvature = curvature_;
    stiffness_.add_to(target.anchor.curvature, geometry.stiffness);
    target.transport.move_to(target.anchor, point.data() + size_);
    read_point();
  }

  // Sets the phase's position from `point`. The transport must be at the point's theta.
  void read_point() {
    target.transport.to_noise(target.anchor, point.data(), phase.position.data());
    geometry_.metric.from_theta(point.data() + size_, phase.position.data() + size_);
  }

  // Sets `point` from a position, and leaves the transport at its theta. False if it has none.
  bool write_point(const Vector& position) {
    const Vector* found = target.locate(unscale(position));
    if (found) point = *found;
    return found;
  }

  void learn() {
    if (!geometry_.learn) return;
    stiffness_.observe(*target.evaluator, target.anchor, point, target.transport.factor);
    target.transport.move_to(target.anchor, point.data() + size_);
  }

  const HyperMetric& metric() const { return geometry_.metric; }

  Potential potential() {
    return [this](const Vector& position, Vector& gradient) {
      const double value = target.gradient(unscale(position), gradient.data());
      return value + geometry_.metric.pull_back(position.data() + size_, gradient.data() + size_);
    };
  }

  WhitenedTarget target;
  Vector point;  // (x, theta)
  Phase phase;   // (z, u)

 private:
  const double* unscale(const Vector& position) {
    position_ = position;
    geometry_.metric.to_theta(position.data() + size_, position_.data() + size_);
    return position_.data();
  }

  int size_;
  Geometry geometry_;
  Hessian curvature_;  // the anchor's own
  Stiffness stiffness_;
  Vector position_;  // (z, theta)
};

}  // namespace fastnaomi
