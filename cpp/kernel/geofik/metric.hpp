// Distances from a seed.
#pragma once

#include "chord.hpp"

namespace geofik::detail {

/// The distance is sqrt(sum of weight (q - seed)^2).
struct Metric {
  Joints seed, weights;

  double distance(const Joints& q) const {
    double sum = 0;
    for (int j = 0; j < kJoints; ++j) sum += weights[j] * (q[j] - seed[j]) * (q[j] - seed[j]);
    return std::sqrt(sum);
  }

  /// The part of the limits that a ball about the seed can touch.
  Limits within(Limits limits, double radius) const {
    for (int j = 0; j < kJoints; ++j) {
      if (weights[j] > 0) limits.narrow(j, seed[j], radius / std::sqrt(weights[j]));
    }
    return limits;
  }
};

struct Best {
  Joints q = {};
  double distance = kInfinity;

  bool found() const { return distance < kInfinity; }

  void offer(const Metric& metric, const Joints& candidate) {
    const double candidate_distance = metric.distance(candidate);
    if (candidate_distance < distance) *this = {candidate, candidate_distance};
  }

  /// Offers the nearest point of each part of the chord that is within the limits.
  void offer(const Metric& metric, const Limits& limits, const Region& region, const Chord& chord) {
    clip(chord, region, [&](const Chord& part, const Interval& inside) {
      const double x = part.nearest_to(metric.seed, metric.weights);
      offer(metric, limits.clamp(part.at(std::clamp(x, inside.low, inside.high))));
    });
  }
};

inline Region region_of(const Limits& limits, const Metric& metric) {
  Region region = region_of(limits, kLimitTolerance);
  region.has_seed = true;
  for (int j = 0; j < kJoints; ++j) {
    region.scale[j] = metric.weights[j] == 1 ? 1 : std::sqrt(metric.weights[j]);
    region.seed[j] = region.scale[j] * (metric.seed[j] - region.middle[j]);
    region.slack_weight[slack_group(j)] += metric.weights[j];
  }
  return region;
}

}  // namespace geofik::detail
