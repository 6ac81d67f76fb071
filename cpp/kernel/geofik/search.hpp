// A motion planner's IK call: candidates in turn, until its test accepts one or the time is up.
#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "approach.hpp"
#include "candidates.hpp"
#include "goal.hpp"

namespace geofik {

struct Request {
  Pose pose;
  Query query;
  /// Only the pose's position counts.
  bool position_only = false;
  /// A joint that stays at the seed's value.
  std::optional<int> held_joint;
  /// At a singularity, try the emergency values before the seed's.
  bool prefer_emergency_values = false;
  /// If set, no joint moves further than this, and the pose is only approached if need be.
  std::optional<double> approximate_step;
  /// Empty to accept anything.
  std::function<bool(const Joints&)> accept;
  /// If set, the cheapest candidates are tried first, in place of the nearest.
  std::function<double(const Joints&)> cost;
  /// In seconds. The first candidate is tried whatever the time.
  double timeout = kInfinity;
};

struct SearchResult {
  std::optional<Joints> q;
  bool timed_out = false;
};

/// The solutions with one joint locked that the query allows, nearest first. Singular joints stay
/// near `singular_seed`, or take the emergency values where that is null.
inline std::vector<Joints> locked_solutions(const Solver& solver, const Pose& pose,
                                            const Query& query, int joint, double value,
                                            const Joints* singular_seed) {
  Joints all[max_solutions(Lock::swivel)];
  const int count =
      solver.ik(pose, static_cast<Lock>(joint), value, all, nullptr, {true, singular_seed});
  const Limits limits = solver.reachable_from(query);
  std::vector<Joints> kept;
  for (int i = 0; i < count && !limits.empty(); ++i) {
    const Joints q = limits.clamp(all[i]);
    if (largest_difference(q, all[i]) <= kLimitTolerance) kept.push_back(q);
  }
  const detail::Metric metric = {query.seed, query.weights};
  std::sort(kept.begin(), kept.end(), [&](const Joints& a, const Joints& b) {
    return metric.distance(a) < metric.distance(b);
  });
  return kept;
}

namespace detail {

/// Configurations with the tip at a pose's position: the nearest, then rounds of ever more
/// orientations, each round ordered by distance from the seed.
class AtPosition {
 public:
  AtPosition(const Solver& solver, const Pose& pose, const Query& query)
      : solver_(solver), pose_(pose), query_(query) {
    const Nearest nearest = nearest_at_position(solver, pose, query);
    if (nearest.status != Status::solved) return;
    round_ = {nearest.q};
    pose_ = solver.fk(nearest.q);
  }

  bool has_any() const { return !round_.empty() || has_begun_; }

  std::optional<Joints> next() {
    while (round_.empty() && has_begun_ && orientations_ < kMostOrientations) start_round();
    if (round_.empty()) return std::nullopt;
    has_begun_ = true;
    const Joints q = round_.back();
    round_.pop_back();
    return q;
  }

 private:
  static constexpr int kRound = 16, kMostOrientations = 2048;

  void start_round() {
    for (const int last = orientations_ + kRound; orientations_ < last; ++orientations_) {
      const Pose pose = orientations_ ? spread_orientation(pose_, orientations_) : pose_;
      const SelfMotion motion = solver_.self_motion(pose, query_);
      if (motion.empty()) continue;
      for (const Joints& q : motion.sample(1 + motion.length() / 1.5)) round_.push_back(q);
    }
    const Metric metric = {query_.seed, query_.weights};
    std::sort(round_.begin(), round_.end(), [&](const Joints& a, const Joints& b) {
      return metric.distance(a) > metric.distance(b);
    });
  }

  const Solver& solver_;
  Pose pose_;
  Query query_;
  bool has_begun_ = false;
  int orientations_ = 0;
  std::vector<Joints> round_;  // the next candidate is last
};

/// Every configuration that may answer a request, best first.
class Offers {
 public:
  Offers(const Solver& solver, const Request& request) {
    const std::optional<double>& step = request.approximate_step;
    Query query = step ? near_seed(request.query, *step) : request.query;
    if (request.held_joint) query.max_step[*request.held_joint] = 0;
    if (!solve(solver, request, request.pose, query) && step) approximate(solver, request, query);
  }

