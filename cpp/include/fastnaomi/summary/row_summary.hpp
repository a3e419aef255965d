// The mean, standard deviation and three quantiles of one quantity's draws.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "fastnaomi/linalg/vector.hpp"

namespace fastnaomi::summary {

struct Statistics {
  double mean;
  double sd;  // with the divisor n - 1
  double median;
  double lower;  // the 2.5% quantile
  double upper;  // the 97.5% quantile
};

// Quantiles interpolate linearly between two order statistics, and are exact. To find those, each
// draw gets a 15-bit key that never falls as the draw rises. Counting the keys below a guess takes
// one step for 16 draws, and a few such counts close in on a handful of draws around the two ranks.
// Only those are put in order. A poor guess costs time, but cannot change the result.
//
// Any draw that is not finite makes every statistic NaN. One object serves one thread.
class RowSummary {
 public:
  explicit RowSummary(int count);

  // There must be `count` draws.
  Statistics operator()(ConstView draws);

 private:
  struct Quantile {
    int rank;         // of the order statistic at or below it, from 0
    int next_rank;    // and of the one above
    double fraction;  // of the way from one to the other
    double spacing;   // of the keys there, if the draws are normal
    int guess;        // the key where the last row had it
  };
  struct Bound {
    int key;
    int below;  // how many draws have lower keys
  };
  struct Bracket {
    Bound low;
    Bound high;
  };

  Quantile quantile_at(double probability, double normal_deviate) const;
  bool assign_keys(ConstView draws, double mean, double sd);
  Bound bound_at(int key) const;
  Bracket bracket(const Quantile& quantile) const;
  double by_keys(ConstView draws, Quantile& quantile);
  double among(int candidates, int skipped, const Quantile& quantile);

  int count_;
  std::array<Quantile, 3> quantiles_;
  std::vector<std::uint16_t, CacheAligned<std::uint16_t>> keys_;
  std::vector<double> candidates_;
};

}  // namespace fastnaomi::summary
