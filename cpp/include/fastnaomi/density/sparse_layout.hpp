// One analysis for each sparse pattern that is in use.
#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "fastnaomi/linalg/layout.hpp"

namespace fastnaomi {

// A field's precision often has the pattern of the whole Hessian, and an analysis costs as much as
// dozens of factorisations. The pattern must have no totals and no last values.
inline std::shared_ptr<const Layout> shared_layout_of(Pattern pattern) {
  static std::mutex mutex;
  static std::vector<std::weak_ptr<const Layout>> made;
  for (std::vector<int>& neighbours : pattern.neighbours) {
    std::sort(neighbours.begin(), neighbours.end());
  }
  const std::lock_guard<std::mutex> lock(mutex);
  const auto is_freed = [](const auto& layout) { return layout.expired(); };
  made.erase(std::remove_if(made.begin(), made.end(), is_freed), made.end());
  for (const auto& known : made) {
    const auto layout = known.lock();
    if (layout && layout->pattern.neighbours == pattern.neighbours) return layout;
  }
  auto layout = std::make_shared<const Layout>(std::move(pattern));
  made.push_back(layout);
  return layout;
}

}  // namespace fastnaomi
