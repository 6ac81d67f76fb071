// A small step toward a pose that has no solution nearby, for servoing.
#pragma once

#include "closest.hpp"

namespace geofik {

/// Confines a query to the seed's branch: no joint moves by more than `step`, and a bent elbow does
/// not pass through the stretched arm, where the two elbow branches are arbitrarily close.
inline Query near_seed(Query query, double step) {
  for (double& max_step : query.max_step) max_step = std::min(max_step, step);
  return short_of_stretched(query, 0.02);  // leaves a servo loop a side to come back on
}

/// Whether a move is as short as one cycle of a servo loop, in metres and radians together.
inline bool is_servo_step(const Pose& from, const Pose& to, double lever) {
  return squared_miss(from, to, lever) < 0.1 * 0.1;
}

/// The pose halfway between two whose orientations are close.
inline Pose halfway(const Pose& from, Pose to) {
  for (int i = 0; i < 12; ++i) to.m[i / 4][i % 4] = (from.m[i / 4][i % 4] + to.m[i / 4][i % 4]) / 2;
  detail::Frame frame = detail::scalar::frame_of(to);
  for (int step = 0; step < 4; ++step) orthonormalise(frame);  // each squares the defect
  return detail::pose_of(frame);
}

/// One damped least-squares step from the seed, within the query's range. It never ends further
/// from the pose than it began, so repeated steps come to rest at the edge of the workspace.
/// Empty only if that range is. A radian of the miss counts as `lever` metres.
inline std::optional<Joints> approach(const Solver& solver, const Pose& pose, const Query& query,
                                      double lever = 1) {
  const Limits limits = solver.reachable_from(query);
  if (limits.empty()) return std::nullopt;
  const Joints start = limits.clamp(query.seed);
  // Damping by the error keeps the step in proportion to it, even at a singularity.
  double damping = 1e-6 + 0.5 * std::sqrt(squared_miss(solver.fk(start), pose, lever));
  return step_closer(solver, pose, limits, start, lever, damping).value_or(start);
}

}  // namespace geofik
