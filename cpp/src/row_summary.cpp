#include "fastnaomi/summary/row_summary.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <stdexcept>

#include "fastnaomi/simd/batch.hpp"

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi::summary {

namespace {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

constexpr int kKeyBits = 16;
constexpr int kKeyEnd = 1 << 15;  // so the top bit of a difference of keys is its sign
constexpr double kKeysPerSd = kKeyEnd / 16.0;
constexpr int kBlock = kKeyBits * kWidth;  // the draws that one vector has a bit each for
constexpr int kMostKeyed = 0xffff;         // counts must fit 16 bits

constexpr int kFewCandidates = 10;
constexpr int kMostGuesses = 10;
constexpr double kOvershoot = 1.5;  // in ranks; a guess must land beyond them to be a bound

// The keys of a batch. Part p of 64-bit word w belongs to lane w of pack p.
using Keys = std::uint16_t __attribute__((vector_size(32)));
static_assert(sizeof(Keys) == kWidth * sizeof(std::uint16_t));

FASTNAOMI_INLINE Keys read_keys(const std::uint16_t* from) {
  Keys keys;
  std::memcpy(&keys, from, sizeof keys);
  return keys;
}

// The nearest keys, to values that have had kZero added.
constexpr double kZero = 0x1p52;  // the low bits of kZero + key are the key
FASTNAOMI_INLINE PackBits key_bits(Pack at) {
  const Pack lowest = splat(kZero);
  const Pack highest = splat(kZero + (kKeyEnd - 1));
  const Pack raised = lowest > at ? lowest : at;
  return (PackBits)(highest < raised ? highest : raised) & 0xffff;
}

// Calls `use(start, batch)` for each kWidth draws, with `filler` in the last batch's spare lanes.
template <class Use>
FASTNAOMI_INLINE void for_each_batch(ConstView draws, double filler, Use use) {
  int start = 0;
  for (; start + kWidth <= draws.size(); start += kWidth) use(start, Batch::read(&draws[start]));
  if (start == draws.size()) return;
  double last[kWidth];
  Batch(filler).write(last);
  std::copy(draws.begin() + start, draws.end(), last);
  use(start, Batch::read(last));
}

FASTNAOMI_INLINE double total(const Batch& batch) {
  return sum((batch.packs[0] + batch.packs[1]) + (batch.packs[2] + batch.packs[3]));
}

struct Sums {
  double plain;
  double squares;
};

// Measuring from one of the draws keeps the variance from cancelling.
Sums sums_from(double origin, ConstView draws) {
  return vectorised([=] {
    Batch plain = 0;
    Batch squares = 0;
    for_each_batch(draws, origin, [&](int, const Batch& batch) {
      const Batch distance = batch - origin;
      plain = plain + distance;
      squares = squares + distance * distance;
    });
    return Sums{total(plain), total(squares)};
  });
}

}  // namespace

RowSummary::RowSummary(int count) : count_(count) {
  if (count <= 0) throw std::invalid_argument("there are no draws to summarise");
  quantiles_ = {quantile_at(0.5, 0), quantile_at(0.025, -1.96), quantile_at(0.975, 1.96)};
  if (count <= kMostKeyed) keys_.assign((count + kBlock - 1) / kBlock * kBlock, kKeyEnd - 1);
  candidates_.resize(count);
}

RowSummary::Quantile RowSummary::quantile_at(double probability, double normal_deviate) const {
  const double position = probability * (count_ - 1);
  const double density = 0.4 * std::exp(-0.5 * normal_deviate * normal_deviate);
  Quantile quantile{};
  quantile.rank = static_cast<int>(position);
  quantile.next_rank = std::min(quantile.rank + 1, count_ - 1);
  quantile.fraction = position - quantile.rank;
  quantile.spacing = kKeysPerSd / (density * count_);
  quantile.guess = static_cast<int>(kKeyEnd / 2 + kKeysPerSd * normal_deviate);
  return quantile;
}

Statistics RowSummary::operator()(ConstView draws) {
  const double first = draws[0];
  const Sums sums = sums_from(first, draws);
  const double shift = sums.plain / count_;
  const double mean = first + shift;
  if (!std::isfinite(mean)) return {kMissing, kMissing, kMissing, kMissing, kMissing};
  const auto is_first = [first](double draw) { return draw == first; };
  if (sums.squares == 0 && std::all_of(draws.begin(), draws.end(), is_first)) {
    return {first, 0.0, first, first, first};
  }
  const double spread = std::isinf(sums.squares) ? sums.squares : sums.squares - shift * sums.plain;
  const double sd = std::sqrt(std::max(spread, 0.0) / (count_ - 1));

  const bool keyed = assign_keys(draws, mean, sd);
  if (!keyed) assign(candidates_, draws);
  const auto value = [&](Quantile& quantile) {
    return keyed ? by_keys(draws, quantile) : among(count_, /*skipped=*/0, quantile);
  };
  return {mean, sd, value(quantiles_[0]), value(quantiles_[1]), value(quantiles_[2])};
}

// Fails if there are too many draws, or their variance has overflowed or vanished.
bool RowSummary::assign_keys(ConstView draws, double mean, double sd) {
  const double scale = kKeysPerSd / sd;
  const double offset = kZero + kKeyEnd / 2 - mean * scale;
  if (keys_.empty() || !std::isnormal(scale) || !std::isfinite(offset)) return false;
  vectorised([=, keys = keys_.data()] {
    constexpr double kAboveAll = std::numeric_limits<double>::infinity();
    for_each_batch(draws, kAboveAll, [&](int start, const Batch& batch) {
      const Batch at = batch * scale + offset;
      const PackBits words = key_bits(at.packs[0]) | key_bits(at.packs[1]) << 16 |
                             key_bits(at.packs[2]) << 32 | key_bits(at.packs[3]) << 48;
      std::memcpy(keys + start, &words, sizeof words);
    });
  });
  return true;
}

RowSummary::Bound RowSummary::bound_at(int key) const {
  return vectorised([key, keys = keys_.data(), size = static_cast<int>(keys_.size())] {
    const auto limit = static_cast<std::uint16_t>(key);
    Keys counts{};
    for (int block = 0; block < size; block += kBlock) {
#pragma GCC unroll 16
      for (int i = 0; i < kBlock; i += kWidth)
        counts += (read_keys(keys + block + i) - limit) >> 15;
    }
    const auto words = (PackBits)counts;
    constexpr std::uint64_t kAddParts = 0x0001000100010001;  // gathers their sum in the top part
    const std::uint64_t parts = (words[0] + words[1]) + (words[2] + words[3]);
    return Bound{key, static_cast<int>(parts * kAddParts >> 48)};
  });
}

// Two keys that have both of the quantile's ranks between them.
RowSummary::Bracket RowSummary::bracket(const Quantile& quantile) const {
  Bound low{0, 0};
  Bound high{kKeyEnd, count_};
  Bound last{};
  double guess = quantile.guess;
  double spacing = quantile.spacing;
  for (int guesses = 0; guesses < kMostGuesses; ++guesses) {
    if (high.below - low.below <= kFewCandidates || high.key - low.key < 2) break;
    const bool inside = guess >= low.key + 1 && guess < high.key;
    const Bound found = bound_at(inside ? static_cast<int>(guess) : (low.key + high.key) / 2);
    if (found.below <= quantile.rank) low = found;
    if (found.below > quantile.next_rank) high = found;

    if (guesses > 0) {
      const int passed = std::abs(found.below - last.below);
      const double secant = std::abs(found.key - last.key) / (passed + 0.25);
      spacing = 0.5 * (spacing + secant);
    }
    last = found;
    const bool low_is_further = quantile.rank - low.below >= high.below - quantile.next_rank;
    const double aim =
        low_is_further ? quantile.rank - kOvershoot : quantile.next_rank + 1 + kOvershoot;
    guess = found.key + (aim - found.below) * spacing;
  }
  return {low, high};
}

double RowSummary::by_keys(ConstView draws, Quantile& quantile) {
  const Bracket around = bracket(quantile);
  quantile.guess = (around.low.key + around.high.key) / 2;
  const int candidates = vectorised([&] {
    const auto low = static_cast<std::uint16_t>(around.low.key);
    const auto high = static_cast<std::uint16_t>(around.high.key);
    int kept = 0;
    for (int block = 0; block < count_; block += kBlock) {
      Keys marks{};  // bit b is for the block's batch b
#pragma GCC unroll 16
      for (int i = 0; i < kBlock; i += kWidth) {
        const Keys keys = read_keys(&keys_[block + i]);
        marks = marks >> 1 | ((keys - high) & ~(keys - low) & std::uint16_t{kKeyEnd});
      }
      for (int lane = 0; lane < kLanes; ++lane) {
        for (std::uint64_t word = ((PackBits)marks)[lane]; word != 0; word &= word - 1) {
          const int bit = __builtin_ctzll(word);
          const int draw = block + bit % kKeyBits * kWidth + bit / kKeyBits * kLanes + lane;
          if (draw < count_) candidates_[kept++] = draws[draw];
        }
      }
    }
    return kept;
  });
  return among(candidates, around.low.below, quantile);
}

// The quantile, from candidates that are all the draws of some ranks, less the `skipped` lowest.
double RowSummary::among(int candidates, int skipped, const Quantile& quantile) {
  double* const first = candidates_.data();
  double* const last = first + candidates;
  double* const at = first + (quantile.rank - skipped);
  std::nth_element(first, at, last);
  const double next = quantile.next_rank > quantile.rank ? *std::min_element(at + 1, last) : *at;
  return *at + quantile.fraction * (next - *at);
}

}  // namespace fastnaomi::summary
FASTNAOMI_END_VECTORISED
