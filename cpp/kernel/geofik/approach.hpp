// A small step toward a pose that has no solution nearby, for servoing.
#pragma once

#include "solver.hpp"

namespace geofik {

/// Confines a query to the seed's branch: no joint moves by more than `step`, and a bent elbow does
/// not pass through the stretched arm, where the two elbow branches are arbitrarily close.
inline Query near_seed(Query query, double step) {
  for (double& max_step : query.max_step) max_step = std::min(max_step, step);
  // Stopping just short leaves a servo loop a side to come back on.
  const double stretched = std::atan2(kStretchedSin, kStretchedCos);
  if (query.seed[3] <= stretched) {
    query.upper[3] = std::min(query.upper[3], std::max(stretched - 0.02, query.seed[3]));
  }
  return query;
}

/// One damped least-squares step from the seed, within the query's range. It never ends further
/// from the pose than it began, so repeated steps come to rest at the edge of the workspace.
/// Empty only if that range is.
inline std::optional<Joints> approach(const Solver& solver, const Pose& pose, const Query& query) {
  const Limits limits = solver.reachable_from(query);
  if (limits.empty()) return std::nullopt;
  const detail::Frame target = detail::scalar::frame_of(pose);
  // The chordal distance has the twist as its gradient, and keeps rising up to a half turn.
  const auto error2 = [&](const Joints& q) {
    const Pose reached = solver.fk(q);
    double sum = 0;
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column < 4; ++column) {
        const double difference = reached.m[row][column] - pose.m[row][column];
        sum += difference * difference * (column < 3 ? 0.5 : 1.0);
      }
    }
    return sum;
  };

  const Joints start = limits.clamp(query.seed);
  const double before = error2(start);
  const Jacobian jacobian = solver.jacobian(start);
  const detail::Twist twist =
      detail::twist_between(detail::scalar::frame_of(solver.fk(start)), target);
  // Damping by the error keeps the step in proportion to it, even at a singularity. More is added
  // while the step overshoots, or clipping at a limit turns it off course.
  double damping = 1e-6 + 0.5 * std::sqrt(before);
  for (int attempt = 0; attempt < 24; ++attempt, damping *= 2) {
    const Joints q = detail::step_within(limits, start, jacobian, twist, damping);
    if (error2(q) < before) return q;
  }
  return start;
}

}  // namespace geofik
