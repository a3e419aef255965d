#include "fastnaomi/graph/sum_packing.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "fastnaomi/simd/pack.hpp"

namespace fastnaomi {

namespace {

using Form = SumList::Form;
using Terms = std::vector<SumTerm>;

bool reads_earlier(const SumTerm& a, const SumTerm& b) {
  return std::tie(a.value, a.weight) < std::tie(b.value, b.weight);
}

// How far a term's two operands move from one lane to the next: 1 slot, or not at all.
struct Stride {
  int value, weight;
};
constexpr Stride kStrides[] = {{1, 1}, {0, 1}, {1, 0}, {0, 0}};

// One row's terms in order, of which some have been taken for a packed row.
class OpenRow {
 public:
  void open(const SumList& list, const SumList::Row& row) {
    terms_.assign(list.terms.begin() + row.first, list.terms.begin() + row.end);
    std::sort(terms_.begin(), terms_.end(), reads_earlier);
    taken_.assign(terms_.size(), false);
  }
  void open(const Terms& sorted) {
    terms_ = sorted;
    taken_.assign(terms_.size(), false);
  }

  int size() const { return static_cast<int>(terms_.size()); }
  const SumTerm& operator[](int index) const { return terms_[index]; }
  bool taken(int index) const { return taken_[index]; }
  const SumTerm& take(int index) {
    taken_[index] = true;
    return terms_[index];
  }

  // The free term that reads what `first` would read in a later lane, or size() if there is none.
  int find(const SumTerm& first, Stride stride, int lane) const {
    SumTerm wanted{first.value + lane * stride.value};
    if (first.is_product()) wanted.weight = first.weight + lane * stride.weight;
    const auto start = std::lower_bound(terms_.begin(), terms_.end(), wanted, reads_earlier);
    for (int k = start - terms_.begin(); k < size() && !reads_earlier(wanted, terms_[k]); ++k) {
      if (!taken_[k]) return k;
    }
    return size();
  }

  void list_rest(Terms& out) const {
    out.clear();
    for (int k = 0; k < size(); ++k) {
      if (!taken_[k]) out.push_back(terms_[k]);
    }
  }

 private:
  Terms terms_;
  std::vector<char> taken_;
};

class Packer {
 public:
  Packer(const SumList& list, int& slot_count) : list_(list), slot_count_(slot_count) {
    slot_count_ = kLanes * pack_count(slot_count_);
  }

  SumList pack() {
    std::vector<const SumList::Row*> packable(slot_count_);
    for (const SumList::Row& row : list_.rows) {
      if (row.form == Form::kPackable) packable[row.target] = &row;
    }
    std::vector<char> packed(pack_count(slot_count_));
    for (std::size_t k = 0; k < packed.size(); ++k) packed[k] = pack_down(&packable[kLanes * k]);
    for (const SumList::Row& row : list_.rows) {
      if (packed[row.target / kLanes]) continue;
      single_.open(list_, row);
      add_single(row.target);
    }
    return std::move(out_);
  }

 private:
  static constexpr int kLeastPacksAcross = 2;  // fewer save nothing

  using Rows = std::array<OpenRow*, kLanes>;

  // Takes one term from each lane's row, if those continue term `index` of the first.
  static bool take_match(const Rows& rows, int index, Stride stride, Terms& out) {
    std::array<int, kLanes> found{index};
    for (int lane = 1; lane < kLanes; ++lane) {
      found[lane] = rows[lane]->find((*rows[0])[index], stride, lane);
      if (found[lane] == rows[lane]->size()) return false;
    }
    for (int lane = 0; lane < kLanes; ++lane) out.push_back(rows[lane]->take(found[lane]));
    return true;
  }

  bool pack_down(const SumList::Row* const* rows) {
    if (std::count(rows, rows + kLanes, nullptr) > 0) return false;
    Rows open;
    for (int lane = 0; lane < kLanes; ++lane) {
      lanes_[lane].open(list_, *rows[lane]);
      open[lane] = &lanes_[lane];
    }
    down_.clear();
    for (const Stride stride : kStrides) {
      for (int k = 0; k < lanes_[0].size(); ++k) {
        if (!lanes_[0].taken(k)) take_match(open, k, stride, down_);
      }
    }
    const int matches = static_cast<int>(down_.size()) / kLanes;
    const auto has_rest = [matches](const OpenRow& row) { return row.size() > matches; };
    const auto ragged = std::count_if(lanes_.begin(), lanes_.end(), has_rest);
    if (matches == 0 || (matches == 1 && ragged > 1)) return false;

    for (auto term = down_.begin(); term != down_.end(); term += kLanes) {
      spread_if_single(term, &SumTerm::value);
      if (term->is_product()) spread_if_single(term, &SumTerm::weight);
    }
    if (ragged > 0) {
      const int spare = new_pack();
      for (int lane = 0; lane < kLanes; ++lane) {
        down_.push_back({spare + lane});
        if (!has_rest(lanes_[lane])) continue;
        lanes_[lane].list_rest(rest_);
        single_.open(rest_);
        add_single(spare + lane);
      }
    }
    out_.add(rows[0]->target, down_, Form::kPacked);
    return true;
  }

  // Where four lanes read one slot, makes them read a pack of copies of it.
  void spread_if_single(Terms::iterator lanes, int SumTerm::* operand) {
    const int slot = lanes[0].*operand;
    if (lanes[1].*operand != slot) return;
    const auto [where, added] = copies_.emplace(slot, 0);
    if (added) {
      where->second = new_pack();
      for (int lane = 0; lane < kLanes; ++lane) out_.add(where->second + lane, {{slot}});
    }
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane].*operand = where->second + lane;
  }

  // Adds the row that is open in `single_`.
  void add_single(int target) {
    across_.clear();
    const bool is_long = single_.size() >= kLeastPacksAcross * kLanes;
    Rows same;
    same.fill(&single_);
    for (int k = 0; is_long && k < single_.size(); ++k) {
      if (!single_.taken(k)) take_match(same, k, kStrides[0], across_);
    }
    single_.list_rest(rest_);
    if (across_.size() < kLeastPacksAcross * kLanes) {
      rest_.insert(rest_.end(), across_.begin(), across_.end());
    } else {
      const int spare = new_pack();
      out_.add(spare, across_, Form::kPacked);
      for (int lane = 0; lane < kLanes; ++lane) rest_.push_back({spare + lane});
    }
    out_.add(target, rest_);
  }

  int new_pack() { return std::exchange(slot_count_, slot_count_ + kLanes); }

  const SumList& list_;
  int& slot_count_;
  SumList out_;
  std::unordered_map<int, int> copies_;  // from a slot to its pack of copies

  // Scratch.
  std::array<OpenRow, kLanes> lanes_;
  OpenRow single_;
  Terms down_, across_, rest_;
};

}  // namespace

SumList pack_sums(SumList list, int& slot_count) { return Packer(list, slot_count).pack(); }

}  // namespace fastnaomi
