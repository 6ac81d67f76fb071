// Bounding boxes and capsules in single precision. They only rule contacts out, with some slack.
#pragma once

#include <cstdint>
#include <vector>

#include "../forward.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace geofik::collision {

using detail::Frame;
using detail::Vector;

/// A point with a fourth entry of zero, or one quantity of four things.
using Four = float __attribute__((vector_size(16)));
using FourFlags = decltype(Four{} < Four{});

/// Metres. It covers the round-off of single precision within 100 m of the origin.
inline constexpr float kRoundOff = 1e-4f;

inline Four four(const Vector& v) { return Four{float(v.x), float(v.y), float(v.z), 0}; }
inline Four least(Four a, Four b) { return a < b ? a : b; }
inline Four most(Four a, Four b) { return a > b ? a : b; }
inline Four size_of(Four x) { return (Four)((FourFlags)x & 0x7fffffff); }
inline float sum_of(Four v) { return v[0] + v[1] + v[2]; }

inline unsigned bits_of(FourFlags flags) {
#if defined(__x86_64__)
  return _mm_movemask_ps((Four)flags);
#else
  return (flags[0] & 1) | (flags[1] & 2) | (flags[2] & 4) | (flags[3] & 8);
#endif
}

struct AlignedBox {
  Four low, high;

  static AlignedBox about(Four centre, Four half) { return {centre - half, centre + half}; }
  AlignedBox joined(const AlignedBox& other) const {
    return {least(low, other.low), most(high, other.high)};
  }
  bool meets(const AlignedBox& other) const {
    return !bits_of(most(low, other.low) > least(high, other.high));
  }
  Four centre() const { return 0.5f * (low + high); }
  Four half() const { return 0.5f * (high - low); }
};

/// The points within `radius` of the segment from centre - half to centre + half.
struct Bound {
  Four centre, half;
  float radius;
  AlignedBox box;

  /// False only if the box is out of reach.
  bool may_meet(const AlignedBox& other) const {
    if (!box.meets(other)) return false;
    const Four offset = other.centre() - centre, extent = other.half();
    const float along =
        std::clamp(sum_of(offset * half) / (sum_of(half * half) + 1e-12f), -1.f, 1.f);
    const Four across = offset - along * half;
    const float reach = radius + std::sqrt(sum_of(extent * extent));
    return sum_of(across * across) <= reach * reach;
  }
};

/// A box with axes of its own. Each lane is one of those axes.
struct TurnedBox {
  Four x, y, z, middle, half;

  bool may_meet(const Bound& bound) const {
    const auto along_axes = [&](Four v) { return x * v[0] + y * v[1] + z * v[2]; };
    const Four reach = half + size_of(along_axes(bound.half)) + bound.radius;
    return !bits_of(size_of(along_axes(bound.centre) - middle) > reach);
  }
};

/// Boxes within boxes over many items, which are sorted along a space-filling curve.
class Tree {
 public:
  Tree() = default;

  template <class BoxOf>
  Tree(std::size_t count, std::size_t leaf_size, const BoxOf& box_of) {
    if (!count) return;
    AlignedBox all = box_of(0);
    for (std::size_t item = 1; item < count; ++item) all = all.joined(box_of(item));
    // What lies far from the arm must not coarsen the order of what is near.
    const Four low = most(all.low, Four{} - kSortedRange);
    const Four scale = 1023.f / most(least(all.high, Four{} + kSortedRange) - low, Four{} + 1e-3f);
    std::vector<std::uint64_t> keys(count);
    for (std::size_t item = 0; item < count; ++item) {
      const Four cell = least(most((box_of(item).centre() - low) * scale, Four{}), Four{} + 1023.f);
      keys[item] = std::uint64_t{interleaved(cell)} << 32 | item;
    }
    sort_by_cell(keys);
    items_.assign(keys.begin(), keys.end());  // the low halves
    nodes_.reserve(4 * count / leaf_size);
    add_node(keys, 0, count, leaf_size, box_of);
  }

  /// Whether visit(item) is true for an item of a leaf whose boxes all pass is_near(box).
  template <class IsNear, class Visit>
  bool any(const IsNear& is_near, const Visit& visit) const {
    for (std::size_t index = 0; index < nodes_.size();) {
      const Node& node = nodes_[index];
      if (!is_near(node.box)) {
        index = node.after;
        continue;
      }
      for (std::uint32_t place = node.first; place < node.last; ++place) {
        if (visit(items_[place])) return true;
      }
      ++index;
    }
    return false;
  }

  AlignedBox box() const { return nodes_.empty() ? AlignedBox{} : nodes_[0].box; }

 private:
  static constexpr float kSortedRange = 4;  // m

  /// Its children follow it, up to `after`. Only a leaf has items.
  struct Node {
    AlignedBox box;
    std::uint32_t after, first, last;
  };

  static std::uint32_t interleaved(Four cell) {
    FourFlags bits = __builtin_convertvector(cell, FourFlags);
    bits = (bits | bits << 16) & 0x030000ff;
    bits = (bits | bits << 8) & 0x0300f00f;
    bits = (bits | bits << 4) & 0x030c30c3;
    bits = (bits | bits << 2) & 0x09249249;
    return bits[0] | bits[1] << 1 | bits[2] << 2;
  }

  /// A radix sort, which takes a tenth of std::sort's time on a camera's cloud.
  static void sort_by_cell(std::vector<std::uint64_t>& keys) {
    std::vector<std::uint64_t> sorted(keys.size());
    for (const int shift : {32, 42, 52}) {
      std::uint32_t next[1025] = {};
      for (const std::uint64_t key : keys) ++next[(key >> shift & 1023) + 1];
      for (int digit = 0; digit < 1024; ++digit) next[digit + 1] += next[digit];
      for (const std::uint64_t key : keys) sorted[next[key >> shift & 1023]++] = key;
      keys.swap(sorted);
    }
  }

  template <class BoxOf>
  AlignedBox add_node(const std::vector<std::uint64_t>& keys, std::uint32_t first,
                      std::uint32_t last, std::size_t leaf_size, const BoxOf& box_of) {
    const std::size_t index = nodes_.size();
    nodes_.emplace_back();
    AlignedBox box;
    if (last - first <= leaf_size) {
      box = box_of(items_[first]);
      for (std::uint32_t place = first + 1; place < last; ++place) {
        box = box.joined(box_of(items_[place]));
      }
    } else {
      std::uint32_t middle = (first + last) / 2;
      if (const std::uint64_t differing = (keys[first] ^ keys[last - 1]) >> 32) {
        const std::uint64_t bit = std::uint64_t{1} << (95 - __builtin_clzll(differing));
        const auto is_before = [&](std::uint64_t key) { return !(key & bit); };
        middle = std::partition_point(&keys[first], &keys[last - 1], is_before) - keys.data();
      }
      box = add_node(keys, first, middle, leaf_size, box_of);
      box = box.joined(add_node(keys, middle, last, leaf_size, box_of));
      last = first;
    }
    nodes_[index] = {box, static_cast<std::uint32_t>(nodes_.size()), first, last};
    return box;
  }

  std::vector<Node> nodes_;
  std::vector<std::uint32_t> items_;
};

}  // namespace geofik::collision
