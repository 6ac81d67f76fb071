// The solution nearest a seed: which search is tried, and in what order.
#pragma once

#include "close_seed.hpp"
#include "nearest_search.hpp"
#include "polish.hpp"

namespace geofik::detail {

inline void improve(const Model& model, const Orbit& orbit, const Limits& limits,
                    const Metric& metric, Best& best, double radius = kInfinity) {
  if (!limits.empty()) NearestSearch(model, orbit, limits, metric, radius, best).run();
}

/// The pose error that a solution may have: round-off, unless the pose had to be drawn into reach.
inline double allowed_error(const Model& model, const Orbit& orbit) {
  return overreach(orbit) > kLimitTolerance ? 2 * model.mount.snap : kExact;
}

/// Near a singularity, round-off in the pose can move the whole curve just off a feasible point.
inline Best rescue(const Model& model, const Orbit& orbit, const Pose& pose, const Limits& limits,
                   const Metric& metric) {
  for (const double margin : {1e-3, 1e-5, 1e-7}) {
    Best near_miss;
    improve(model, orbit, limits.widened(margin), metric, near_miss);
    if (!near_miss.found()) break;
    if (polish(model, limits, pose, near_miss.q) <= allowed_error(model, orbit)) {
      return {near_miss.q, metric.distance(near_miss.q)};
    }
  }
  return {};
}

/// Searches all of the limits, for something nearer than `best`.
inline Best search(const Model& model, const Orbit& orbit, const Pose& pose, const Limits& limits,
                   const Metric& metric, Best best = {}) {
  improve(model, orbit, limits, metric, best, best.distance);
  // At the edge of the workspace the curves shrink to points, and any of them may be the one lost.
  if (best.found() && overreach(orbit) < -1e-9) return best;
  const Best rescued = rescue(model, orbit, pose, limits, metric);
  return rescued.distance < best.distance - 1e-3 ? rescued : best;
}

/// The nearest solution of a pose that is within reach. The largest weight is 1.
inline Best find_nearest(const Model& model, const Orbit& orbit, const Pose& pose,
                         const Limits& limits, const Metric& metric) {
  Best best;
  if (limits.empty()) return best;
  const Joints start = limits.clamp(metric.seed);
  const CloseSeed close(model, orbit, start);
  const double miss = close.miss();
  if (!(miss < 0.2)) return search(model, orbit, pose, limits, metric);
  // A seed that is a solution already comes back as it is, below.
  if (miss > 1e-8 && miss < 0.05) {
    best = close.nearest(limits, metric);
    if (best.found()) return best;
  }

  const double error = pose_error(model.fk(close.sines()), pose), outside = metric.distance(start);
  if (error <= kLimitTolerance) return {start, outside};
  // A seed that almost reaches the pose usually has a solution within a few times its error. One
  // found in that ball is the nearest of all.
  if (error < 0.2) {
    const double radius = outside + 3 * error;
    improve(model, orbit, limits, metric, best, radius);
    if (best.distance <= radius) return best;
  }
  return search(model, orbit, pose, limits, metric, best);
}

}  // namespace geofik::detail
