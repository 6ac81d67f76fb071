// Contacts between capsules that are fixed to the arm's links, and with a floor.
#pragma once

#include <vector>

#include "origins.hpp"

namespace geofik {

class Capsules {
 public:
  /// The axis of a capsule on one of link0 to link8, which may not go below the height `lowest`.
  struct Part {
    int link;
    detail::Vector centre, half;
    double lowest;
  };
  /// Two parts whose axes touch at the distance `contact`.
  struct Pair {
    int first, second;
    double contact;
  };

  Capsules(std::vector<Part> parts, std::vector<Pair> pairs,
           const std::optional<Origins>& origins = std::nullopt)
      : parts_(std::move(parts)), pairs_(std::move(pairs)), origins_(origins) {}

  std::size_t contacts() const { return pairs_.size() + parts_.size(); }

  /// Writes how deep each pair's contact is, and then each part's with the floor.
  void depths(const Joints& q, double* depth) const {
    const std::vector<Part> placed = place(q);
    for (const Pair& pair : pairs_) {
      *depth++ = pair.contact - distance(placed[pair.first], placed[pair.second]);
    }
    for (const Part& part : placed) *depth++ = floor_depth(part);
  }

  bool collide(const Joints& q) const {
    const std::vector<Part> placed = place(q);
    const auto touches = [&](const Pair& pair) {
      return distance(placed[pair.first], placed[pair.second]) <= pair.contact;
    };
    const auto is_too_low = [](const Part& part) { return floor_depth(part) > 0; };
    return std::any_of(placed.begin(), placed.end(), is_too_low) ||
           std::any_of(pairs_.begin(), pairs_.end(), touches);
  }

 private:
  static double floor_depth(const Part& part) {
    return part.lowest - (part.centre.z - std::abs(part.half.z));
  }

  /// The least |a - b + s u - t v| over s and t in [-1, 1], for centres a, b and half axes u, v.
  static double distance(const Part& first, const Part& second) {
    constexpr double kTiny = 1e-20;  // lets spheres and parallel axes take the general formula
    const detail::Vector &u = first.half, &v = second.half;
    const detail::Vector w = difference(first.centre, second.centre);
    const double uu = dot(u, u) + kTiny, vv = dot(v, v) + kTiny, uv = dot(u, v);
    const double wu = dot(w, u), wv = dot(w, v);
    const auto clamped = [](double x) { return std::min(std::max(x, -1.0), 1.0); };
    const double start = clamped((uv * wv - vv * wu) / std::max(uu * vv - uv * uv, kTiny));
    const double t = clamped((wv + start * uv) / vv), s = clamped((t * uv - wu) / uu);
    return detail::norm(sum(w, combined(s, u, -t, v)));
  }

  /// The parts in link0.
  std::vector<Part> place(const Joints& q) const {
    const detail::Chain chain = detail::chain_of(origins_, q);
    std::vector<Part> placed = parts_;
    for (Part& part : placed) {
      if (!part.link) continue;
      const detail::Frame& frame = chain[part.link - 1];
      part.centre = sum(frame.origin, rotated(frame, part.centre));
      part.half = rotated(frame, part.half);
    }
    return placed;
  }

  std::vector<Part> parts_;
  std::vector<Pair> pairs_;
  std::optional<Origins> origins_;
};

}  // namespace geofik
