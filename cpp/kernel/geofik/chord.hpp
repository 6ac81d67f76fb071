// Straight lines in joint space on which every point is a solution, clipped to the limits.
#pragma once

#include "pieces.hpp"

namespace geofik::detail {

/// start + x step, for x from 0 to 1. The last row is the distance from a locked swivel plane.
struct Chord {
  std::array<double, kRows> start, step;

  Joints at(double x) const {
    Joints q;
    for (int j = 0; j < kJoints; ++j) q[j] = start[j] + x * step[j];
    return q;
  }

  /// Where on the line the weighted distance from `seed` is least.
  double nearest_to(const Joints& seed, const Joints& weights) const {
    double linear = 0, quadratic = scalar::kNudge;
    for (int j = 0; j < kJoints; ++j) {
      linear += weights[j] * step[j] * (seed[j] - start[j]);
      quadratic += weights[j] * step[j] * step[j];
    }
    return linear / quadratic;
  }
};

/// The full turn that two joints on one axis can make against each other, starting from `q`.
/// `sign` is 1 where their axes point the same way.
inline Chord coaxial_turn(const Joints& q, int joint, int other, double sign) {
  Chord chord = {};
  std::copy(q.begin(), q.end(), chord.start.begin());
  chord.step[joint] = kTurn;
  chord.step[other] = -sign * kTurn;
  return chord;
}

/// The solutions of a flat shoulder: q1 and q3 trade off freely.
inline Chord flat_shoulder_turn(const Joints& q) {
  return coaxial_turn(q, 0, 2, std::abs(scalar::wrapped(q[1])) < kPi / 2 ? 1 : -1);
}

/// The other shoulder branch.
template <std::size_t rows>
std::array<double, rows> mirrored(std::array<double, rows> q) {
  q[0] += kPi;
  q[1] = -q[1];
  q[2] += kPi;
  return q;
}

inline Chord mirrored(Chord chord) {
  chord.step[1] = -chord.step[1];
  return {mirrored(chord.start), chord.step};
}

/// Each angle in its joint's own range.
GEOFIK_INLINE Joints wrapped_into(const Limits& limits, Joints q) {
  for (int j = 0; j < kJoints; ++j) q[j] = scalar::wrapped_about(q[j], limits.middle(j));
  return q;
}

inline Region region_of(const Limits& limits, double tolerance) {
  Region region = {kJoints, {}, {}, {}, false, {}, {}, {}};
  for (int j = 0; j < kJoints; ++j) {
    region.middle[j] = limits.middle(j);
    region.half_width[j] = limits.half_width(j) + tolerance;
  }
  region.half_width[kPlaneRow] = tolerance;
  for (int row = 0; row < kRows; ++row) region.gap[row] = kTurn - 2 * region.half_width[row];
  return region;
}

/// Calls visit(chord, interval) for each part inside the region, with the chord's angles moved
/// into the joints' ranges.
template <class Visitor>
void clip(const Chord& chord, const Region& region, Visitor&& visit) {
  // The chord is cut wherever a joint wraps round, half a turn from the middle of its range.
  for (double from = 0; from < 1;) {
    double to = 1;
    for (int j = 0; j < kJoints; ++j) {
      const double seam = region.middle[j] + kPi - chord.start[j];
      const double step = chord.step[j];
      const double travel = scalar::wrapped_about(step < 0 ? -seam : seam, kPi);
      if (travel > from * std::abs(step) && travel / std::abs(step) > from) {
        to = std::min(to, travel / std::abs(step));
      }
    }
    Chord part = chord;
    Interval inside = {from, to};
    for (int row = 0; row < region.rows; ++row) {
      const double step = part.step[row], center = part.start[row] + 0.5 * (from + to) * step;
      part.start[row] += scalar::wrapped_about(center, region.middle[row]) - center;
      const double inverse = 1 / (step + scalar::kNudge);
      const double crossing = (region.middle[row] - part.start[row]) * inverse;
      const double reach = region.half_width[row] * std::abs(inverse);
      inside = inside.within({crossing - reach, crossing + reach});
    }
    if (!inside.empty()) visit(part, inside);
    from = to;
  }
}

}  // namespace geofik::detail
