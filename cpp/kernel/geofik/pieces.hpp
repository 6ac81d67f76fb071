// Cuts the self-motion of a pose at its folds into smooth pieces.
#pragma once

#include "elbow_roots.hpp"

namespace geofik::detail {

/// How far the wrist is beyond the stretched arm, in metres. Every other pose can be assembled.
inline double overreach(const Orbit& orbit) {
  const double inward = orbit.radius - kA7;
  return std::sqrt(inward * inward + orbit.height * orbit.height) - kReach;
}

inline Orbit orbit_of(const Mount& mount, const Pose& pose) {
  const scalar::Target target = target_of(scalar::frame_of(pose), mount);
  const Turn phi = scalar::direction(target.shoulder.x, target.shoulder.y);
  const double radius = radius_of(target) + scalar::kNudge;
  const Frame& f = target.wrist;
  Orbit orbit = {{{f.x.x, f.x.y, f.x.z}, {f.y.x, f.y.y, f.y.z}, {f.z.x, f.z.y, f.z.z}},
                 radius,
                 target.shoulder.z,
                 phi.c,
                 phi.s,
                 bend_mean(target),
                 radius / kAlongPerCos,
                 {}};
  // A pose just out of reach is drawn in. With S on axis 7 that restores the whole circle of q7.
  const bool beyond = orbit.bend_mean - orbit.bend_swing > 1;
  const double allowance = (beyond ? mount.snap : 1e-11) * (2 * kReach / kSpanSwing);
  const double excess = orbit.bend_mean + orbit.bend_swing - 1;
  if (excess > 0 && excess <= allowance) {
    orbit.bend_mean = 1 - orbit.bend_swing;
  } else if (beyond) {
    orbit.bend_mean = 1 + orbit.bend_swing;
  }
  return orbit;
}

struct Interval {
  double low = kInfinity, high = -kInfinity;

  bool empty() const { return !(low <= high); }
  void include(double x) {
    low = std::min(low, x);
    high = std::max(high, x);
  }
  Interval within(const Interval& other) const {
    return {std::max(low, other.low), std::min(high, other.high)};
  }
};

/// A range of angles, a little wider than asked: it only serves to skip work.
struct AngleRange {
  Turn middle, half;

  /// The cosines of its angles whose sine has the given sign.
  Interval cosines(double sine_sign) const {
    Interval range;
    for (const double side : {-half.s, half.s}) {
      if (sine_sign * (middle.s * half.c + middle.c * side) >= 0) {
        range.include(middle.c * half.c - middle.s * side);
      }
    }
    if (middle.c >= half.c - 1e-14) range.include(1);
    if (-middle.c >= half.c - 1e-14) range.include(-1);
    return {range.low - 1e-13, range.high + 1e-13};
  }
};

/// At most four stretches on each elbow branch, each with four sign choices.
inline constexpr int kMostPieces = 32;
using Pieces = SmallList<Piece, kMostPieces>;

/// Its constructor fills `pieces`.
class PieceCutter {
 public:
  PieceCutter(const Loops& loops, const Orbit& orbit, const Limits& limits, Pieces& pieces)
      : orbit_(orbit), pieces_(pieces) {
    double angles[kMaxLanes], c[kMaxLanes], s[kMaxLanes];
    for (int i = 0; i < 4; ++i) {
      angles[i] = limits.middle(3 + i);
      angles[4 + i] = std::min(limits.half_width(3 + i) + 1e-6, kPi);
    }
    loops.sines(angles, c, s);
    bend_ = {scalar::bend_of({c[0], s[0]}), {c[4], s[4]}};
    const AngleRange q5 = {{c[1], s[1]}, {c[5], s[5]}};
    const AngleRange psi = {
        {c[3] * orbit.phi_cos - s[3] * orbit.phi_sin, s[3] * orbit.phi_cos + c[3] * orbit.phi_sin},
        {c[7], s[7]}};
    for (int side = 0; side < 2; ++side) {
      q5_cosines_[side] = q5.cosines(1 - 2 * side), psi_cosines_[side] = psi.cosines(1 - 2 * side);
    }
    cut(-1);
    cut(1);
  }

  /// Whether the pose is far enough from the singular ones for single precision.
  bool is_ordinary() const {
    return !is_pinched_ && orbit_.radius > 1e-3 && overreach(orbit_) < -1e-6;
  }

 private:
  static constexpr double kPinch = 2e-5;  // m^2, of T^2

