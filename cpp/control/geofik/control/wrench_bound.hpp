// Bounds the force and the moment that joint torques exert at the tip.
#pragma once

#include "joint_math.hpp"
#include "settings.hpp"

namespace geofik::control {

class WrenchBound {
 public:
  /// Wrenches are measured in units of the two bounds, so a length of 1 keeps both.
  WrenchBound(const Placement& placement, const Settings& settings)
      : jacobian_(placement.jacobian()),
        least_damping_(std::pow(kSingular * settings.max_force, 2)),
        most_at_elbow_(kElbowLever * settings.max_force) {
    for (int at = 0; at < 6 * kJoints; ++at) {
      jacobian_[at] *= at < 3 * kJoints ? settings.max_force : settings.max_moment;
    }
  }

  /// The nearest torques that keep the bounds. Damping takes away first what the arm's leverage
  /// makes much of, and leaves the other directions stiff.
  Joints bounded(const Joints& torque) const {
    const Split whole = split(torque, least_damping_);
    const Joints rest = torque - whole.at_tip;
    const Joints at_elbow = most_at_elbow_ / std::max(length(rest), most_at_elbow_) * rest;
    if (whole.wrench <= kMargin) return whole.at_tip + at_elbow;
    double too_little = least_damping_, enough = length(times(jacobian_, torque)) / kMargin;
    for (int step = 0; step < 14; ++step) {
      const double damping = std::sqrt(too_little * enough);
      (split(torque, damping).wrench <= kMargin ? enough : too_little) = damping;
    }
    return split(torque, enough).at_tip + at_elbow;
  }

 private:
  // Metres of leverage. At a singularity any torque is an endless force, so the bound has to fade
  // there, or the arm could not leave one.
  static constexpr double kSingular = 0.01;
  static constexpr double kMargin = 0.95;      // covers that fading elsewhere
  static constexpr double kElbowLever = 0.25;  // m; what does not reach the tip pushes the elbow

  struct Split {
    Joints at_tip;  // the torques of the wrench
    double wrench;
  };

  template <std::size_t Size>
  static double length(const std::array<double, Size>& values) {
    double sum = 0;
    for (const double value : values) sum += value * value;
    return std::sqrt(sum);
  }

  Split split(const Joints& torque, double damping) const {
    const Joints at_tip = detail::damped_step(jacobian_, times(jacobian_, torque), damping, 0);
    return {at_tip, length(times(jacobian_, torque - at_tip)) / damping};
  }

  Jacobian jacobian_;
  double least_damping_, most_at_elbow_;
};

}  // namespace geofik::control
