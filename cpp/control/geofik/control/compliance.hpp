// Turns a joint command into torques that push on an obstacle with a bounded force.
#pragma once

#include "dynamics.hpp"
#include "jerk_limiter.hpp"
#include "wrench_bound.hpp"

namespace geofik::control {

struct Measurement {
  Joints q = {}, qd = {};
};

class Compliance {
 public:
  /// The latest torques in Nm.
  const Joints& torque() const { return torque_; }

  /// How far to move the command toward an arm that is held, so that nothing stays wound up.
  static Joints yield(const Joints& error, const Placement& placement, const Settings& settings) {
    const double size = largest_difference(error, {});
    if (size <= kShortestLeash) return {};
    const Joints spring = per_joint([&](int j) { return settings.stiffness[j] * error[j]; });
    const double tension = inner(spring, error);
    const double held = inner(WrenchBound(placement, settings).bounded(spring), error);
    const double share = std::clamp(tension > 0 ? held / tension : 1, kShortestLeash / size, 1.0);
    return (std::min(share, kLongestLeash / size) - 1) * error;
  }

  /// The torques for `period` seconds. They hold the arm inside the limiter's limits too.
  const Joints& update(const JointState& command, const Measurement& arm,
                       const Placement& placement, const JerkLimiter& limiter,
                       const Settings& settings, double period) {
    const Joints before = smoothed_velocity_.value_or(arm.qd);
    smoothed_velocity_ = before + period / (period + kAveraging) * (arm.qd - before);
    const Joints error = command.q - arm.q;
    integrate(error, settings, period);

    const Body load = settings.load();
    const Joints coriolis = inverse_dynamics(placement.chain(), arm.qd, {}, load);
    const Joints inertial =
        inverse_dynamics(placement.chain(), {}, command.qdd, load) +
        per_joint([&](int j) { return settings.rotor_inertia[j] * command.qdd[j]; });
    const Joints wanted = inertial + integral_ + per_joint([&](int j) {
                            return settings.stiffness[j] * error[j] +
                                   settings.damping[j] * (command.qd[j] - arm.qd[j]) +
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
    const Joints pushing = WrenchBound(placement, settings).bounded(wanted - spent);
    return approach(pushing + spent + coriolis + fending(arm, limiter), period);
  }

  /// Lets go of an arm that is not under control.
  const Joints& relax(double period) {
    integral_ = {}, smoothed_velocity_.reset();
    return approach({}, period);
  }

 private:
  static constexpr double kShortestLeash = 0.03, kLongestLeash = 0.1;  // rad
  static constexpr double kIntegralShare = 0.05;  // of the torque limit: friction and a small load
  static constexpr double kTorqueShare = 0.7;     // gravity takes some of the limit
  static constexpr double kStuck = 5e-4, kStuckHaste = 3;  // the former in rad/s
  // What a moving joint is taken to use up itself, which no model of the links holds.
  static constexpr double kJointDrag = 1, kMoving = 0.1, kJointInertia = 0.1;  // Nm, rad/s, kg m²
  static constexpr double kWallStiffness = 2, kWallDepth = 0.01;  // times the stock one, and rad
  static constexpr double kFendingShare = 0.93;  // of the safe speed, as fending takes time to act
  static constexpr double kRateShare = 0.98;
  static constexpr double kSliding = 0.01;     // rad/s over which friction turns round
  static constexpr double kAveraging = 0.008;  // s over which the measured acceleration is taken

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

  /// Only ever opposes a joint that is too fast, or beyond its wall, whatever the gains are.
  static Joints fending(const Measurement& arm, const JerkLimiter& limiter) {
    constexpr Settings kStock;
    const Limits safe = limiter.safe_velocities(arm.q);
    const Joints too_fast =
        arm.qd - Limits{kFendingShare * safe.lower, kFendingShare * safe.upper}.clamp(arm.qd);
    const Joints too_far = arm.q - limiter.walls().clamp(arm.q);
    return per_joint([&](int j) {
      const double depth = std::clamp(too_far[j], -kWallDepth, kWallDepth);
      return -kStock.damping[j] * too_fast[j] - kWallStiffness * kStock.stiffness[j] * depth;
    });
  }

  /// The smaller of two values of one sign, or else 0.
  static double agreed(double a, double b) {
    return std::clamp(a, std::min(b, 0.0), std::max(b, 0.0));
  }

  /// A joint that sticks cannot oscillate, so its error may be worked off faster.
  void integrate(const Joints& error, const Settings& settings, double period) {
    for (int j = 0; j < kJoints; ++j) {
      const double haste = 1 + kStuckHaste / (1 + std::pow((*smoothed_velocity_)[j] / kStuck, 2));
      const double rate = haste * settings.integral_rate * settings.stiffness[j];
      const double most = rate > 0 ? kIntegralShare * kTorqueLimit[j] : 0;
      integral_[j] = std::clamp(integral_[j] + rate * period * error[j], -most, most);
    }
  }

  Joints torque_ = {}, integral_ = {};
  std::optional<Joints> smoothed_velocity_;
};

}  // namespace geofik::control
