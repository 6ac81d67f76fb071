// Homes in on a point of the self-motion, from one cubic patch of it to the next.
#pragma once

#include "survey.hpp"

namespace geofik::detail {

/// Radians between the points of a patch. Its cubic is then the curve, to about 1e-11.
inline constexpr double kPatchStep = 1e-3;

/// Of a cubic that is all but a line. Otherwise it is a rough step from afar, and NaN from near.
inline double root_near_zero(double c0, double c1, double c2, double c3) {
  const double x = -c0 / c1, share = x * (c2 + x * c3) / (c1 + x * (2 * c2 + 3 * x * c3));
  return std::abs(share) < 0.1 ? x - x * share : std::abs(x) > 4 ? x : kNaN;
}

/// Where the distance from the seed is least; NaN where it curves the other way.
inline double nearest_place(const Patch& patch) {
  const double* slope = patch.slope;
  return slope[1] > 0 ? root_near_zero(slope[0], slope[1], slope[2], 0) : kNaN;
}

struct CurvePoint {
  Joints q;
  double parameter;
};

/// The point of a curve that locate(patch) picks, if its parameter stays in `range`.
/// fit(parameter, spacing, patch) makes the patches, within `domain`; the last one is left in
/// `patch`.
template <class Fit, class Locate>
std::optional<CurvePoint> home_in(double parameter, double spacing, const Interval& range,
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
      return CurvePoint{q, parameter};
    }
    if (patch.squares[3] > 0.25 * kMostCubic * kMostCubic)
      spacing *= patch.squares[3] > 1e-14 ? 0.05 : 0.25;
  }
  return std::nullopt;
}

/// The same on a view's piece, starting at `sample`, which may have a fraction.
template <class Real, class Locate>
std::optional<CurvePoint> home_in(const Survey& survey, const BasicView<Real>& view, int branch,
                                  double sample, const Locate& locate) {
  const int segment = std::clamp(static_cast<int>(sample), 0, kSegments - 1);
  const double start = view.u_at(segment, sample - segment);
  const double spacing = view.spacing() * std::min(kPatchStep / view.longest_step(segment), 0.5);
  const auto fit = [&](double u, double step, Patch& patch) {
    survey.loops().fit_piece(survey.orbit(), survey.pieces()[view.span.piece], branch, u, step,
                             survey.region(), patch);
  };
  const Interval piece = {-1, 1}, near = {start - view.spacing(), start + view.spacing()};
  Patch patch;
  return home_in(start, spacing, near.within(piece), piece, fit, locate, patch);
}

/// The one limit that a segment may cross, and only once.
struct LimitCut {
  int joint;
  double limit;
  double x;          // about where, as a fraction of the segment
  double clearance;  // radians by which both ends of the segment are on one side, if positive

  double operator()(const Patch& patch) const {
    const auto& terms = patch.terms;
    return root_near_zero(terms[0][joint] - limit, terms[1][joint], terms[2][joint],
                          terms[3][joint]);
  }
};

/// Empty if several joints come near their limits, or the one that does may turn back.
template <class Real>
std::optional<LimitCut> single_cut(const Limits& limits, const BasicView<Real>& view, int branch,
                                   int segment) {
  const Joints start = view.sample(branch, segment);
  int joint = -1;
  double value = 0, step = 0;
  for (int j = 0; j < kJoints; ++j) {
    const double from = scalar::wrapped(start[j] - limits.middle(j));
    const double by = j == 1 && branch ? -view.cell.step[j][segment] : view.cell.step[j][segment];
    const double extent = std::max(std::abs(from), std::abs(from + by)) + view.slack(j, segment);
    if (extent <= limits.half_width(j)) continue;
    if (joint >= 0) return std::nullopt;
    joint = j, value = from, step = by;
  }
  if (joint < 0) return std::nullopt;
  const double half_width = limits.half_width(joint), length = std::abs(step);
  // The curve may also wrap round into the range from its other end.
  const double room = std::min(half_width, 2 * (kPi - half_width));
  if (!(view.slack(joint, segment) < kMonotone * length && length < room)) return std::nullopt;
  const bool is_upper = 2 * value + step > 0;
  const double x = ((is_upper ? half_width : -half_width) - value) / step;
  const Real* steps = view.cell.step[joint] + std::clamp(segment, 1, kSegments - 2);
  const double bend = 0.5 * (steps[1] - steps[-1]) / view.cell.step[joint][segment];
  return LimitCut{joint, is_upper ? limits.upper[joint] : limits.lower[joint],
                  x + 0.5 * x * (1 - x) * bend, (std::abs(x - 0.5) - 0.5) * length};
}

}  // namespace geofik::detail
