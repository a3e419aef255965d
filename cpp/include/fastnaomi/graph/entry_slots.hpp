// Gives each number that edge pushing computes a slot.
//
// Where four variables share a pack (see graph/lanes.hpp), so do their entries with four other
// such variables, or with one common variable. The sums that make them can then be packed too.
#pragma once

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <utility>
#include <vector>

#include "fastnaomi/graph/pipeline.hpp"

namespace fastnaomi {

class EntrySlots {
 public:
  enum class Purpose {
    kEntry,    // the form's entry for two variables
    kHalfWay,  // the first one's diagonal entry, times its slope by the second
  };

  struct Taken {
    int slot;
    SumList::Form form;
  };

  // The slots start after the pipeline's derivatives.
  EntrySlots(const Graph& graph, const Pipeline& pipeline)
      : count_(pipeline.derivative_count),
        places_(graph.size()),
        marker_offset_(pipeline.slot_count) {
    for (int v = 0; v < graph.size(); ++v) {
      const int part = pipeline.lanes.part(v);
      // The pipeline does not align x, so its packs are taken to start with each block's.
      const int lane =
          v < pipeline.point_size ? std::max(part, 0) % kLanes : pipeline.slots[v] % kLanes;
      places_[v] = {pipeline.slots[v] - lane, lane, part, kNoNode};
    }
    for (const Graph::Node& node : graph.nodes()) {
      for (int v = node.first_input; v < node.end(); ++v) places_[v].node = node.first_input;
    }
  }

  // Numbers the next variable as the marker of a long sum, in a pack like the sum's own.
  void add_marker_of(int variable) {
    Place place = places_[variable];
    place.pack += marker_offset_;
    places_.push_back(place);
  }

  int count() const { return count_; }

  int take_single() {
    if (next_single_ == singles_end_) {
      next_single_ = count_;
      count_ += kSinglesAtOnce;
      singles_end_ = count_;
    }
    return next_single_++;
  }

  Taken take(int first, int second, Purpose purpose) {
    Place a = places_[first];
    Place b = places_[second];
    const bool together =
        (a.node != kNoNode && a.node == b.node) || (a.part >= 0 && a.part == b.part);
    if (a.part == Lanes::kCommon) std::swap(a, b);
    const bool with_common = a.part >= 0 && b.part == Lanes::kCommon;
    if (!with_common && !(together && a.lane == b.lane))
      return {take_single(), SumList::Form::kSingle};

    const std::uint64_t low = with_common ? a.pack : std::min(a.pack, b.pack);
    const std::uint64_t high = with_common ? b.pack + b.lane : std::max(a.pack, b.pack);
    auto& packs = packs_[purpose == Purpose::kHalfWay][with_common];
    const auto [where, added] = packs.emplace(low << 32 | high, count_);
    if (added) count_ += kLanes;
    return {where->second + a.lane, SumList::Form::kPackable};
  }

 private:
  static constexpr int kNoNode = -1;
  static constexpr int kSinglesAtOnce = 64;

  struct Place {
    int pack;  // its first slot in the pipeline
    int lane;
    int part;
    int node;
  };

  int count_;
  int next_single_ = 0;
  int singles_end_ = 0;
  std::vector<Place> places_;
  int marker_offset_;                                   // above every slot of the pipeline
  std::unordered_map<std::uint64_t, int> packs_[2][2];  // by purpose, then by `with_common`
};

}  // namespace fastnaomi
