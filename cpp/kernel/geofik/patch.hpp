// Homes in on a point of the self-motion, from one cubic patch of it to the next.
#pragma once

#include "metric.hpp"

namespace geofik::detail {

/// Radians between the points of a patch. Its cubic is then the curve, to about 1e-11.
inline constexpr double kPatchStep = 1e-3;

/// Of a cubic that is all but a line.
inline double root_near_zero(double c0, double c1, double c2, double c3) {
  const double x = -c0 / c1;
  return x - x * x * (c2 + x * c3) / (c1 + x * (2 * c2 + 3 * x * c3));
}

/// Where the distance from the seed is least; NaN where it curves the other way.
inline double nearest_place(const Patch& patch) {
  const double* slope = patch.slope;
  return slope[1] > 0 ? root_near_zero(slope[0], slope[1], slope[2], 0) : kNaN;
}

inline double place_with(const Patch& patch, int joint, double value) {
  const auto& terms = patch.terms;
  return root_near_zero(terms[0][joint] - value, terms[1][joint], terms[2][joint], terms[3][joint]);
}

/// The point of a curve that locate(patch) picks, if its parameter stays in `range`.
/// fit(parameter, spacing, patch) makes the patches, within `domain`; the last one is left in
/// `patch`.
template <class Fit, class Locate>
std::optional<Joints> home_in(double parameter, double spacing, const Interval& range,
                              const Interval& domain, const Fit& fit, const Locate& locate,
                              Patch& patch) {
  constexpr double kMostCubic = 6e-9;  // the quartic term, which is left out, is far smaller
  for (int round = 0; round < 4; ++round) {
    parameter =
        std::clamp(parameter - spacing / 2, domain.low + spacing, domain.high - 2 * spacing);
    fit(parameter, spacing, patch);
    const double x = locate(patch), y2 = (x - 0.5) * (x - 0.5);
    parameter += x * spacing;
    if (!(parameter >= range.low && parameter <= range.high)) break;
    const double growth = std::max(std::abs((y2 - 0.25) * (y2 - 2.25)), 1.0);
    if (y2 < 9 && growth * growth * patch.squares[3] < kMostCubic * kMostCubic) {
      const auto& t = patch.terms;
      Joints q;
      for (int j = 0; j < kJoints; ++j)
        q[j] = t[0][j] + x * (t[1][j] + x * (t[2][j] + x * t[3][j]));
      return q;
    }
    if (patch.squares[3] > 0.25 * kMostCubic * kMostCubic)
      spacing *= patch.squares[3] > 1e-14 ? 0.05 : 0.25;
  }
  return std::nullopt;
}

}  // namespace geofik::detail
