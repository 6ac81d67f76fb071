// Spends the self-motion on keeping a moving arm out of dead ends.
//
// Distances along the tip's path are in radians, with 0.4 m counted as one. Nothing here depends on
// time, so a path gives the same postures at any speed and any rate of targets.
#pragma once

#include "joint_math.hpp"

namespace geofik::control {

/// Judges a solution by where it leads if the tip goes on, and slides toward a better one. The cost
/// has four parts. The first two take the joints as they will be, so they act while there is room.
///
/// - A pull toward a rest posture unwinds joints that turn against each other.
/// - A push keeps the joints off their limits.
/// - The joint motion that the tip's present direction takes should be little.
/// - Apart from that direction, the arm is better off near the singular postures. They are the
///   crossroads of the self-motion, and far from them it is bound to one branch.
struct Posture {
  Limits limits;
  Joints rest;
  Pose tip_in_flange;

  /// q, slid along its self-motion for a step of length `progress` to the pose.
  Joints seed(const Pose& pose, const Joints& q, double progress) const {
    if (progress < 1e-9) return q;
    const Placement here(q, tip_in_flange);
    Twist heading = detail::twist_between(here.tip(), detail::scalar::frame_of(pose));
    for (double& entry : heading) entry /= progress;
    const Joints tangent = self_motion(here.jacobian());
    const double fall = cost(q - kProbe * tangent, heading) - cost(q + kProbe * tangent, heading);
    const double slope = std::clamp(fall / (2 * kProbe), -kSteepest, kSteepest);
    return q + std::clamp(slope * progress, -kLongestSlide, kLongestSlide) * tangent;
  }

 private:
  static constexpr double kForesight = 1.1;  // how far the tip is assumed to go on as it does now
  static constexpr double kLongestForesight = 0.6;  // rad; near a singularity a line says little
  // Radians from a limit within which a joint is pushed back, but not past its rest.
  static constexpr double kWidestZone = 1.0, kNarrowestZone = 0.2;
  // The cost's slope is the self-motion in radians for each radian of the tip's progress.
  static constexpr double kRestWeight = 0.3, kLimitWeight = 7, kEffortWeight = 1;
  static constexpr double kCrossroadsWeight = 0.6, kSteepest = 1;
  static constexpr double kLongestSlide = 0.1;  // rad; the tangent is no guide beyond this
  static constexpr double kProbe = 0.04;        // rad along the self-motion
  static constexpr double kDamping = 1e-4;

  /// The unit joint motion that leaves the tip still: the most that is left of any one joint's.
  static Joints self_motion(const Jacobian& jacobian) {
    Joints best = {};
    for (int j = 0; j < kJoints; ++j) {
      Joints left = {};
      left[j] = 1;
      left = left - detail::damped_step(jacobian, times(jacobian, left), 1e-9, 0);
      if (inner(left, left) > inner(best, best)) best = left;
    }
    return 1 / std::sqrt(inner(best, best)) * best;
  }

  /// The logarithm of the volume of the damped ellipsoid J J', by elimination.
  static double log_volume(const Jacobian& jacobian) {
    double matrix[6][6] = {}, determinant = 1;
    for (int a = 0; a < 6; ++a) {
      matrix[a][a] = kDamping;
      for (int b = 0; b < 6; ++b) {
        for (int j = 0; j < kJoints; ++j) {
          matrix[a][b] += jacobian[a * kJoints + j] * jacobian[b * kJoints + j];
        }
      }
    }
    for (int pivot = 0; pivot < 6; ++pivot) {
      determinant *= matrix[pivot][pivot];
      for (int a = pivot + 1; a < 6; ++a) {
        const double factor = matrix[a][pivot] / matrix[pivot][pivot];
        for (int b = pivot; b < 6; ++b) matrix[a][b] -= factor * matrix[pivot][b];
      }
    }
    return std::log(determinant) / 2;
  }

  double cost(const Joints& q, const Twist& heading) const {
    const Jacobian jacobian = Placement(q, tip_in_flange).jacobian();
    const Joints rates = detail::damped_step(jacobian, heading, kDamping, 0);
    double total = kEffortWeight * std::sqrt(inner(rates, rates));
    for (int j = 0; j < kJoints; ++j) {
      const double then =
          q[j] + std::clamp(kForesight * rates[j], -kLongestForesight, kLongestForesight);
      const auto pressure = [&](double limit, double room) {
        const double zone = std::clamp(std::abs(limit - rest[j]), kNarrowestZone, kWidestZone);
        return std::pow(std::max(1 - room / zone, 0.0), 3) * zone / 3;
      };
      const double lower = limits.lower[j], upper = limits.upper[j];
      total += kRestWeight * std::pow(then - rest[j], 2) / 2 +
               kLimitWeight * (pressure(lower, then - lower) + pressure(upper, upper - then));
    }
    return total + kCrossroadsWeight * log_volume(jacobian);
  }
};

}  // namespace geofik::control
