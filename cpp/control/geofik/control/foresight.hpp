// Where the arm will go, as positions for a collision check.
#pragma once

#include <vector>

#include "target_buffer.hpp"

namespace geofik::control {

/// Adds the quickest stop from a state to a path, at most `spacing` radians at a time.
inline void add_stop(std::vector<Joints>& path, const JerkLimiter& limiter, const JointState& from,
                     double spacing) {
  const Motion stop = limiter.brake(from);
  const double steps = std::ceil(stop.rest_after() * largest_difference(from.qd, {}) / spacing) + 1;
  for (int step = 0; step <= steps; ++step)
    path.push_back(stop.at(stop.rest_after() * step / steps).q);
}

/// The way along a copy of the reference until a time, and then to rest.
inline std::vector<Joints> foresee(TargetBuffer buffer, const JerkLimiter& limiter,
                                   JointState joints, double now, double until, double spacing) {
  std::vector<Joints> path = {joints.q};
  for (; now < until; now += limiter.cycle()) {
    const JointState next = buffer.pursue(limiter, joints, now).at(limiter.cycle());
    if (largest_difference(next.q, path.back()) > spacing) path.push_back(joints.q);
    joints = next;
    // The rest of the way to a reference that has come to its end is a straight line.
    const Joints& end = buffer.playback.end();
    if (buffer.latest() == end && largest_difference(end, joints.q) < spacing) break;
  }
  add_stop(path, limiter, joints, spacing);
  return path;
}

}  // namespace geofik::control
