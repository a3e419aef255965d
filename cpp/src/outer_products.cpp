// Groups outer products into panels. outer_products_run.cpp has the loops that add them.
#include "fastnaomi/graph/outer_products.hpp"

#include <algorithm>

namespace fastnaomi {

namespace {

// Rough cycle counts, by which products are grouped.
constexpr double kProductCycles = 2.5;  // of one product on one tile
constexpr double kTileCycles = 4;       // to read and write it
constexpr double kPackCycles = 2;       // to add one pack to a block

constexpr std::size_t kDeepest = 16;
constexpr std::size_t kLookBack = 24;  // the latest groups, which a product may join

// The tiles on or below the diagonal that have one of these rows and one of these columns.
double count_tiles(const TileColumns& rows, const TileColumns& columns) {
  double count = 0;
  auto end = columns.begin();
  for (int row : rows) {
    while (end != columns.end() && *end <= row) ++end;
    count += end - columns.begin();
  }
  return count;
}

}  // namespace

struct OuterProducts::Group {
  TileColumns left, right;
  std::vector<const OuterProduct*> members;
  double cost = 0;

  // Leaves the members out.
  Group with(const OuterProduct& product) const {
    Group wider{joined(left, product.left.columns), joined(right, product.right.columns), {}};
    const double depth = members.size() + 1;
    wider.cost = count_tiles(wider.left, wider.right) * (kTileCycles + depth * kProductCycles) +
                 depth * (wider.left.size() + wider.right.size());
    return wider;
  }
};

// Each product joins the group to which it adds the least cost, or starts its own.
std::vector<OuterProducts::Group> OuterProducts::group(const std::vector<OuterProduct>& products) {
  std::vector<Group> groups;
  for (const OuterProduct& product : products) {
    if (count_tiles(product.left.columns, product.right.columns) == 0) continue;
    Group best = Group().with(product);
    double least_added = best.cost;
    Group* host = nullptr;
    for (std::size_t k = groups.size() - std::min(groups.size(), kLookBack); k < groups.size();
         ++k) {
      if (groups[k].members.size() == kDeepest) continue;
      Group wider = groups[k].with(product);
      if (wider.cost - groups[k].cost >= least_added) continue;
      least_added = wider.cost - groups[k].cost;
      best = std::move(wider);
      host = &groups[k];
    }
    if (!host) host = &groups.emplace_back();
    best.members = std::move(host->members);
    best.members.push_back(&product);
    *host = std::move(best);
  }
  return groups;
}

OuterProducts::OuterProducts(const std::vector<OuterProduct>& products, const Layout& layout) {
  for (const Group& each : group(products)) {
    add_panel(each, layout);
    cost_ += each.cost;
  }
  cost_ += kPackCycles * additions_.packs();
}

void OuterProducts::add_panel(const Group& group, const Layout& layout) {
  const int depth = static_cast<int>(group.members.size());
  const int stride = kLanes * depth;
  const int height = static_cast<int>(group.left.size());
  const int width = static_cast<int>(group.right.size());
  for (int k = 0; k < depth; ++k) {
    additions_.append(group.members[k]->left, group.left, kLanes * k, stride);
    additions_.append(group.members[k]->right, group.right, stride * height + kLanes * k, stride);
  }

  // Padding can reach a tile that the layout lacks. It would only add zeros there.
  const auto tile_of = [&](int i, int j) {
    if (i < 0 || group.right[j] > group.left[i]) return Layout::kNone;
    const int tile = layout.tile_at(group.left[i], group.right[j]);
    return layout.tile_column[tile] == group.right[j] ? tile : Layout::kNone;
  };
  std::vector<Update> singles, diagonals;
  for (int lower = (height - 1) % 2; lower < height; lower += 2) {
    for (int j = 0; j < width; ++j) {
      const int right = stride * (height + j);
      const int tiles[] = {tile_of(lower - 1, j), tile_of(lower, j)};
      if (std::min(tiles[0], tiles[1]) != Layout::kNone && !layout.on_diagonal(tiles[0])) {
        updates_.push_back({stride * (lower - 1), right, tiles[0], tiles[1]});
        continue;
      }
      for (int k = 0; k < 2; ++k) {
        if (tiles[k] == Layout::kNone) continue;
        (layout.on_diagonal(tiles[k]) ? diagonals : singles)
            .push_back({stride * (lower - 1 + k), right, tiles[k], Layout::kNone});
      }
    }
  }
  Panel panel{depth, stride * (height + width), additions_.size(), updates_.size(), 0, 0};
  updates_.insert(updates_.end(), singles.begin(), singles.end());
  panel.singles_end = updates_.size();
  updates_.insert(updates_.end(), diagonals.begin(), diagonals.end());
  panel.diagonals_end = updates_.size();
  panels_.push_back(panel);
  largest_block_ = std::max<std::size_t>(largest_block_, panel.block_size);
}

}  // namespace fastnaomi