  std::optional<Joints> next() {
    if (given_ < first_.size()) return first_[given_++];
    if (at_position_) return at_position_->next();
    return rest_ ? rest_->next() : std::nullopt;
  }

 private:
  /// Prepares the exact solutions of a pose. False if there is none.
  bool solve(const Solver& solver, const Request& request, const Pose& pose, const Query& query) {
    const bool emergency = request.prefer_emergency_values && !request.approximate_step;
    if (request.position_only) return at_position_.emplace(solver, pose, query).has_any();
    if (request.held_joint) {
      const int joint = *request.held_joint;
      first_ = locked_solutions(solver, pose, query, joint, query.seed[joint],
                                emergency ? nullptr : &query.seed);
      return !first_.empty();
    }
    const Nearest& nearest = rest_.emplace(solver, pose, query).nearest();
    if (nearest.status != Status::solved) return false;
    if (const auto at = emergency ? solver.singularity(nearest.q) : std::nullopt) {
      first_ = locked_solutions(solver, pose, query, 6, at->q7, nullptr);
      first_.resize(std::min<std::size_t>(first_.size(), 1));
    }
    return true;
  }

  void approximate(const Solver& solver, const Request& request, const Query& query) {
    const Limits limits = solver.reachable_from(query);
    if (limits.empty()) return;
    const Joints start = limits.clamp(query.seed);
    const Pose here = solver.fk(start);
    const double lever = request.position_only ? 0 : 1;
    if (!is_servo_step(here, request.pose, lever)) {
      first_ = {*approach(solver, request.pose, query, lever)};
      return;
    }
    // A servo loop aims from wherever the tip is, so any sideways error would add up. The tip
    // therefore goes part of the way along the line, or stays.
    Pose part = request.pose;
    for (int row = 0; row < 3 && request.position_only; ++row)
      std::copy_n(here.m[row], 3, part.m[row]);
    for (int halving = 0; halving < 5; ++halving) {
      part = halfway(here, part);
      if (solve(solver, request, part, query)) return;
    }
    first_ = {start};
  }

  std::vector<Joints> first_;
  std::size_t given_ = 0;
  std::optional<Candidates> rest_;
  std::optional<AtPosition> at_position_;
};

}  // namespace detail

/// Fails at once where there is no solution. Without a timeout, the result depends on nothing else.
inline SearchResult search(const Solver& solver, const Request& request) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point start = Clock::now();
  const auto used = [&](double share) {
    return std::chrono::duration<double>(Clock::now() - start).count() >= share * request.timeout;
  };
  detail::Offers offers(solver, request);

  // Enough for a spacing of about 0.02 rad. Half of the time is kept for the test.
  constexpr std::size_t kMostRanked = 512;
  std::vector<std::pair<double, Joints>> ranked;
  while (request.cost && ranked.size() < kMostRanked && (ranked.empty() || !used(0.5))) {
    const std::optional<Joints> q = offers.next();
    if (!q) break;
    const double cost = request.cost(*q);
    ranked.emplace_back(std::isnan(cost) ? kInfinity : cost, *q);
  }
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });

  for (std::size_t tried = 0;; ++tried) {
    const std::optional<Joints> q = tried < ranked.size() ? ranked[tried].second : offers.next();
    if (!q) return {};
    if (tried > 0 && used(1.0)) return {std::nullopt, true};
    if (!request.accept || request.accept(*q)) return {q};
  }
}

/// What search() finds, then the pose's other solutions with the same value of `joint`.
inline std::vector<Joints> branches(const Solver& solver, const Request& request, int joint) {
  const std::optional<Joints> best = search(solver, request).q;
  if (!best) return {};
  std::vector<Joints> all = {*best};
  if (request.approximate_step) return all;
  const Pose pose = request.position_only ? solver.fk(*best) : request.pose;
  for (const Joints& q :
       locked_solutions(solver, pose, request.query, joint, (*best)[joint], &*best)) {
    if (largest_difference(q, *best) > kSameSolution) all.push_back(q);
  }
  return all;
}

}  // namespace geofik
