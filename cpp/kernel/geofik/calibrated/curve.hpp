// The self-motion of a calibrated arm near one configuration, by Newton's method.
#pragma once

#include "../nearest.hpp"
#include "../null_space.hpp"
#include "../origins.hpp"

namespace geofik::detail {

/// How far the joint that is furthest outside the limits is so.
inline double excess(const Limits& limits, const Joints& q) {
  return largest_difference(q, limits.clamp(q));
}

/// An arm whose joint 1 is where a stock arm's is, and whose other joints are not quite.
struct TrueArm {
  Mount mount;
  const Loops* loops;
  Origins origins;

  Chain chain(const Joints& q) const { return chain_of(*loops, origins, q); }
  Pose fk(const Joints& q) const { return pose_of(tip_of(chain(q), mount)); }
};

/// A solution, and the unit direction of the self-motion there. The direction comes from the
/// Jacobian's minors, so it is the same all along a curve, and opposite on a neighbouring one.
struct Node {
  Joints q, tangent;
};

/// The solutions of one pose.
class Curve {
 public:
  Curve(const TrueArm& arm, const Pose& pose) : arm_(arm), pose_(pose) {}

  const TrueArm& arm() const { return arm_; }
  const Pose& pose() const { return pose_; }

  /// The solution that the shortest Newton steps lead to, if they do.
  std::optional<Node> project(Joints q, int most_steps) const {
    for (int count = 0; count < most_steps; ++count) {
      const Linear linear = linearised(q);
      q = moved(q, 1, linear.step);
      if (linear.size < kLastStep) return Node{q, linear.tangent};
      if (linear.error < kRoundOff) return Node{moved(q, -1, linear.step), linear.tangent};
    }
    return std::nullopt;
  }

  /// Goes from near the curve to a solution within the limits, and along the curve as far as that
  /// lessens the distance. Returns whether it got to a minimum. Any solution that it passes counts.
  bool descend(Joints q, const Limits& limits, const Metric& metric, Best& best) const {
    double slide = 0, slope_before = 0, reach = kLongestStep;
    Joints heading = {};
    for (int count = 0, outside = 0; count < 24 && outside < 6; ++count) {
      Linear linear = linearised(q);
      if (inner_product(linear.tangent, heading) < 0) {
        linear.tangent = moved({}, -1, linear.tangent);
      }
      heading = linear.tangent;
      q = moved(q, 1, linear.step);
      double slope = 0, curvature = 0;
      for (int j = 0; j < kJoints; ++j) {
        slope += metric.weights[j] * heading[j] * (q[j] - metric.seed[j]);
        curvature += metric.weights[j] * heading[j] * heading[j];
      }
      // The curve's own bend adds to the curvature, which only the change of the slope shows.
      if (std::abs(slide) > 1e-7) {
        curvature = std::max((slope - slope_before) / slide, 0.1 * curvature);
      }
      const double wanted = std::clamp(-slope / (curvature + 1e-12), -reach, reach);
      const double next = std::clamp(nearest_slide(q, heading, limits, wanted), -reach, reach);
      if (next * slide < 0) reach = std::min(reach, std::max(std::abs(next), std::abs(slide) / 2));
      const bool is_exact = linear.size < kLastStep, has_ended = std::abs(next) < kLastStep;
      if (has_ended) q = moved(q, next, heading);
      const bool is_inside = excess(limits, q) <= kLimitTolerance;
      if (is_exact && is_inside) best.offer(metric, limits.clamp(q));
      if (is_exact && has_ended) return is_inside;
      if (!has_ended) q = moved(q, next, heading);
      outside = excess(limits, q) > kLimitTolerance ? outside + 1 : 0;
      slide = next, slope_before = slope;
    }
    return false;
  }

  /// Brings a solution that round-off has left just outside the limits inside, if that can be.
  bool bring_inside(const Limits& limits, Joints& q) const {
    const double beyond = excess(limits, q);
    if (beyond <= kLimitTolerance) return q = limits.clamp(q), true;
    return beyond <= kPolishRange && polish(arm_, limits, pose_, q) <= kExact;
  }

 private:
  // The pose error after a step is about its square, however near a singularity it is taken.
  static constexpr double kLastStep = 3e-6;
  static constexpr double kRoundOff = 1e-13;
  static constexpr double kLongestStep = 0.3;  // rad in any joint

  struct Linear {
    Joints step, tangent;
    double size, error;  // the step's largest entry, and the pose's
  };

  /// The slide along a line that is nearest the wanted one and keeps the limits, or breaks least.
  static double nearest_slide(const Joints& q, const Joints& way, const Limits& limits,
                              double wanted) {
    double low = -kInfinity, high = kInfinity, low_rate = 0, high_rate = 0;
    for (int j = 0; j < kJoints; ++j) {
      const double rate = std::abs(way[j]);
      if (rate < 1e-12) continue;
      const double a = (limits.lower[j] - q[j]) / way[j], b = (limits.upper[j] - q[j]) / way[j];
      if (std::min(a, b) > low) low = std::min(a, b), low_rate = rate;
      if (std::max(a, b) < high) high = std::max(a, b), high_rate = rate;
    }
    if (low <= high) return std::clamp(wanted, low, high);
    return (low_rate * low + high_rate * high) / (low_rate + high_rate);
  }

  Linear linearised(const Joints& q) const {
    const Chain chain = arm_.chain(q);
    const Frame tip = tip_of(chain, arm_.mount);
    const Jacobian jacobian = jacobian_of(chain, tip.origin);
    const Twist twist = twist_between(tip, scalar::frame_of(pose_));
    const auto [step, tangent, manipulability] = solve_linear(jacobian, twist);
    Linear linear = {step, tangent, 0, 0};
    for (const double entry : twist) linear.error = std::max(linear.error, std::abs(entry));
    linear.size = largest_difference(linear.step, {});
    if (linear.size > kLongestStep)
      linear.step = moved({}, kLongestStep / linear.size, linear.step);
    // A half turn has no twist either.
    if (dot(tip.x, scalar::column(pose_, 0)) + dot(tip.y, scalar::column(pose_, 1)) < 1) {
      linear.size = linear.error = kInfinity;
    }
    return linear;
  }

  TrueArm arm_;
  Pose pose_;
};

}  // namespace geofik::detail
