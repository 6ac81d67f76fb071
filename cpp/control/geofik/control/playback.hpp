// Turns joint waypoints that arrive at uneven times into a smooth reference, a little late.
#pragma once

#include "cadence.hpp"
#include "jerk_limiter.hpp"

namespace geofik::control {

/// Plays timed waypoints back just late enough that the next one is there when it is needed.
class Playback {
 public:
  Cadence cadence;

  /// Holds q. It gives velocities `lead` seconds early.
  Playback(const Joints& q, double lead) : lead_(lead) { hold(q); }

  /// How many seconds the reference is behind the targets.
  double delay() const { return delay_; }
  /// The newest waypoint.
  const Joints& end() const { return last().q; }
  /// The time from the newest waypoint to the newest target.
  double since_end() const { return cadence.count() ? cadence.time() - last().time : kInfinity; }

  /// Drops all waypoints for q, which takes the newest target's time.
  void hold(const Joints& q) {
    points_.resize(0);
    points_.push({cadence.time(), q});
  }

  /// Adds waypoints, evenly timed so that the last one has the newest target's time.
  void extend(const Joints* first, const Joints* past) {
    if (points_.size() == 1) delay_ = wanted_delay(), sampled_at_ = kInfinity;
    const double spacing = since_end() / (past - first);
    for (; first != past; ++first) {
      if (points_.size() == kCapacity) forget_before(points_.begin() + kCapacity / 4);
      points_.push({cadence.time() - spacing * (past - first - 1), *first});
    }
    const Point* needed = after(last().time - 2 * (delay_ + cadence.window()));
    if (needed > points_.begin() + 1) forget_before(needed - 1);
  }

  Aim sample(double now) {
    const double window = cadence.rounding();
    const double elapsed = std::clamp(now - sampled_at_, 0.0, kLongestInterval);
    sampled_at_ = now;
    if (points_.size() == 1 || now - delay_ - window / 2 > last().time) return {end(), {}};
    const double slew = std::clamp((wanted_delay() - delay_) / kSettling, -kSlew, kSlew);
    delay_ += slew * elapsed;
    const double time = now - delay_;

    const double spread = window / std::sqrt(12);  // Gauss's two-point rule for the window's mean
    double ahead = time + lead_ + window / 2;
    if (!cadence.is_overdue(now) && since_end() < 1e-9) ahead = std::min(ahead, last().time);
    return {0.5 * (at(time - spread) + at(time + spread)),
            (1 - slew) / window * (at(ahead) - at(ahead - window))};
  }

 private:
  static constexpr int kCapacity = 512;
  // Seconds for which the last known velocity is assumed to last, to save lag.
  static constexpr double kTrustedAhead = 0.005;
  static constexpr double kSettling = 0.4;  // s for the delay to adapt
  static constexpr double kSlew = 0.15;     // the playback stays this near to real time meanwhile

  struct Point {
    double time;
    Joints q;
  };

  const Point& last() const { return points_[points_.size() - 1]; }

  double wanted_delay() const {
    return cadence.wait() + cadence.window() / 2 + lead_ - kTrustedAhead;
  }

  const Point* after(double time) const {
    return std::upper_bound(points_.begin(), points_.end(), time,
                            [](double t, const Point& point) { return t < point.time; });
  }

  void forget_before(const Point* kept) {
    const Point* const past = points_.end();
    points_.resize(std::copy(kept, past, points_.begin()) - points_.begin());
  }

  Joints at(double time) const {
    const Point* next = after(time);
    if (next == points_.begin()) return next->q;
    if (next == points_.end()) return end();
    const Point& before = next[-1];
    return before.q + (time - before.time) / (next->time - before.time) * (next->q - before.q);
  }

  double lead_, delay_ = 0, sampled_at_ = kInfinity;
  SmallList<Point, kCapacity> points_;
};

}  // namespace geofik::control
