// A stretch of joint motion whose jerk is constant in pieces.
#pragma once

#include "joint_math.hpp"

namespace geofik::control {

struct JointState {
  Joints q = {}, qd = {}, qdd = {};

  bool is_at_rest() const { return qd == Joints{} && qdd == Joints{}; }
};

class Motion {
 public:
  /// Stands still.
  explicit Motion(const Joints& q = {}) : start_{q} {}

  /// Each joint turns its acceleration to a value as quickly as `jerk` allows, and keeps that.
  static Motion accelerating(const JointState& start, const Joints& acceleration,
                             const Joints& jerk) {
    Motion motion(start, kInfinity);
    for (int j = 0; j < kJoints; ++j) {
      const double change = acceleration[j] - start.qdd[j];
      motion.pieces_[j] = {std::copysign(jerk[j], change), std::abs(change) / jerk[j], kInfinity,
                           0};
    }
    return motion;
  }

  /// Each joint comes to rest as quickly as the limits allow.
  static Motion stopping(const JointState& start, const Joints& acceleration, const Joints& jerk) {
    Motion motion(start, 0);
    for (int j = 0; j < kJoints; ++j) {
      const double sign = std::copysign(1.0, committed_velocity(start, j, jerk[j]));
      const double v = sign * start.qd[j], a = sign * start.qdd[j];
      const double unbounded = std::sqrt(std::max(v * jerk[j] + a * a / 2, 0.0));
      const double peak = std::max(std::min(unbounded, acceleration[j]), -a);
      const double hold =
          peak < unbounded ? (unbounded * unbounded - peak * peak) / (jerk[j] * peak) : 0;
      const Pieces& pieces =
          motion.pieces_[j] = {-sign * jerk[j], (a + peak) / jerk[j], hold, peak / jerk[j]};
      motion.rest_after_ = std::max(motion.rest_after_, pieces.duration());
    }
    return motion;
  }

  /// The velocity that a joint reaches even if it takes its acceleration back at once.
  static double committed_velocity(const JointState& state, int j, double jerk) {
    return state.qd[j] + state.qdd[j] * std::abs(state.qdd[j]) / (2 * jerk);
  }

  /// Seconds until all joints are exactly at rest; infinite unless it is a stop.
  double rest_after() const { return rest_after_; }

  JointState at(double time) const {
    JointState state = start_;
    for (int j = 0; j < kJoints; ++j) {
      const Pieces& pieces = pieces_[j];
      double &q = state.q[j], &v = state.qd[j], &a = state.qdd[j], left = time;
      const auto run = [&](double jerk, double duration) {
        const double t = std::min(left, duration);
        q += t * (v + t * (a / 2 + t * jerk / 6));
        v += t * (a + t * jerk / 2);
        a += t * jerk;
        left -= t;
      };
      run(pieces.jerk, pieces.ramp);
      run(0, pieces.hold);
      run(-pieces.jerk, pieces.ramp_back);
      if (time >= pieces.duration()) v = a = 0;
    }
    return state;
  }

  void shift(const Joints& offset) { start_.q = start_.q + offset; }

 private:
  struct Pieces {
    double jerk = 0, ramp = 0, hold = 0, ramp_back = 0;

    double duration() const { return ramp + hold + ramp_back; }
  };

  Motion(const JointState& start, double rest_after) : start_(start), rest_after_(rest_after) {}

  JointState start_;
  std::array<Pieces, kJoints> pieces_;
  double rest_after_ = 0;
};

}  // namespace geofik::control