  /// Adds the pieces of one elbow branch that the limits of joints 4, 5 and 7 do not rule out.
  void cut(double elbow_sign) {
    const Interval bends = bend_.cosines(elbow_sign);
    allowed_ = Interval{c_at(bends.low), c_at(bends.high)};
    if (allowed_.within({-1, 1}).empty()) return;
    elbow_sign_ = elbow_sign;

    // t falls as c rises.
    const Anchor first = end_anchor(-1), last = end_anchor(1);
    const ElbowEquation equation(orbit_.bend_mean, orbit_.radius, 1, elbow_sign);
    Anchor upper = last;
    bool open = last.across2 >= 0;
    const ElbowEquation::Points turning = equation.turning_points(t_at(last), t_at(first));
    for (const double t : turning) {
      if (std::abs(equation(t).value) > kPinch) continue;
      const double cosine = bend_at(t, elbow_sign).c;
      is_pinched_ |= cosine > bends.low - 0.01 && cosine < bends.high + 0.01;
    }
    for (const auto& root : equation.roots(turning, 1e-10)) {
      const Anchor fold = fold_anchor(root.t, first.c, upper.c);
      if (root.touch) {
        if (!open) add(fold, fold);
        continue;
      }
      // The side is read from the slope, which holds even when round-off hides a root at an end.
      open = equation(root.t).derivative > 0;
      if (!open) add(fold, upper);
      upper = fold;
    }
    if (open) add(first, upper);
  }

  double c_at(double bend_cosine) const {
    return (bend_cosine - orbit_.bend_mean) / orbit_.bend_swing;
  }

  static double t_at(const Anchor& anchor) {
    return (anchor.below_one - 1) / (1 + anchor.bend_sine);
  }

  Anchor anchor(double c, double below_one, double above_minus) const {
    const double sine = std::sqrt(below_one * above_minus);
    const double offset = scalar::offset_of({1 - below_one, elbow_sign_ * sine});
    const double side2 = orbit_.radius * orbit_.radius * (1 - c) * (1 + c);
    return {c, below_one, above_minus, sine, offset, offset * offset - side2};
  }

  /// The end toward c = -1 or 1, unless the elbow is stretched or folded before it.
  Anchor end_anchor(double end) const {
    const double free = orbit_.bend_mean + end * orbit_.bend_swing;
    const double cosine = std::clamp(free, -1.0, 1.0);
    const double c = end * free > 1 + 4e-16 ? std::clamp(c_at(cosine), -1.0, 1.0) : end;
    return anchor(c, 1 - cosine, 1 + cosine);
  }

  Anchor fold_anchor(double t, double lowest, double highest) const {
    const double scale = 1 / (1 + t * t);
    const double c = std::max(std::min(c_at(-2 * t * scale), highest), lowest);
    Anchor fold = anchor(c, (1 + t) * (1 + t) * scale, (1 - t) * (1 - t) * scale);
    fold.across2 = 0;
    return fold;
  }

  /// The inverse of c = middle + half 2u / (1 + u^2).
  static double u_at(double c, const Anchor& low, const Anchor& high) {
    const double before = c - low.c, after = high.c - c;
    return (before - after) / (before + after + 2 * std::sqrt(before * after));
  }

  void add(const Anchor& low, const Anchor& high) {
    const double offset_sign = std::copysign(1.0, low.offset + high.offset);
    for (const double side_sign : {1.0, -1.0}) {
      const Interval c = psi_cosines_[side_sign < 0].within(allowed_).within({low.c, high.c});
      const Interval& cos_q5 = q5_cosines_[side_sign * offset_sign < 0];
      if (c.empty() || cos_q5.empty()) continue;
      const double first = c.low > low.c ? u_at(c.low, low, high) : -1;
      const double last = c.high < high.c ? u_at(c.high, low, high) : 1;
      for (const double cos_sign : {1.0, -1.0}) {
        if (cos_sign > 0 ? cos_q5.high < 0 : cos_q5.low > 0) continue;
        pieces_.push({{low, high},
                      elbow_sign_,
                      side_sign,
                      cos_sign * offset_sign,
                      first,
                      last,
                      float(c.low),
                      float(c.high),
                      float(side_sign * offset_sign * (2 - cos_sign) * (kPi / 4))});
      }
    }
  }

  const Orbit& orbit_;
  Pieces& pieces_;
  AngleRange bend_;
  Interval q5_cosines_[2], psi_cosines_[2];  // for a positive and a negative sine; psi is q7 + phi
  bool is_pinched_ = false;  // two curves all but cross, or one has all but shrunk to a point
  double elbow_sign_ = 0;
  Interval allowed_;  // the values of c that joint 4 permits
};

}  // namespace geofik::detail
