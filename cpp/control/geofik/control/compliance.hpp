// Turns a joint command into torques that push on an obstacle with a bounded force.
#pragma once

#include "dynamics.hpp"
#include "robot_limits.hpp"
#include "settings.hpp"

namespace geofik::control {

struct Measurement {
  Joints q = {}, qd = {};
};

/// Splits joint torques into a force and a moment at the tip and a rest, and bounds each.
class WrenchBound {
 public:
  WrenchBound(const Placement& placement, const Settings& settings)
      : jacobian_(placement.jacobian()),
        max_force_(kShare * settings.max_force),
        max_moment_(kShare * settings.max_moment) {}

  Joints bounded(const Joints& torque) const {
    const Joints rest =
        torque - detail::damped_step(jacobian_, times(jacobian_, torque), kDamping, 0);
    const Twist wrench = times(jacobian_, 1 / kDamping * rest);
    const auto share = [](double size, double most) { return size > most ? most / size : 1.0; };
    const double of_force = share(std::hypot(wrench[0], wrench[1], wrench[2]), max_force_);
    const double of_moment = share(std::hypot(wrench[3], wrench[4], wrench[5]), max_moment_);
    const double of_rest = share(std::sqrt(inner(rest, rest)), kElbowLever * max_force_);
    Joints kept = torque - (1 - of_rest) * rest;
    for (int at = 0; at < 6 * kJoints; ++at) {
      const int row = at / kJoints;
      kept[at % kJoints] -= jacobian_[at] * wrench[row] * (1 - (row < 3 ? of_force : of_moment));
    }
    return kept;
  }

 private:
  // At a singularity any torque is an endless force, so without this the arm could not leave one.
  static constexpr double kDamping = 1e-4;
  static constexpr double kShare = 0.95;       // covers what that damping hides elsewhere
  static constexpr double kElbowLever = 0.25;  // m; the rest of the torques pushes with the elbow

  Jacobian jacobian_;
  double max_force_, max_moment_;
};

class Compliance {
 public:
  /// The latest torques in Nm.
  const Joints& torque() const { return torque_; }

  /// How far to move the command toward an arm that is held, so that nothing stays wound up.
  static Joints yield(const Joints& error, const Placement& placement, const Settings& settings) {
    const Joints spring = per_joint([&](int j) { return settings.stiffness[j] * error[j]; });
    const double tension = inner(spring, error), size = largest_difference(error, {});
    if (size <= kShortestLeash) return {};
    const WrenchBound bound(placement, settings);
    const double held = tension > 0 ? inner(bound.bounded(spring), error) / tension : 1;
    const double share = std::clamp(held, kShortestLeash / size, 1.0);
    return (std::min(share, kLongestLeash / size) - 1) * error;
  }

  /// The torques for `period` seconds. `speed_limits` are those of the measured velocities.
  const Joints& update(const JointState& command, const Measurement& arm,
                       const Placement& placement, const Limits& speed_limits,
                       const Settings& settings, double period) {
    const Joints before = smoothed_velocity_.value_or(arm.qd);
    smoothed_velocity_ = before + period / (period + kAveraging) * (arm.qd - before);
    const Joints spring =
        per_joint([&](int j) { return settings.stiffness[j] * (command.q[j] - arm.q[j]); });
    integrate(spring, settings.integral_rate * period);

    const auto [x, y, z] = settings.load_centre;
    const Body load = {settings.load_mass, {x, y, z}};
    const Joints coriolis = inverse_dynamics(placement.chain(), arm.qd, {}, load);
    const Joints inertial = inverse_dynamics(placement.chain(), {}, command.qdd, load) +
        per_joint([&](int j) { return settings.rotor_inertia[j] * command.qdd[j]; });
    const Joints wanted = inertial + spring + integral_ + per_joint([&](int j) {
      return settings.damping[j] * (command.qd[j] - arm.qd[j]) +
             settings.friction[j] * std::tanh(command.qd[j] / kSliding) +
             settings.viscous_friction[j] * command.qd[j];
    });
    // Torque that is seen to move the arm does not reach an obstacle.
    const Joints acceleration = 1 / kAveraging * (arm.qd - *smoothed_velocity_);
    const double asked = inner(inertial, command.qdd), realised = inner(inertial, acceleration);
    Joints spent = (asked > 0 ? std::clamp(realised / asked, 0.0, 1.0) : 0) * inertial;
    for (int j = 0; j < kJoints; ++j) {
      const double drag = kJointDrag * std::tanh(agreed(arm.qd[j], command.qd[j]) / kMoving) +
                          kJointInertia * agreed(acceleration[j], command.qdd[j]);
      spent[j] += agreed(drag, wanted[j] - spent[j]);
    }
    // Nor does one that only ever opposes the arm's own speed.
    const Joints too_fast = arm.qd - speed_limits.clamp(arm.qd);
    const Joints braking = per_joint([&](int j) { return -Settings().damping[j] * too_fast[j]; });
    const Joints pushing = WrenchBound(placement, settings).bounded(wanted - spent);
    return approach(pushing + spent + braking + coriolis, period);
  }

  /// Moves the torques toward others, as far as the robot's limits allow in `period` seconds.
  const Joints& approach(const Joints& wanted, double period) {
    const double load = largest([&](int j) { return std::abs(wanted[j]) / kTorqueLimit[j]; });
    const Joints change = kTorqueShare / std::max(load, kTorqueShare) * wanted - torque_;
    const double most = kRateShare * kTorqueRateLimit * period;
    // One scale for all joints keeps a force that is bounded at both ends bounded on the way.
    if (period > 0 && is_finite(change)) {
      torque_ = torque_ + most / std::max(largest_difference(change, {}), most) * change;
    }
    return torque_;
  }

 private:
  static constexpr double kShortestLeash = 0.03, kLongestLeash = 0.1;  // rad
  static constexpr double kIntegralShare = 0.05;  // of the torque limit: friction and a small load
  static constexpr double kTorqueShare = 0.7;     // gravity takes some of the limit
  static constexpr double kStuck = 0.002, kStuckHaste = 4;  // rad/s
  // What a moving joint is taken to use up itself, which no model of the links holds.
  static constexpr double kJointDrag = 1, kMoving = 0.1, kJointInertia = 0.1;  // Nm, rad/s, kg m²
  static constexpr double kRateShare = 0.98;
  static constexpr double kSliding = 0.01;     // rad/s over which friction turns round
  static constexpr double kAveraging = 0.008;  // s over which the measured acceleration is taken

  /// The smaller of two values of one sign, or else 0.
  static double agreed(double a, double b) { return std::clamp(a, std::min(b, 0.0), std::max(b, 0.0)); }

  /// A joint that sticks cannot oscillate, so its error may be worked off faster.
  void integrate(const Joints& spring, double share) {
    for (int j = 0; j < kJoints; ++j) {
      const double haste = 1 + kStuckHaste / (1 + std::pow((*smoothed_velocity_)[j] / kStuck, 2));
      const double most = share > 0 ? kIntegralShare * kTorqueLimit[j] : 0;
      integral_[j] = std::clamp(integral_[j] + haste * share * spring[j], -most, most);
    }
  }

  Joints torque_ = {}, integral_ = {};
  std::optional<Joints> smoothed_velocity_;
};

}  // namespace geofik::control
