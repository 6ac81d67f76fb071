// The 1 kHz loop: joint references in, and positions or torques out that keep every limit,
// whatever arrives and whenever. It has no clock, takes no lock and allocates nothing.
#pragma once

#include "compliance.hpp"
#include "target_buffer.hpp"

namespace geofik::control {

enum class Source { route, joint_target };

struct Message {
  Source source = Source::joint_target;
  Route route;
  std::optional<double> stamp;      // seconds on the sender's clock
  std::optional<Joints> top_speed;  // takes the place of the setting speed_scale
};

enum class Activity { idle, following, following_joints, pushing, disabled, robot_stopped };

inline const char* name_of(Activity activity) {
  constexpr const char* kNames[] = {"idle",    "following", "following_joints",
                                    "pushing", "disabled",  "robot_stopped"};
  return kNames[static_cast<int>(activity)];
}

class ControlLoop {
 public:
  static constexpr double kCycle = 0.001;

  /// Starts at rest at q. `period` is the usual time between two updates.
  ControlLoop(const RobotLimits& robot, bool commands_torque, const Joints& q, double period)
      : limiter_(robot, kCycle, commands_torque ? kTorqueInset : 0),
        buffer_(q, limiter_.lead()),
        commands_torque_(commands_torque),
        period_(period),
        full_speed_(limiter_.top_speed()) {
    configure({});
    restart(q);
  }

  void configure(const Settings& settings) {
    settings_ = settings;
    buffer_.guard.tip_in_flange = settings.tip_in_flange();
  }

  /// A loop that is disabled brakes and takes no messages.
  void enable(bool enabled) {
    enabled_ = enabled;
    if (!enabled) buffer_.halt();
  }

  /// Returns null if the message is followed, and otherwise why it is not.
  const char* receive(const Message& message) {
    if (const char* refusal = refusal_of(message)) return refusal;
    const bool is_repeat = message.source == source_ && repeats(message);
    if (message.source != source_) buffer_.playback.cadence.restart();
    source_ = message.source, stamp_ = message.stamp, heard_at_ = time_;
    share_.reset();
    if (const auto& speed = message.top_speed) {
      const double share = -largest([&](int j) { return -(*speed)[j] / full_speed_[j]; });
      share_ = std::clamp(share, 0.001, 1.0);
    }
    if (is_repeat && is_following()) return nullptr;

    Route route = message.route;
    for (Joints& waypoint : route) waypoint = limiter_.walls().clamp(waypoint);
    if (route.size() > 1 && !is_in_reach(route)) {
      buffer_.halt();
      return "its route does not pass near the arm";
    }
    if (!route.empty()) buffer_.playback.cadence.tick(time_, message.stamp);
    buffer_.take(route, time_, command_.q, limiter_.top_speed());
    return nullptr;
  }

  /// Advances by the seconds that have passed on the robot's clock, and returns the positions or
  /// the torques to command. While that clock stands still, pass 0.
  const Joints& update(double elapsed, const Measurement& arm) {
    const bool is_sound = is_finite(arm.q) && is_finite(arm.qd), has_ticked = elapsed > 0;
    stalled_for_ = is_sound && has_ticked ? 0 : stalled_for_ + period_;
    if (has_ticked) advance(std::min(elapsed, kLongestStep));
    if (is_stopped()) buffer_.halt();
    if (!commands_torque_) return command_.q;

    if (is_stopped()) {
      if (is_sound) restart(arm.q);
      return compliance_.relax(period_);
    }
    if (!is_sound || !has_ticked) return compliance_.torque();
    const Placement placement(arm.q, buffer_.guard.tip_in_flange);
    const Joints yielded = Compliance::yield(command_.q - arm.q, placement, settings_);
    if (largest_difference(yielded, {}) > 1e-9) {
      motion_.shift(yielded);
      command_.q = command_.q + yielded;
      pushed_at_ = time_, ease_ = kGentleShare;
    }
    // After a lost cycle, the robot still allows only one cycle's change of torque.
    return compliance_.update(command_, arm, placement, limiter_, settings_,
                              std::min(elapsed, period_));
  }

  const JointState& command() const { return command_; }
  const Joints& torque() const { return compliance_.torque(); }
  const Limits& walls() const { return limiter_.walls(); }

