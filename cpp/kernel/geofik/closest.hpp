// The configuration that comes closest to a pose that has no solution.
#pragma once

#include "solver.hpp"

namespace geofik {

/// In a miss, one radian of orientation counts as this many metres: a degree is 2.6 mm.
inline constexpr double kMissLever = 0.15;

/// Keeps a bent elbow `gap` short of the stretched arm, where the two elbow branches meet.
inline Query short_of_stretched(Query query, double gap) {
  const double stretched = std::atan2(kStretchedSin, kStretchedCos);
  if (query.seed[3] <= stretched) {
    const double furthest = std::max({stretched - gap, query.seed[3], query.lower[3]});
    query.upper[3] = std::min(query.upper[3], furthest);
  }
  return query;
}

/// The squared distance plus the squared chord of the rotation, which counts `lever` metres a
/// radian. The chord has the twist as its gradient, and keeps rising up to a half turn.
inline double squared_miss(const Pose& reached, const Pose& pose, double lever) {
  double sum = 0;
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 4; ++column) {
      const double difference = reached.m[row][column] - pose.m[row][column];
      sum += difference * difference * (column < 3 ? 0.5 * lever * lever : 1.0);
    }
  }
  return sum;
}

/// One damped least-squares step from `q` that lessens the miss, or none if there is no such step.
/// `damping` is doubled while the step overshoots, or clipping at a limit turns it off course.
inline std::optional<Joints> step_closer(const Solver& solver, const Pose& pose,
                                         const Limits& limits, const Joints& q, double lever,
                                         double& damping) {
  const Pose reached = solver.fk(q);
  const double before = squared_miss(reached, pose, lever);
  Jacobian jacobian = solver.jacobian(q);
  detail::Twist twist =
      detail::twist_between(detail::scalar::frame_of(reached), detail::scalar::frame_of(pose));
  for (int row = 3; row < 6; ++row) {
    twist[row] *= lever;
    for (int j = 0; j < kJoints; ++j) jacobian[row * kJoints + j] *= lever;
  }
  for (int attempt = 0; attempt < 24; ++attempt, damping *= 2) {
    const Joints next = detail::step_within(limits, q, jacobian, twist, damping);
    if (squared_miss(solver.fk(next), pose, lever) < before) return next;
  }
  return std::nullopt;
}

/// Descends from the seed to a local least of the miss within the query's range, so that the arm
/// stays on the seed's side. Empty only if that range is.
inline std::optional<Joints> closest(const Solver& solver, const Pose& pose, const Query& query) {
  Query within = query;
  for (int j = 0; j < kJoints; ++j) {
    within.lower[j] = std::max(query.lower[j], solver.settings().limits.lower[j]);
  }
  const Limits limits = solver.reachable_from(short_of_stretched(within, 1e-3));
  if (limits.empty()) return std::nullopt;
  Joints q = limits.clamp(query.seed);
  double damping = 0;
  for (int iteration = 0; iteration < 300; ++iteration) {
    // The miss's own curvature, which least squares leaves out, is in proportion to it.
    const double miss = std::sqrt(squared_miss(solver.fk(q), pose, kMissLever));
    damping = std::max(damping / 2, 1e-9 + 0.02 * miss);
    const std::optional<Joints> next = step_closer(solver, pose, limits, q, kMissLever, damping);
    if (!next) break;
    const double moved = largest_difference(*next, q);
    q = *next;
    if (moved < 1e-9) break;
  }
  return q;
}

}  // namespace geofik
