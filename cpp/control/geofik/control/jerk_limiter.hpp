// Jerk-limited joint motion toward a reference, from which the arm can always stop in time.
//
// Each cycle picks a velocity and accelerates toward it. The limits do not depend on that choice
// being good. A cycle runs only if braking at its end would keep the highest speed that it commits
// to inside the limits. Otherwise the arm brakes now, which the cycle before has shown to be safe.
#pragma once

#include "motion.hpp"
#include "overshoot_guard.hpp"
#include "robot_limits.hpp"

namespace geofik::control {

/// q4 with the arm stretched out. Past it the elbow bends backward and soon meets its limit.
inline const double kStraightElbow = std::atan2(kStretchedSin, kStretchedCos);

/// Where the joints should be, and their velocity `JerkLimiter::lead()` from now unless at rest.
struct Aim {
  Joints q;
  std::optional<Joints> velocity;
};

/// The speed from which to stop within a distance. It turns linear below the knee.
inline double approach_speed(double distance, double deceleration, double knee) {
  return std::sqrt(knee * knee + 2 * deceleration * std::max(distance, 0.0)) - knee;
}

class JerkLimiter {
 public:
  /// Its walls are `inset` radians inside the drivable range.
  JerkLimiter(const RobotLimits& robot, double cycle, double inset = 0)
      : cycle_(cycle),
        lead_(std::max(2 * cycle, kShortestLead)),
        gain_(0.245 / (lead_ - cycle / 4)),  // critical damping with the velocity's lag
        velocity_(kVelocityShare * robot.velocity),
        acceleration_(kAccelerationShare * robot.acceleration),
        deceleration_(acceleration_),
        walls_(drivable_range(robot).widened(-inset)) {
    // From the walls, the robot's speed limit is an approach_speed() with the offset as its knee.
    const std::optional<Envelope> envelope = safe_envelope(robot);
    for (int j = 0; j < kJoints; ++j) {
      jerk_[j] = std::min(acceleration_[j] / kAccelerationRamp, robot.jerk[j] / 2);
      reaction_[j] = cycle + 2 * acceleration_[j] / jerk_[j];
      if (!envelope) continue;
      offset_[j] = envelope->offset[j] + kEnvelopeMargin;
      deceleration_[j] = std::min(envelope->deceleration[j], acceleration_[j]);
    }
  }

  double cycle() const { return cycle_; }
  /// How many seconds ahead the reference's velocity is wanted.
  double lead() const { return lead_; }
  /// Positions beyond which no joint may move outward.
  const Limits& walls() const { return walls_; }
  Joints top_speed() const { return share_ * velocity_; }

  /// Uses a share of the speed and of the acceleration. Braking keeps all of the latter.
  void scale(double share) { share_ = share; }

  /// The walls, with the straight elbow as one of them while q4 is short of it.
  Limits walls_for(double q4) const {
    Limits walls = walls_;
    if (q4 < kStraightElbow) walls.upper[3] = std::min(walls.upper[3], kStraightElbow);
    return walls;
  }

  /// The lowest and the highest velocities at which joints at q are steered.
  Limits velocities(const Joints& q, const Limits& walls) const {
    return velocities_by(q, walls, share_, [&](int j, double room) {
      const double slowing = std::min(planned_slowing(j), share_ * share_ * deceleration_[j]);
      // Slowing starts well before can_stop() would refuse, since the velocity lags its target.
      const double knee = offset_[j] + slowing * (reaction_[j] + 4 * lead_);
      return approach_speed(room - kWallMargin, slowing, knee);
    });
  }

  /// The lowest and the highest velocities at q that keep a margin to the robot's own limits.
  Limits safe_velocities(const Joints& q) const {
    return velocities_by(q, walls_, 1, [&](int j, double room) {
      return approach_speed(room, deceleration_[j], offset_[j] + deceleration_[j] * reaction_[j]);
    });
  }

  /// The quickest stop.
  Motion brake(const JointState& joints) const {
    return Motion::stopping(joints, acceleration_, jerk_);
  }

  /// The next cycle of a gentler stop, in which the joints keep their direction.
  Motion slow_down(const JointState& joints) const {
    return largest_difference(joints.qd, {}) < kNearlyStill ? brake(joints) : steer(joints, {});
  }

