// Solves a calibrated arm: the stock arm's self-motion says where its own curves are to be found.
#pragma once

#include "../self_motion.hpp"
#include "landmarks.hpp"

namespace geofik::detail {

class CalibratedArm {
 public:
  CalibratedArm(const Model& stock, const Origins& origins)
      : stock_(stock), arm_{stock.mount, stock.loops, origins} {
    arm_.origins[0] = stock_origin(0);
    for (int j = 1; j < kJoints; ++j) {
      const Deviation deviation = deviation_of(j, origins[j]);
      spread_ += deviation.shift + kUpperArm * deviation.turn;
    }
    shift_ = std::sqrt(spread_);
    margin_ = kLeastMargin + shift_;
  }

  const TrueArm& arm() const { return arm_; }

  /// How far the pose is beyond the stretched arm, given where that arm's wrist really is.
  double overreach_of(const Pose& pose) const {
    const Orbit orbit = orbit_of(stock_.mount, pose);
    const double stock = overreach(orbit);
    if (std::abs(stock) > spread_) return stock;
    const Pose inside = drawn_in(pose, stock + 1e-4);
    const Limits anywhere = Limits{}.widened(kPi);
    double least = kInfinity;
    for (const Joints& q : SelfMotion(stock_, inside, anywhere).sample(16)) {
      const Pose as_stock = product(stock_.fk(q), product(inverse(arm_.fk(q)), pose));
      least = std::min(least, overreach(orbit_of(stock_.mount, as_stock)));
    }
    return least < kInfinity ? least : stock;
  }

  /// The nearest solution within the limits. The largest weight is 1.
  Best nearest(const Pose& pose, const Limits& limits, const Metric& metric) const {
    Best best;
    if (limits.empty() || is_far_out(pose)) return best;
    const Curve curve(arm_, pose);
    const Joints start = limits.clamp(metric.seed);
    const double error = pose_error(arm_.fk(start), pose), outside = metric.distance(start);
    if (error <= kLimitTolerance) return {start, outside};
    // No other curve comes between a seed and a solution that is this near.
    if (error < kCloseError && curve.descend(start, limits, metric, best) &&
        best.distance <= outside + kCloseDistance) {
      return best;
    }
    if (spread_ < kTrustedSpread) follow_stock_arm(curve, limits, metric, best);
    if (spread_ >= kTrustedSpread || !best.found()) {
      descend_along(traced(pose, limits), limits, metric, best);
    }
    return best;
  }

  SelfMotion self_motion(const Pose& pose, const Limits& limits) const {
    const Trace trace = traced(pose, limits);
    return {trace.curve(), trace.arcs(limits), limits};
  }

  /// The self-motion within the limits, and some way beyond them.
  Trace traced(const Pose& pose, const Limits& limits) const {
    // Near the stretched arm, axes 3 and 5 are all but parallel, and a curve may be moved far.
    const bool is_stretched = overreach(orbit_of(stock_.mount, pose)) > -2 * spread_;
    Trace trace(Curve(arm_, pose), limits.widened(is_stretched ? kPi : margin_));
    if (limits.empty() || is_far_out(pose)) return trace;
    add_curves(trace, pose, 0);
    add_newborn_curves(trace);
    return trace;
  }

  /// The solutions on a trace, nearest the seed first. False if the swivel angle is undefined.
  bool solve_locked(const Trace& trace, const Limits& limits, Lock lock, double value,
                    const Joints* seed, Solutions& solutions) const {
    const auto keep_if = [&](const Node& node, const auto& holds_lock) {
      Joints q = wrapped_into(limits, node.q);
      const auto is_same = [&](const Joints& other) {
        return largest_difference(wrapped_into(Limits{}, moved(q, -1, other)), {}) < kSameSolution;
      };
      if (trace.curve().bring_inside(held(limits, lock, value), q) && holds_lock(q) &&
          std::none_of(solutions.begin(), solutions.end(), is_same)) {
        solutions.push(q);
      }
    };
    if (lock == Lock::swivel) {
      if (!swivel_roots(trace, value, keep_if)) return false;
    } else {
      const int j = static_cast<int>(lock);
      trace.roots([&](const Node& at) { return Gauge{at.q[j] - value, at.tangent[j]}; },
                  [&](const Node& node) { keep_if(node, [](const Joints&) { return true; }); });
    }
    Metric metric = {{}, {1, 1, 1, 1, 1, 1, 1}};
    for (int j = 0; j < kJoints; ++j) metric.seed[j] = seed ? (*seed)[j] : limits.middle(j);
    std::sort(solutions.begin(), solutions.end(), [&](const Joints& a, const Joints& b) {
      return metric.distance(a) < metric.distance(b);
    });
    solutions.resize(std::min(solutions.size(), max_solutions(lock)));
    return true;
  }

  /// The limits, with a locked joint's closed on its value.
  static Limits held(Limits limits, Lock lock, double value) {
    if (lock != Lock::swivel) limits.narrow(static_cast<int>(lock), value, 0);
    return limits;
  }

 private:
  static constexpr double kCloseError = 0.1, kCloseDistance = 0.15;  // m or rad, and rad
  // In shifts: how far past the limits a guess may be, and how much further off its solution.
  static constexpr double kGuessBeyond = 0.5, kGuessSlack = 0.6;
  static constexpr double kTrustedSpread = 0.1;  // m; real arms have a fifth of this
  static constexpr double kSameSwivel = 1e-8;    // rad
  static constexpr double kLeastDepth = 0.1;     // in spreads, of a stand-in pose within reach
  // Radians. The stock arm's landmarks must fall inside the margin around the limits.
  static constexpr double kSpacing = 0.6, kLeastMargin = 0.75 * kSpacing, kKnownGap = 0.2;

