// Bounds the force and the moment that joint torques exert at the tip.
#pragma once

#include "joint_math.hpp"
#include "settings.hpp"

namespace geofik::control {

class WrenchBound {
 public:
  /// Wrenches are measured in units of the two bounds, so a length of 1 keeps both.
  WrenchBound(const Placement& placement, const Settings& settings)
      : jacobian_(placement.jacobian()), most_at_elbow_(kElbowLever * settings.max_force) {
    for (int at = 0; at < 6 * kJoints; ++at) {
      jacobian_[at] *= at < 3 * kJoints ? settings.max_force : settings.max_moment;
    }
    const double free_torque = std::min(kFreeTorque, kLongestFreeLever * settings.max_force);
    least_damping_ = std::max(std::pow(free_torque, 2) - weakest_squared(), kTinyDamping);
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
    // Near a singularity, some of what was left to the elbow reaches the tip after all.
    const Joints kept = split(torque, enough).at_tip + at_elbow;
    return kMargin / std::max(split(kept, least_damping_).wrench, kMargin) * kept;
  }

 private:
  // Near a singularity even the torque that overcomes friction is a large force. So the bound gives
  // way to this many Nm in any direction, or the arm would stick there.
  static constexpr double kFreeTorque = 1.0, kLongestFreeLever = 0.05;  // the latter in m
  static constexpr double kTinyDamping = 1e-4;
  static constexpr double kMargin = 0.87;      // the joints' friction can add to a push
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

  /// The square of the least torque that reaches the bounds, by inverse iteration.
  double weakest_squared() const {
    Twist wrench = {0.3, -0.4, 0.5, 0.4, 0.5, -0.3};
    double growth = 1;
    for (int step = 0; step < 4; ++step) {
      const Twist met = times(jacobian_, detail::damped_step(jacobian_, wrench, kTinyDamping, 0));
      for (int row = 0; row < 6; ++row)
        wrench[row] = (wrench[row] - met[row]) / kTinyDamping / growth;
      growth = length(wrench);
    }
    return 1 / growth;
  }

  Split split(const Joints& torque, double damping) const {
    const Joints at_tip = detail::damped_step(jacobian_, times(jacobian_, torque), damping, 0);
    return {at_tip, length(times(jacobian_, torque - at_tip)) / damping};
  }

  Jacobian jacobian_;
  double least_damping_, most_at_elbow_;
};

}  // namespace geofik::control
