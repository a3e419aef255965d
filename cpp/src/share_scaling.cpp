#include "fastnaomi/summary/share_scaling.hpp"

#include <algorithm>
#include <cmath>

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi::summary {

namespace {

constexpr double kLogOfLargest = 30;
constexpr double kTolerance = 1e-12;
constexpr int kMostSteps = 100;  // the slowest search doubles k at each step, and ends in 44

// The mean of the scaled counts at k >= 1, divided by k, and the slope of that mean in k.
struct Response {
  double per_k;
  double slope;
};

Response response(ConstView shares, ConstView rooms, double k, int draws) {
  return vectorised([=] {
    Pack per_k{};
    Pack slope{};
    for (int i = 0; i < shares.size(); i += kLanes) {
      const Pack p = load(&shares[i]);
      const Pack shrink = 1 / (1 + (k - 1) * p);
      const Pack term = load(&rooms[i]) * p * shrink;
      per_k += term;
      slope += term * shrink * (1 - p);
    }
    return Response{sum(per_k) / draws, sum(slope) / draws};
  });
}

}  // namespace

ShareScaling::ShareScaling(int draws)
    : draws_(draws), shares_(kLanes * pack_count(draws)), rooms_(shares_.size()) {}

void ShareScaling::set(ConstView count, ConstView old_room, ConstView new_room) {
  assign(shares_, count);
  assign(rooms_, old_room);
  vectorised([shares = View(shares_), rooms = ConstView(rooms_)] {
    const Pack zero = splat(0);
    const Pack one = splat(1);
    for (int i = 0; i < shares.size(); i += kLanes) {
      const Pack room = load(&rooms[i]);
      const Pack share = load(&shares[i]) / room;
      const Pack capped = share > one ? one : share;  // a NaN stays one
      const Pack kept = capped < zero ? zero : capped;
      store(&shares[i], room <= zero ? zero : kept);
    }
  });
  assign(rooms_, new_room);
}

// Beyond k = 1 the mean is increasing and concave, so Newton's steps rise to the root.
double ShareScaling::constant_for(double mean) const {
  const double at_one = dot(shares_, rooms_) / draws_;
  if (at_one == 0) return 1;
  if (!(mean > at_one && at_one > 0)) return std::min(mean / at_one, 1.0);
  const double largest = std::exp(kLogOfLargest);
  double k = 1;
  for (int step = 0; step < kMostSteps && k < largest; ++step) {
    const Response found = response(shares_, rooms_, k, draws_);
    const double gap = mean - k * found.per_k;
    if (!(gap > kTolerance * mean && found.slope > 0)) break;
    k = std::min(k + gap / found.slope, largest);
  }
  return k;
}

void ShareScaling::write(double k, View scaled) const {
  vectorised([=, shares = shares_.data(), rooms = rooms_.data()] {
    const Pack one = splat(1);
    const auto at = [&](int i) {
      const Pack p = load(shares + i);
      const Pack g = k > 1 ? k * p / (1 + (k - 1) * p) : k * p;
      return load(rooms + i) * (g > one ? one : g);  // against rounding
    };
    int i = 0;
    for (; i + kLanes <= scaled.size(); i += kLanes) store(&scaled[i], at(i));
    for (int lane = 0; i + lane < scaled.size(); ++lane) scaled[i + lane] = at(i)[lane];
  });
}

}  // namespace fastnaomi::summary
FASTNAOMI_END_VECTORISED