  bool is_far_out(const Pose& pose) const {
    return !(overreach(orbit_of(stock_.mount, pose)) <= spread_ + kExact);
  }

  /// Moves a pose along the stretched arm, toward the shoulder, and across that.
  Pose drawn_in(const Pose& pose, double inward, double across = 0) const {
    const Orbit orbit = orbit_of(stock_.mount, pose);
    const Turn way = scalar::direction(orbit.radius - kA7, orbit.height);
    const double radial = inward * way.c - across * way.s, axial = inward * way.s + across * way.c;
    Frame frame = scalar::frame_of(pose);
    const Frame wrist = composed(frame, stock_.mount.wrist_in_tip);
    const Vector shift = {radial * orbit.phi_cos, radial * orbit.phi_sin, axial};
    frame.origin = sum(frame.origin, rotated(wrist, shift));
    return pose_of(frame);
  }

  /// The pose, or a near one for which the stock arm has curves, and not mere points or nothing.
  Pose within_reach(const Pose& pose) const {
    const double inward = overreach(orbit_of(stock_.mount, pose)) + kLeastDepth * spread_;
    return inward > 0 ? drawn_in(pose, inward) : pose;
  }

  /// Starts from the stock arm's curves, but not within `gap` of a curve that is known.
  void add_curves(Trace& trace, const Pose& stand_in, double gap) const {
    const auto add = [&](const Joints& q) { trace.add(q, gap); };
    Landmarks(stock_, within_reach(stand_in), trace.box(), kSpacing, add);
  }

  /// Also finds the curves that the stock arm has only for poses nearby.
  void add_newborn_curves(Trace& trace) const {
    const Pose middle = within_reach(trace.curve().pose());
    const double step = spread_ / 2;
    for (const auto& [inward, across] : {std::pair(step, 0.0), {-step, 0}, {0, step}, {0, -step}}) {
      add_curves(trace, drawn_in(middle, inward, across), kKnownGap);
    }
  }

  /// A little past the limits, the stock arm has nearly every arc that this one has within them.
  /// Its nearest solution then leads to ours, unless that arc turns out to lie beyond the limits.
  void follow_stock_arm(const Curve& curve, const Limits& limits, const Metric& metric,
                        Best& best) const {
    const Orbit orbit = orbit_of(stock_.mount, within_reach(curve.pose()));
    for (const double beyond : {kGuessBeyond * shift_, 0.0}) {
      Best guess;
      improve(stock_, orbit, limits.widened(beyond), metric, guess);
      if (!guess.found()) break;
      if (curve.descend(guess.q, limits, metric, best) &&
          best.distance <= guess.distance + kGuessSlack * shift_) {
        return;
      }
    }
    // Failing that, trace each of its curves that could lead to something nearer.
    const Limits box = metric.within(limits, best.distance).widened(margin_);
    Trace trace(curve, box, metric, best.distance + margin_);
    add_curves(trace, curve.pose(), 0);
    descend_along(trace, limits, metric, best);
  }

  static void descend_along(const Trace& trace, const Limits& limits, const Metric& metric,
                            Best& best) {
    for (const Strand& arc : trace.arcs(limits)) {
      bool was_falling = false;
      for (std::size_t i = 0; i < arc.size(); ++i) {
        double slope = 0;
        for (int j = 0; j < kJoints; ++j) {
          slope += metric.weights[j] * arc[i].tangent[j] * (arc[i].q[j] - metric.seed[j]);
        }
        best.offer(metric, arc[i].q);
        if (was_falling && slope >= 0) {
          trace.curve().descend(between(arc[i - 1], arc[i], 0.5), limits, metric, best);
        }
        was_falling = slope < 0;
      }
    }
  }

  template <class Keep>
  bool swivel_roots(const Trace& trace, double swivel, const Keep& keep_if) const {
    const Frame wrist = composed(scalar::frame_of(trace.curve().pose()), arm_.mount.wrist_in_tip);
    const std::optional<SwivelBasis> basis = swivel_basis(wrist.origin, arm_.mount.snap);
    if (!basis) return false;
    const Vector normal = plane_normal(*basis, swivel);
    const auto off_plane = [&](const Node& node) {
      const Chain chain = arm_.chain(node.q);
      const Jacobian of_elbow = jacobian_of(chain, chain[3].origin);
      double rate = 0;
      for (int j = 0; j < 3; ++j) {
        const Vector velocity = {of_elbow[j], of_elbow[kJoints + j], of_elbow[2 * kJoints + j]};
        rate += node.tangent[j] * dot(normal, velocity);
      }
      return Gauge{dot(normal, difference(chain[3].origin, chain[0].origin)), rate};
    };
    // The elbow may be in the plane on either side, and a step onto a limit may take it out.
    const auto has_swivel = [&](const Joints& q) {
      return std::abs(scalar::wrapped(swivel_of(arm_.chain(q), *basis) - swivel)) < kSameSwivel;
    };
    trace.roots(off_plane, [&](const Node& node) { keep_if(node, has_swivel); });
    return true;
  }

  Model stock_;
  TrueArm arm_;
  double spread_ = 0;  // m; the most that the deviations can change the arm's reach by
  double shift_;       // rad; near a fold, a curve moves by about the spread's square root
  double margin_;      // rad around the limits, in which curves are looked for
};

}  // namespace geofik::detail