  /// The next cycle's motion toward an aim. It slows for `walls`, which may be narrower than ours.
  Motion follow(const JointState& joints, const Aim& aim, const Limits& walls,
                const OvershootGuard* guard) const {
    const Joints error = aim.q - joints.q, velocity = aim.velocity.value_or(Joints{});
    if (!aim.velocity && largest_difference(error, {}) < kArrived) return slow_down(joints);
    // One gain and one scale for all joints keep the direction, and so the tip on its path.
    const double gain = -largest([&](int j) {
      const double distance = std::abs(error[j]), slowing = planned_slowing(j);
      const double speed = approach_speed(distance, slowing, slowing / gain_);
      return -(speed + gain_ * kArrived) / (distance + kArrived);
    });
    const Limits allowed = velocities(joints.q, walls);
    Joints wanted = gain * error + velocity;
    if (guard) {
      const Joints bend = guard->straighten(joints.q, aim.q, velocity, gain);
      for (int j = 0; j < kJoints; ++j) {
        // It must not press a joint into a wall, which would hold up all the others.
        wanted[j] += std::clamp(bend[j], std::min(allowed.lower[j] - wanted[j], 0.0),
                                std::max(allowed.upper[j] - wanted[j], 0.0));
      }
    }
    // The slack stops a joint that rests on its limit from holding up the others.
    const double excess = largest([&](int j) {
      return std::abs(wanted[j]) / ((wanted[j] < 0 ? -allowed.lower[j] : allowed.upper[j]) + 0.01);
    });
    wanted = allowed.clamp(1 / std::max(excess, 1.0) * wanted);
    if (guard) {
      const auto rest = [&](const Joints& candidate) { return rest_after(joints, candidate); };
      wanted = guard->restrain(joints.q, wanted, rest);
    }
    return steer(joints, wanted);
  }

 private:
  // The rest of the speed and the acceleration is room for a controller's interpolation.
  static constexpr double kVelocityShare = 0.98, kAccelerationShare = 0.9;
  static constexpr double kApproachShare = 0.5;  // of the acceleration; the rest corrects errors
  // Seconds to full acceleration. The robot allows 2 ms, but its torque rate limit would not.
  static constexpr double kAccelerationRamp = 0.02;
  static constexpr double kShortestLead = 0.016;  // s; a cycle and half a ramp would overshoot
  static constexpr double kWallMargin = 1e-4;     // rad short of a limit where planned slowing ends
  static constexpr double kNearlyStill = 0.01;    // rad/s
  static constexpr double kArrived = 1e-8;        // rad

  double planned_slowing(int j) const { return kApproachShare * share_ * acceleration_[j]; }

  template <class Speed>
  Limits velocities_by(const Joints& q, const Limits& walls, double share, Speed speed) const {
    const auto capped = [&](int j, double room) {
      return std::min(speed(j, room), share * velocity_[j]);
    };
    return {per_joint([&](int j) { return -capped(j, q[j] - walls.lower[j]); }),
            per_joint([&](int j) { return capped(j, walls.upper[j] - q[j]); })};
  }

  /// The seconds over which a change of velocity is spread, for all joints alike.
  double time_for(const Joints& change) const {
    return std::max(
        largest([&](int j) { return std::abs(change[j]) / (share_ * acceleration_[j]); }), lead_);
  }

  Motion toward(const JointState& joints, const Joints& velocity) const {
    const Joints change = velocity - joints.qd;
    return Motion::accelerating(joints, 1 / time_for(change) * change, jerk_);
  }

  Motion steer(const JointState& joints, const Joints& velocity) const {
    // After a cut in the speed scale, its acceleration would take far too long to slow the arm.
    const double haste = largest([&](int j) { return std::abs(joints.qd[j]) / velocity_[j]; });
    const Motion motion = toward(joints, velocity);
    return haste <= 1.1 * share_ && can_stop(joints, motion.at(cycle_)) ? motion : brake(joints);
  }

  /// False for NaN too.
  bool can_stop(const JointState& start, const JointState& end) const {
    const Limits safe = safe_velocities(start.q);
    for (int j = 0; j < kJoints; ++j) {
      for (const JointState* state : {&start, &end}) {
        for (const double v : {state->qd[j], Motion::committed_velocity(*state, j, jerk_[j])}) {
          if (!(v >= safe.lower[j] - 1e-12 && v <= safe.upper[j] + 1e-12)) return false;
        }
      }
    }
    return true;
  }

  /// Estimates where slow_down() would end, after a cycle toward a velocity.
  Joints rest_after(const JointState& joints, const Joints& velocity) const {
    // A choice shows in full only after a while, however short the cycle.
    const JointState then = toward(joints, velocity).at(lead_ / 2);
    // Until the braking is in full, the joints gain on an arm that brakes in full at once.
    const Joints to_ramp = then.qdd + 1 / time_for(then.qd) * then.qd;
    const double ramp = largest([&](int j) { return std::abs(to_ramp[j]) / jerk_[j]; });
    const Joints speed = then.qd + ramp / 2 * to_ramp;
    return then.q + time_for(speed) / 2 * speed;
  }

  double cycle_, lead_, gain_, share_ = 1;
  Joints velocity_, acceleration_, deceleration_, jerk_, offset_ = {};
  Joints reaction_;  // seconds until it brakes in full
  Limits walls_;
};

}  // namespace geofik::control
