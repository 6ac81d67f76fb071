// A cost that is a sum of squares: of how far each joint is outside each of some ranges.
#pragma once

#include <geofik/null_space.hpp>
#include <vector>

namespace geofik::path {

using detail::distance_between;
using detail::inner_product;
using detail::moved;

/// Negative below the range, and zero in it.
inline Joints beyond(const Limits& range, const Joints& q) { return moved(q, -1, range.clamp(q)); }

struct Spring {
  Limits range;
  double weight;
};
using Springs = std::vector<Spring>;

inline double cost_of(const Springs& springs, const Joints& q) {
  double cost = 0;
  for (const Spring& spring : springs) {
    const Joints stretch = beyond(spring.range, q);
    cost += spring.weight * inner_product(stretch, stretch);
  }
  return cost;
}

}  // namespace geofik::path
