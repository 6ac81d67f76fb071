// Learns the rate and the jitter of a stream, and gives each target its time.
#pragma once

#include <algorithm>
#include <geofik/types.hpp>
#include <optional>

namespace geofik::control {

/// Targets further apart than this many seconds are separate moves, not a stream.
inline constexpr double kLongestInterval = 0.26;
/// After this many seconds without a target, the sender's clock may have restarted.
inline constexpr double kStampMemory = 1.0;

class Cadence {
 public:
  /// The newest target's time, on the receiver's clock.
  double time() const { return time_; }
  /// How many intervals the present stream has had; 0 after a lone target.
  long count() const { return count_; }
  /// The mean time between targets.
  double interval() const { return interval_; }
  /// The time over which velocities must be averaged to hide single targets.
  double window() const { return std::max(interval_ + 3 * jitter_, kShortestWindow); }
  /// The time over which the corner at a target is rounded.
  double rounding() const { return window() - std::max(interval_ - kLongestRounding, 0.0); }
  /// How long the next target usually takes.
  double wait() const { return interval_ + jitter_ + lateness_; }
  bool is_overdue(double now) const { return now > time_ + 2 * wait() - 0.9 * interval_; }

  /// Makes the next target the first of a new stream.
  void restart() { *this = {}; }

  /// Notes a target, with the sender's stamp if it has one.
  void tick(double arrival, std::optional<double> stamp) {
    double time = arrival;
    if (stamp && stamp_ && *stamp > *stamp_) {
      const double by_stamp = time_ + (*stamp - *stamp_);
      // The sender's spacing, drawn slowly to our clock since the two drift apart.
      const double drawn = by_stamp + kForgetting * (arrival - by_stamp);
      if (std::abs(arrival - by_stamp) < kLongestInterval) time = drawn;
    }
    time = std::max(time, time_ + 1e-4);
    double interval = time - time_;
    if (interval > kLongestInterval) {
      restart();
      time_ = arrival, stamp_ = stamp;
      return;
    }
    time_ = time, stamp_ = stamp;
    const double weight = std::max(1.0 / ++count_, kForgetting);
    // One gap is not a new rate.
    if (count_ > 1 / kForgetting) interval = std::min(interval, 2 * interval_);
    interval_ += weight * (interval - interval_);
    jitter_ += weight * (std::abs(interval - interval_) - jitter_);
    lateness_ += weight * (std::abs(arrival - time) - lateness_);
  }

 private:
  static constexpr double kShortestWindow = 0.02;  // averages out the noise of fast streams
  static constexpr double kLongestRounding = 0.1;  // any longer cuts a slow stream's corners
  static constexpr double kForgetting = 0.05;      // weight of each new interval in the means

  double time_ = -kInfinity, interval_ = 0;
  double jitter_ = 0;    // mean error of an interval
  double lateness_ = 0;  // mean difference between a stamped target's time and its arrival
  long count_ = 0;
  std::optional<double> stamp_;
};

}  // namespace geofik::control
