// Finds the minima of a distance from its evenly spaced samples.
#pragma once

#include <type_traits>

#include "lanes/data.hpp"

namespace geofik::detail {

/// Where a cubic through four evenly spaced values has its minimum next to sample `index`, in
/// samples.
template <class Real>
double interpolated_minimum(const Real (&values)[kSamples], int index) {
  const int first = std::clamp(
      index - 1 - (index > 0 && index < kSegments && values[index - 1] < values[index + 1]), 0,
      kSamples - 4);
  const Real* v = values + first;
  const double half_bend = 0.5 * (v[0] + v[2]) - v[1],
               cubic = (v[3] - 3.0 * (v[2] - v[1]) - v[0]) * (1.0 / 6);
  const double slope = 0.5 * (v[2] - v[0]) - cubic;
  const double discriminant = half_bend * half_bend - 3 * cubic * slope;
  if (!(discriminant > 0)) return kNaN;
  return first + 1 - slope / (half_bend + std::sqrt(discriminant));
}

/// Whether evenly spaced values surely still fall on leaving their range at `end`.
template <class Real>
bool falls_past_end(const Real (&values)[kSamples], int end) {
  double d[5];  // the first value, and its forward differences
  for (int i = 0; i < 5; ++i) d[i] = values[end ? end - i : i];
  for (int order = 1; order < 5; ++order) {
    for (int i = 4; i >= order; --i) d[i] -= d[i - 1];
  }
  const double noise = std::is_same_v<Real, double> ? 0 : 1e-5 * std::sqrt(d[0]);
  return d[1] - d[2] / 2 + d[3] / 3 > 0.15 * std::abs(d[3]) + 0.5 * std::abs(d[4]) + noise;
}

}  // namespace geofik::detail
