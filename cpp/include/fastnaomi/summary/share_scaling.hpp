// Moves the draws of a count towards a wanted mean, without letting any of them outgrow its room:
//
//   scaled count = new room * g(count / old room),    g(p) = k p / (1 + max(k - 1, 0) p).
//
// Above 1, k multiplies the odds, so that a share stays below 1. Below 1 it multiplies the share.
#pragma once

#include "fastnaomi/linalg/vector.hpp"

namespace fastnaomi::summary {

// One object serves one thread. Every view has one value for each draw.
class ShareScaling {
 public:
  explicit ShareScaling(int draws);

  // The share is kept between 0 and 1, and is 0 where there was no room.
  void set(ConstView count, ConstView old_room, ConstView new_room);

  // The k that gives the scaled counts this mean, or else comes nearest to it.
  double constant_for(double mean) const;

  void write(double k, View scaled) const;

 private:
  int draws_;
  Buffer shares_;  // in whole packs, with zeros in the spare lanes
  Buffer rooms_;
};

}  // namespace fastnaomi::summary
