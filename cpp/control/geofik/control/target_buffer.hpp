// The reference that the arm follows: a stream played back, or a long move's waypoints.
#pragma once

#include "playback.hpp"

namespace geofik::control {

inline constexpr int kLongestRoute = 128;
/// The way to a target: the configuration that it was planned from, and then its waypoints. A
/// single one is a joint target, which the joints go straight to. None is a stop.
using Route = SmallList<Joints, kLongestRoute>;

/// Radians per joint by which the aim runs ahead on a long move. More would cut corners.
inline constexpr double kLeash = 0.25;

class TargetBuffer {
 public:
  enum class Mode { halted, playing, travelling, moving_joints };

  Playback playback;
  OvershootGuard guard;

  TargetBuffer(const Joints& q, double lead) : playback(q, lead), latest_(q) {}

  Mode mode() const { return mode_; }
  /// The latest reference position.
  const Joints& latest() const { return latest_; }
  bool is_stream() const { return playback.cadence.count() > 0; }

  /// Whether a stream is being played, and an arm at q is with it.
  bool keeps_up(const Joints& q) const {
    return mode_ == Mode::playing && largest_difference(latest_, q) < kFallenBehind;
  }

  /// The seconds that the stream has for the step to its newest target, or 0 if it cannot go on.
  double time_for_step(const Joints& q) const {
    const double time = std::max({playback.since_end(), playback.cadence.interval(), 0.05});
    return keeps_up(q) && time < kLongestInterval ? time : 0;
  }

  /// What keeps a stream from overshooting. A single move cannot, and a joint move may.
  const OvershootGuard* active_guard() const {
    return is_stream() && mode_ != Mode::moving_joints ? &guard : nullptr;
  }

  void halt() { mode_ = Mode::halted; }

  /// Takes the route to the target that the cadence has just been told of, for an arm at q. It
  /// extends the stream if the arm can make that step in time, and replaces it otherwise.
  void take(const Route& route, double now, const Joints& q, const Joints& top_speed) {
    if (route.empty()) return halt();
    const Joints *first = route.begin() + (route.size() > 1), &goal = route[route.size() - 1];
    for (const Joints* point = first; point != route.end(); ++point) guard.include(*point, now);
    const Joints step = goal - playback.end();
    if (largest([&](int j) { return std::abs(step[j]) / top_speed[j]; }) < time_for_step(q)) {
      playback.extend(first, route.end());
      return;
    }
    playback.hold(goal);
    route_ = route, next_ = 0, latest_ = route[0];
    mode_ = route.size() > 1 ? Mode::travelling : Mode::moving_joints;
  }

  /// The reference for an arm at q, unless it is halted.
  std::optional<Aim> aim(double now, const Joints& q, const Joints& top_speed) {
    if (mode_ == Mode::halted) return std::nullopt;
    if (mode_ != Mode::playing && has_far_to_go(q)) return travel(q, top_speed);
    mode_ = Mode::playing;
    const Aim aim = playback.sample(now);
    latest_ = aim.q;
    return aim;
  }

  /// The next cycle of motion along the reference.
  Motion pursue(const JerkLimiter& limiter, const JointState& joints, double now) {
    const std::optional<Aim> next = aim(now, joints.q, limiter.top_speed());
    if (!next) return limiter.slow_down(joints);
    const Limits walls = limiter.walls_for(std::max(joints.q[3], next->q[3]));
    return limiter.follow(joints, *next, walls, active_guard());
  }

 private:
  static constexpr double kChasingLeash = 0.1;  // rad, on the way to a stream that has run ahead
  static constexpr double kChasingShare = 0.5;  // of the top speed, added to the move's then
  // Radians. From further back, the joints' way to the aim bends the tip's too much.
  static constexpr double kFallenBehind = 0.3;

  /// Passes the waypoints that are behind the arm, as those of a route that came late are.
  bool has_far_to_go(const Joints& q) {
    const auto is_nearer = [&](const Joints& a, const Joints& b) {
      return largest_difference(a, q) < largest_difference(b, q);
    };
    next_ = std::min_element(route_.begin() + next_, route_.end(), is_nearer) - route_.begin();
    const Joints* furthest = std::max_element(route_.begin() + next_, route_.end(), is_nearer);
    return largest_difference(*furthest, q) >= kLeash;
  }

  /// Behind a stream, the arm keeps close to the way and hurries.
  Aim travel(const Joints& q, const Joints& top_speed) {
    const bool is_chasing = active_guard();
    const double leash = is_chasing ? kChasingLeash : kLeash;
    while (next_ + 1 < route_.size() && largest_difference(route_[next_], q) < leash) ++next_;
    latest_ = route_[next_];
    if (!is_chasing || next_ + 1 == route_.size()) return {latest_, {}};
    const Joints way = latest_ - q;
    const double time = largest([&](int j) { return std::abs(way[j]) / top_speed[j]; });
    return {latest_, kChasingShare / time * way};
  }

  Mode mode_ = Mode::halted;
  Joints latest_;
  Route route_;
  int next_ = 0;
};

}  // namespace geofik::control
