// The nearest configuration that puts the tip at a point, turned in any way.
#pragma once

#include "solver.hpp"

namespace geofik::detail {

/// Those configurations fill four dimensions, so this descends along them from many starts.
class PositionSearch {
 public:
  PositionSearch(const Solver& solver, const Vector& point, const Limits& limits,
                 const Metric& metric)
      : solver_(solver), point_(point), limits_(limits), metric_(metric) {
    const double heaviest = *std::max_element(metric.weights.begin(), metric.weights.end());
    for (int j = 0; j < kJoints; ++j) {
      ease_[j] = 1 / std::max(metric.weights[j] / heaviest, 1e-3);
      pull_[j] = ease_[j] * metric.weights[j] / heaviest;
    }
    scale_ = std::sqrt(heaviest);
  }

  /// `known` is a solution to start from as well, if one was found.
  Best run(const Best& known) {
    if (limits_.empty()) return {};
    best_ = known;
    try_from(limits_.clamp(metric_.seed));
    if (known.found()) try_from(known.q);
    for (int start = 1; start <= start_count(); ++start) {
      // Multiples of irrational numbers spread evenly over the range that is still of use.
      constexpr double kPrimes[kJoints] = {2, 3, 5, 7, 11, 13, 17};
      const Limits range = best_.found() ? metric_.within(limits_, best_.distance) : limits_;
      Joints q;
      for (int j = 0; j < kJoints; ++j) {
        const double share = std::fmod(0.5 + start * std::sqrt(kPrimes[j]), 1.0);
        q[j] = range.lower[j] + share * (range.upper[j] - range.lower[j]);
      }
      try_from(limits_.clamp(q));
    }
    return best_;
  }

 private:
  static constexpr double kReached = 1e-10;  // m

  /// A small ball about the seed holds few local minima.
  int start_count() const {
    return best_.found() ? static_cast<int>(std::min(4 + 40 * best_.distance / scale_, 100.0))
                         : 200;
  }

  void try_from(Joints q) {
    if (!bring_to_point(q, 100)) return;
    descend(q, 1e-3);
    if (metric_.distance(q) > best_.distance + 0.02 * scale_) return;
    descend(q, 1e-7);
    best_.offer(metric_, q);
  }

  /// The step within the limits that is nearest to `wish`, and moves the tip by `shift`.
  Joints least_step(const Joints& q, const Joints& wish, const Vector& shift,
                    double damping) const {
    const Jacobian jacobian = solver_.jacobian(q);
    Joints step = wish;
    for (unsigned held = 0, round = 0; round < 8; ++round) {
      Vector rows[3] = {{damping, 0, 0}, {0, damping, 0}, {0, 0, damping}}, left = shift,
             columns[kJoints];
      for (int j = 0; j < kJoints; ++j) {
        const Vector& c =
            columns[j] = {jacobian[j], jacobian[kJoints + j], jacobian[2 * kJoints + j]};
        left = combined(1, left, held >> j & 1 ? -step[j] : -wish[j], c);
        const double ease = held >> j & 1 ? 0 : ease_[j];
        rows[0] = combined(1, rows[0], ease * c.x, c);
        rows[1] = combined(1, rows[1], ease * c.y, c);
        rows[2] = combined(1, rows[2], ease * c.z, c);
      }
      const Vector a = cross(rows[1], rows[2]), b = cross(rows[2], rows[0]),
                   c = cross(rows[0], rows[1]);
      const Vector force = scaled(1 / dot(a, rows[0]), {dot(a, left), dot(b, left), dot(c, left)});
      if (!std::isfinite(dot(force, force))) return {};
      const unsigned before = std::exchange(held, 0);
      for (int j = 0; j < kJoints; ++j) {
        const double unbound = wish[j] + ease_[j] * dot(columns[j], force);
        step[j] = std::clamp(unbound, limits_.lower[j] - q[j], limits_.upper[j] - q[j]);
        held |= (step[j] != unbound) << j;
      }
      if (held == before) break;
    }
    return step;
  }

  Joints stepped(const Joints& q, const Joints& step, double longest) const {
    const double share = std::min(longest / (largest_difference(step, {}) + 1e-300), 1.0);
    return limits_.clamp(moved(q, share, step));
  }

  bool bring_to_point(Joints& q, int most_steps) const {
    double least_miss = kInfinity;
    for (int count = 0, stalled = 0; count < most_steps && stalled < 4; ++count) {
      const Vector shift = difference(point_, scalar::column(solver_.fk(q), 3));
      const double miss = norm(shift);
      if (miss <= kReached) return true;
      stalled = miss < 0.97 * least_miss ? 0 : stalled + 1;
      least_miss = std::min(least_miss, miss);
      q = stepped(q, least_step(q, {}, shift, 1e-14 + 0.3 * miss * miss), 0.7);
    }
    return false;
  }

  void descend(Joints& q, double shortest_step) const {
    double rate = 1, distance = metric_.distance(q);
    for (int count = 0; count < 150; ++count) {
      Joints wish;
      for (int j = 0; j < kJoints; ++j) wish[j] = rate * pull_[j] * (metric_.seed[j] - q[j]);
      const Joints step = least_step(q, wish, {}, 1e-12);
      if (largest_difference(step, {}) < shortest_step * std::max(rate, 0.1)) return;
      Joints next = stepped(q, step, 0.7);
      if (bring_to_point(next, 12) && metric_.distance(next) < distance) {
        q = next, distance = metric_.distance(next);
        rate = std::min(1.3 * rate, 4.0);
      } else {
        rate *= 0.4;
      }
    }
  }

  const Solver& solver_;
  Vector point_;
  Limits limits_;
  Metric metric_;
  Joints ease_, pull_;  // how readily each joint moves, and how strongly the seed draws it
  double scale_;
  Best best_;
};

}  // namespace geofik::detail

namespace geofik {

/// Only the pose's position counts. The answer is never further than one for the whole pose.
inline Nearest nearest_at_position(const Solver& solver, const Pose& pose, const Query& query) {
  const detail::Vector point = detail::scalar::column(pose, 3);
  const detail::Vector tip = detail::scalar::column(solver.settings().tip_in_flange, 3);
  const Pose joint1 = solver.settings().origins ? (*solver.settings().origins)[0] : stock_origin(0);
  const double beyond = detail::norm(difference(point, detail::scalar::column(joint1, 3))) -
                        kReach - std::hypot(kA7 + std::hypot(tip.x, tip.y), kFlangeOffset + tip.z);
  const detail::Metric metric = {query.seed, query.weights};
  const auto search = [&](const Query& within) {
    detail::Best known;
    if (const Nearest whole = solver.nearest(pose, within); whole.status == Status::solved) {
      known.offer(metric, whole.q);
    }
    return detail::PositionSearch(solver, point, solver.reachable_from(within), metric).run(known);
  };
  if (beyond <= (solver.is_calibrated() ? kJoints * kMostShift : kExact)) {
    if (const detail::Best best = search(query); best.found()) return {Status::solved, best.q, 0};
    Query anywhere = query;
    anywhere.max_step = Query().max_step;
    if (anywhere.max_step != query.max_step && search(anywhere).found()) {
      return Nearest::none(Status::max_step);
    }
  }
  return beyond > 0 ? Nearest::none(Status::out_of_reach, beyond)
                    : Nearest::none(Status::joint_limits);
}

}  // namespace geofik
