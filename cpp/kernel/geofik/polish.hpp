// Brings a solution that round-off has left just outside the limits back inside.
#pragma once

#include "forward.hpp"

namespace geofik::detail {

/// The small motion, linear part first, that takes `from` to `to`.
using Twist = std::array<double, 6>;

inline Twist twist_between(const Frame& from, const Frame& to) {
  const Vector shift = difference(to.origin, from.origin);
  const Vector turn = sum(sum(cross(from.x, to.x), cross(from.y, to.y)), cross(from.z, to.z));
  return {shift.x, shift.y, shift.z, turn.x / 2, turn.y / 2, turn.z / 2};
}

/// Minimises |J step - twist|^2 + damping |step|^2, with the joints in the mask `held` at rest.
inline Joints damped_step(const Jacobian& jacobian, const Twist& twist, double damping,
                          unsigned held) {
  double system[kJoints][kJoints + 1] = {};
  for (int i = 0; i < kJoints; ++i) {
    system[i][i] = damping;
    if (held >> i & 1) continue;
    for (int row = 0; row < 6; ++row) {
      const double* entries = jacobian.data() + row * kJoints;
      for (int j = 0; j < kJoints; ++j) system[i][j] += held >> j & 1 ? 0 : entries[i] * entries[j];
      system[i][kJoints] += entries[i] * twist[row];
    }
  }
  // The matrix is positive definite, so elimination needs no pivoting.
  for (int pivot = 0; pivot < kJoints; ++pivot) {
    for (int i = 0; i < kJoints; ++i) {
      const double factor = i == pivot ? 0 : system[i][pivot] / system[pivot][pivot];
      for (int j = pivot; j <= kJoints; ++j) system[i][j] -= factor * system[pivot][j];
    }
  }
  Joints step;
  for (int i = 0; i < kJoints; ++i) step[i] = system[i][kJoints] / system[i][i];
  return step;
}

/// Takes one damped step from `q`, holding each joint that it would push through its limit.
inline Joints step_within(const Limits& limits, const Joints& q, const Jacobian& jacobian,
                          const Twist& twist, double damping) {
  for (unsigned held = 0;;) {
    Joints next = damped_step(jacobian, twist, damping, held);
    const unsigned before = held;
    for (int j = 0; j < kJoints; ++j) {
      if ((q[j] <= limits.lower[j] && next[j] < 0) || (q[j] >= limits.upper[j] && next[j] > 0)) {
        held |= 1u << j;
      }
      next[j] += q[j];
    }
    if (held == before) return limits.clamp(next);
  }
}

/// Clamps `q` to the limits, then lets the other joints make up for it. Returns the pose error
/// that is left. Near a singularity that error can vanish although `q` moved by 1e-5.
template <class Arm>
double polish(const Arm& model, const Limits& limits, const Pose& pose, Joints& q) {
  q = limits.clamp(q);
  Joints trial = q;
  double least = kInfinity;
  for (int iteration = 0; iteration < 8 && least > 1e-12; ++iteration) {
    const Chain chain = model.chain(trial);
    const Frame tip = tip_of(chain, model.mount);
    const double error = pose_error(pose_of(tip), pose);
    if (error < least) {
      least = error;
      q = trial;
    }
    trial = step_within(limits, trial, jacobian_of(chain, tip.origin),
                        twist_between(tip, scalar::frame_of(pose)), 1e-12);
  }
  return least;
}

}  // namespace geofik::detail