  Activity activity() const {
    if (is_stopped()) return Activity::robot_stopped;
    if (!enabled_) return Activity::disabled;
    if (is_following() && source_ == Source::joint_target) return Activity::following_joints;
    if (time_ < pushed_at_ + kPushMemory) return Activity::pushing;
    return is_following() ? Activity::following : Activity::idle;
  }

 private:
  // An arm that is driven by torques overshoots its command a little, in speed and in position.
  static constexpr double kTorqueSpeedScale = 0.9, kTorqueInset = 0.01;  // the latter in rad
  static constexpr double kLongestStep = 0.1;    // s that one update makes up for
  static constexpr double kLongestStall = 0.05;  // s; the robot gives up after 20 lost cycles
  static constexpr double kPushMemory = 0.1;     // s
  static constexpr double kFarFromRoute = 0.5;   // rad per joint
  // An arm that has been held comes back at this share of its speed, which doubles each second.
  static constexpr double kGentleShare = 0.1;
  static constexpr double kCaughtUp = 0.02;  // rad from the reference, where it doubles faster

  bool is_following() const { return buffer_.mode() != TargetBuffer::Mode::halted; }
  bool is_stopped() const { return stalled_for_ > std::max(kLongestStall, 2 * period_); }

  void restart(const Joints& q) { command_ = {q}, motion_ = Motion(q), phase_ = kCycle; }

  const char* refusal_of(const Message& message) const {
    if (!std::all_of(message.route.begin(), message.route.end(), is_finite) ||
        !std::isfinite(message.stamp.value_or(0)) ||
        !is_finite(message.top_speed.value_or(Joints{}))) {
      return "it holds NaN or infinity";
    }
    if (!enabled_) return "the controller is disabled";
    if (is_stopped()) return "the robot has stopped";
    if (message.source != source_) {
      return is_following() ? "routes and joint targets cannot be followed at once" : nullptr;
    }
    const bool is_older = message.stamp && stamp_ && *message.stamp < *stamp_;
    return is_older && time_ - heard_at_ < kStampMemory ? "a newer one has arrived" : nullptr;
  }

  /// A repeat only shows that the sender is alive, so a slow policy may be republished quickly.
  bool repeats(const Message& message) const {
    if (message.source == Source::route) return message.stamp && message.stamp == stamp_;
    return message.route.size() == 1 && walls().clamp(message.route[0]) == buffer_.playback.end();
  }

  /// Only the route itself was checked for collisions, and not the way to it.
  bool is_in_reach(const Route& route) const {
    const auto is_near = [&](const Joints& q) {
      return largest_difference(q, command_.q) < kFarFromRoute;
    };
    return std::any_of(route.begin(), route.end(), is_near) ||
           (is_following() && largest_difference(route[0], buffer_.playback.end()) < kFarFromRoute);
  }

  void advance(double elapsed) {
    while (elapsed > 1e-9) {
      if (phase_ > kCycle - 1e-9) plan();
      const double step = std::min(elapsed, kCycle - phase_);
      phase_ += step, time_ += step, elapsed -= step;
      command_ = motion_.at(phase_);
    }
  }

  void plan() {
    if (time_ - heard_at_ > settings_.timeout) buffer_.halt();
    const bool has_caught_up = largest_difference(buffer_.latest(), command_.q) < kCaughtUp;
    ease_ = std::min(ease_ * std::exp2((has_caught_up ? 10 : 1) * kCycle), 1.0);
    const double most = commands_torque_ ? kTorqueSpeedScale : 1;
    limiter_.scale(std::min({share_.value_or(settings_.speed_scale), ease_, most}));
    motion_ = buffer_.pursue(limiter_, command_, time_), phase_ = 0;
  }

  JerkLimiter limiter_;
  TargetBuffer buffer_;
  Compliance compliance_;
  Settings settings_;
  bool commands_torque_, enabled_ = true;
  double period_;
  Joints full_speed_;

  JointState command_;
  Motion motion_;
  double time_ = 0, phase_ = 0, stalled_for_ = 0, pushed_at_ = -kInfinity, ease_ = 1;

  Source source_ = Source::route;
  std::optional<double> stamp_, share_;
  double heard_at_ = -kInfinity;
};

}  // namespace geofik::control
