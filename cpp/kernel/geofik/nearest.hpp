// The solution nearest a seed, by branch and bound along the self-motion.
#pragma once

#include "polish.hpp"
#include "survey.hpp"

namespace geofik::detail {

/// The distance is sqrt(sum of weight (q - seed)^2).
struct Metric {
  Joints seed, weights;

  double distance(const Joints& q) const {
    double sum = 0;
    for (int j = 0; j < kJoints; ++j) sum += weights[j] * (q[j] - seed[j]) * (q[j] - seed[j]);
    return std::sqrt(sum);
  }

  /// The part of the limits that a ball about the seed can touch.
  Limits within(Limits limits, double radius) const {
    for (int j = 0; j < kJoints; ++j) {
      if (weights[j] > 0) limits.narrow(j, seed[j], radius / std::sqrt(weights[j]));
    }
    return limits;
  }
};

struct Best {
  Joints q = {};
  double distance = kInfinity;

  bool found() const { return distance < kInfinity; }

  void offer(const Metric& metric, const Joints& candidate) {
    const double candidate_distance = metric.distance(candidate);
    if (candidate_distance < distance) *this = {candidate, candidate_distance};
  }

  /// Offers the nearest point of each part of the chord that is within the limits.
  void offer(const Metric& metric, const Limits& limits, const Region& region, const Chord& chord) {
    clip(chord, region, [&](const Chord& part, const Interval& inside) {
      const double x = part.nearest_to(metric.seed, metric.weights);
      offer(metric, limits.clamp(part.at(std::clamp(x, inside.low, inside.high))));
    });
  }
};

struct Minimum {
  double x;  // in samples
  double half_curvature;
};

/// The minimum, next to sample `index`, of the polynomial through evenly spaced values.
inline Minimum interpolated_minimum(const double (&values)[kSamples], int index) {
  double newton[kSamples];
  std::copy(values, values + kSamples, newton);
  GEOFIK_UNROLL
  for (int order = 1; order < kSamples; ++order) {
    GEOFIK_UNROLL
    for (int i = kSegments; i >= order; --i)
      newton[i] = (newton[i] - newton[i - 1]) * (1.0 / order);
  }
  const double low = std::max(index - 1, 0), high = std::min(index + 1, kSegments);
  double x = index, half_curvature = 0;
  for (int iteration = 0; iteration < 8; ++iteration) {
    double value = newton[kSegments], slope = 0;
    half_curvature = 0;
    GEOFIK_UNROLL
    for (int i = kSegments - 1; i >= 0; --i) {
      half_curvature = half_curvature * (x - i) + slope;
      slope = slope * (x - i) + value;
      value = value * (x - i) + newton[i];
    }
    if (!(half_curvature > 0)) break;
    const double step = slope / (2 * half_curvature);
    const double next = std::clamp(x - step, low, high);
    if (std::abs(next - x) < 1e-4) return {next, half_curvature};
    x = next;
  }
  return {x, half_curvature};
}

class NearestSearch {
 public:
  NearestSearch(const Model& model, const Orbit& orbit, const Limits& limits, const Metric& metric,
                Best& best)
      : survey_(model, orbit, limits, region_for(limits, metric)),
        limits_(limits),
        metric_(metric),
        best_(best) {}

  /// Improves on `best`, if anything within the limits does.
  void run() {
    for (int piece = 0; piece < survey_.piece_count(); ++piece) visit(survey_.whole(piece));
    while (!queue_.empty() && !survey_.exhausted()) {
      std::pop_heap(queue_.begin(), queue_.end());
      const Lead lead = queue_[queue_.size() - 1];
      queue_.resize(queue_.size() - 1);
      if (!promising(lead.bound)) break;
      visit(lead.span);
    }
  }

 private:
  struct Lead {
    double bound;
    Span span;
    bool operator<(const Lead& other) const { return bound > other.bound; }
  };

  static Region region_for(const Limits& limits, const Metric& metric) {
    Region region = region_of(limits, kLimitTolerance);
    region.has_seed = true;
    for (int j = 0; j < kJoints; ++j) {
      region.seed[j] = metric.seed[j] - region.middle[j];
      region.weight[j] = metric.weights[j];
    }
    return region;
  }

  bool promising(double bound) const { return std::max(bound, 0.0) < best_.distance - 1e-9; }

  void offer(const Joints& q) { best_.offer(metric_, limits_.clamp(wrapped_into(limits_, q))); }
  void offer(const Chord& chord) { best_.offer(metric_, limits_, survey_.region(), chord); }

