// Solutions of one pose, one after another, for a caller that may reject them.
#pragma once

#include "solver.hpp"

namespace geofik {

/// Gives the nearest solution, then sweeps the self-motion in rounds. Each round is ordered by
/// distance from the seed and falls between the points of the rounds before it, so a blocked
/// neighbourhood is left quickly and a narrow gap is found in the end.
class Candidates {
 public:
  /// The last round is at least as fine as `resolution`, in radians of joint-space arc length.
  Candidates(const Solver& solver, const Pose& pose, const Query& query, double resolution = 0.005)
      : solver_(solver),
        pose_(pose),
        query_(query),
        resolution_(std::max(resolution, kFinest)),
        nearest_(solver.nearest(pose, query)) {}

  /// Why there is no candidate at all, or Status::solved.
  const Nearest& nearest() const { return nearest_; }

  /// Empty once the self-motion is covered.
  std::optional<Joints> next() {
    if (nearest_.status != Status::solved) return std::nullopt;
    if (!started_) {
      started_ = true;
      return nearest_.q;
    }
    while (round_.empty()) {
      if (!start_round()) return std::nullopt;
    }
    const Joints q = round_.back();
    round_.pop_back();
    return q;
  }

 private:
  static constexpr double kFirstSpacing = 0.2;
  static constexpr double kFinest = 1e-4;

  bool start_round() {
    if (!motion_) {
      motion_.emplace(solver_.self_motion(pose_, query_));
      count_ = static_cast<std::size_t>(motion_->length() / kFirstSpacing) + 1;
      round_ = motion_->sample(count_);
      // An arc too short for any sample still has its ends.
      for (const Joints& end : motion_->ends()) round_.push_back(end);
    } else if (motion_->length() / count_ > resolution_) {
      count_ *= 2;
      round_ = motion_->sample(count_);
    } else {
      return false;
    }
    const auto given = [&](const Joints& q) {
      return largest_difference(q, nearest_.q) < kSameSolution;
    };
    round_.erase(std::remove_if(round_.begin(), round_.end(), given), round_.end());
    const detail::Metric metric = {query_.seed, query_.weights};
    std::sort(round_.begin(), round_.end(), [&](const Joints& a, const Joints& b) {
      return metric.distance(a) > metric.distance(b);
    });
    return true;
  }

  const Solver& solver_;
  Pose pose_;
  Query query_;
  double resolution_;
  Nearest nearest_;
  bool started_ = false;
  std::optional<SelfMotion> motion_;
  std::size_t count_ = 0;
  std::vector<Joints> round_;  // the next candidate is last
};

}  // namespace geofik