  void visit(const Span& span) {
    View view;
    survey_.look(span, view);
    survey_.for_each_free_turn(view, [&](const Chord& turn) { offer(turn); });
    for_each_bit(span.branches, [&](int branch) { offer_samples(view, branch); });
    for_each_bit(span.branches, [&](int branch) {
      const Verdict& verdict = view.verdicts[branch];
      const unsigned settled = verdict.rough ? 0 : settle(view, branch);
      for_each_bit(verdict.possible & ~settled, [&](int segment) {
        if (!promising(verdict.bound[segment])) return;
        if (view.closed >> segment & 1) return offer(view.chord(branch, segment));
        const Lead lead = {verdict.bound[segment], view.closer(segment, 1u << branch)};
        if (queue_.push(lead)) {
          std::push_heap(queue_.begin(), queue_.end());
        } else if (!survey_.exhausted()) {
          visit(lead.span);
        }
      });
    });
  }

  void offer_samples(const View& view, int branch) {
    const Verdict& verdict = view.verdicts[branch];
    double least2 = best_.distance * best_.distance;
    int winner = -1;
    for_each_bit(verdict.samples_inside, [&](int i) {
      winner = verdict.distance2[i] < least2 ? i : winner;
      least2 = std::min(least2, verdict.distance2[i]);
    });
    if (winner >= 0) offer(view.sample(branch, winner));
  }

  /// Goes straight to the minima of a smooth cell. Returns the segments that this finishes.
  unsigned settle(const View& view, int branch) {
    const Verdict& verdict = view.verdicts[branch];
    const double* distance2 = verdict.distance2;
    const unsigned wanted = verdict.inside & ~view.closed;
    for (int i = 0; i < kSamples; ++i) {
      const int before = std::max(i - 1, 0), after = std::min(i + 1, kSegments);
      if (distance2[i] > distance2[before] || distance2[i] > distance2[after]) continue;
      if (!promising(std::min(verdict.bound[before], verdict.bound[after - 1]))) continue;
      const Minimum minimum = interpolated_minimum(verdict.distance2, i);
      const int segment = std::min(static_cast<int>(minimum.x), kSegments - 1);
      if (minimum.x == i || !(wanted >> segment & 1)) continue;
      if (!descend(view, branch, segment, minimum)) return 0;
    }
    return wanted;
  }

  /// Corrects an interpolated minimum on the curve itself. False if it is outside the limits.
  bool descend(const View& view, int branch, int segment, const Minimum& minimum) {
    const double width = view.exact_width(segment);
    double x = minimum.x - segment;
    for (int iteration = 0; iteration < 3; ++iteration) {
      const double first = std::clamp(x - width / 2, 0.0, 1 - width);
      Chord chord = survey_.glance(view, segment, first, width, branch);
      const Joints start = wrapped_into(limits_, chord.at(0));
      std::copy(start.begin(), start.end(), chord.start.begin());
      const double within = chord.nearest_to(metric_.seed, metric_.weights);
      const Joints q = chord.at(std::clamp(within, 0.0, 1.0));
      if (largest_difference(q, limits_.clamp(q)) > kLimitTolerance) return false;
      best_.offer(metric_, limits_.clamp(q));
      if ((within >= 0 && within <= 1) || !(minimum.half_curvature > 0)) break;
      // The chord has the true slope, but only the polynomial knows the curvature.
      const double speed = Metric{chord.at(0), metric_.weights}.distance(chord.at(1)) / width;
      x = first + within * width * speed * speed / minimum.half_curvature;
    }
    return true;
  }

  Survey survey_;
  const Limits& limits_;
  const Metric& metric_;
  Best& best_;
  SmallList<Lead, 256> queue_;
};

inline void improve(const Model& model, const Orbit& orbit, const Limits& limits,
                    const Metric& metric, Best& best) {
  if (!limits.empty()) NearestSearch(model, orbit, limits, metric, best).run();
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
  improve(model, orbit, best.found() ? metric.within(limits, best.distance) : limits, metric, best);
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
  const double error = pose_error(model.fk(start), pose), outside = metric.distance(start);
  if (error <= kLimitTolerance) return {start, outside};
  // A seed that almost reaches the pose usually has a solution within a few times its error. One
  // found in that ball is the nearest of all.
  if (error < 0.2) {
    const double radius = outside + 3 * error;
    improve(model, orbit, metric.within(limits, radius), metric, best);
    if (best.distance <= radius) return best;
  }
  return search(model, orbit, pose, limits, metric, best);
}

}  // namespace geofik::detail
