// Goals that leave some of the tip's orientation free, with or without a collision check.
#pragma once

#include "nearest_free.hpp"
#include "position_only.hpp"

namespace geofik {

/// What may differ between a pose and the tip. Roll is the turn about the tip's z.
struct Freedom {
  enum class Turn { none, roll, orientation };
  Turn turn = Turn::none;
  /// The tip may be rolled by any multiple of a full turn over this.
  int symmetry = 1;
};

namespace detail {

inline Pose turned_about(const Pose& pose, int axis, double angle) {
  Pose turn;
  const int a = (axis + 1) % 3, b = (axis + 2) % 3;
  turn.m[a][a] = turn.m[b][b] = std::cos(angle);
  turn.m[a][b] = -(turn.m[b][a] = std::sin(angle));
  return product(pose, turn);
}

/// The pose with one of a row of orientations, of which the first n are evenly spread for any n.
inline Pose spread_orientation(const Pose& pose, int index) {
  const auto share = [&](double step) { return std::fmod(0.5 + index * step, 1.0); };
  const Pose headed = turned_about(pose, 2, kTurn * share(0.8191725133961645));
  const Pose tilted = turned_about(headed, 1, std::acos(1 - 2 * share(0.6710436067037893)));
  return turned_about(tilted, 2, kTurn * share(0.5497004779019703));
}

/// The nearest free solution of any of the poses that it is offered.
class AmongPoses {
 public:
  AmongPoses(const Solver& solver, const Query& query, const Obstruction* obstruction)
      : solver_(solver),
        query_(query),
        metric_{query.seed, query.weights},
        obstruction_(obstruction) {}

  /// True if this pose has the best solution so far.
  bool offer(const Pose& pose) {
    Query query = query_;
    if (best_.found()) {
      const Limits near = metric_.within(solver_.reachable_from(query_), best_.distance);
      query = {query.seed, query.weights, Query().max_step, near.lower, near.upper};
    }
    const Nearest found = nearest_free(solver_, pose, query, obstruction_);
    if (found.status != Status::solved) {
      if (found.status > failure_.status ||
          (found.status == failure_.status && found.overreach < failure_.overreach)) {
        failure_ = found;
      }
      return false;
    }
    if (!(metric_.distance(found.q) < best_.distance - 1e-9)) return false;
    best_.offer(metric_, found.q);
    best_pose_ = pose;
    return true;
  }

  /// Turns the best pose about the tip's axes from `first_axis` on, by ever smaller angles.
  void refine(int first_axis, double angle) {
    for (int round = 0; best_.found() && angle > 2e-4 && round < 60; ++round) {
      bool has_gained = false;
      for (int axis = first_axis; axis < 3; ++axis) {
        has_gained |= offer(turned_about(best_pose_, axis, angle)) ||
                      offer(turned_about(best_pose_, axis, -angle));
      }
      if (!has_gained) angle /= 2;
    }
  }

  Nearest result() const { return best_.found() ? Nearest{Status::solved, best_.q, 0} : failure_; }

 private:
  const Solver& solver_;
  const Query& query_;
  Metric metric_;
  const Obstruction* obstruction_;
  Best best_;
  Pose best_pose_;
  Nearest failure_ = Nearest::none(Status::out_of_reach, kInfinity);
};

inline bool is_final(const Nearest& found, const Obstruction* obstruction) {
  return found.status != Status::solved || !obstruction || !obstruction->at(found.q);
}

/// If the tip's z is axis 7, rolling it changes q7 alone, and one solve covers every roll. Empty
/// for any other tip.
inline std::optional<Nearest> nearest_with_any_q7(const Solver& solver, const Pose& pose,
                                                  const Query& query) {
  struct Unobstructed : Obstruction {
    void check(const Joints*, std::size_t, Contact*) const override {}
  };
  const auto& tip = solver.settings().tip_in_flange.m;
  const double off_axis = std::hypot(tip[0][2], tip[1][2]) + std::hypot(tip[0][3], tip[1][3]);
  const Limits range = solver.reachable_from(query);
  Query others = query;
  others.weights[6] = 0, others.lower[6] = -kInfinity,
  others.upper[6] = others.max_step[6] = kInfinity;
  if (off_axis > 1e-11 || range.empty() || others.weights == Joints{}) return std::nullopt;
  Settings settings = solver.settings();
  settings.limits.lower[6] = -kPi, settings.limits.upper[6] = kPi;
  const Solver spinning(settings, *solver.model().loops);
  Nearest found = spinning.nearest(pose, others);
  if (found.status != Status::solved) return found;
  if (solver.is_calibrated()) {  // whose nearest() may pass over a nearer stretch
    const Metric metric = {others.seed, others.weights};
    const SelfMotion motion = spinning.self_motion(pose, others);
    const Best best = FreeSearch(motion, metric, Unobstructed(), {}).run();
    if (best.distance < metric.distance(found.q)) found.q = best.q;
  }
  found.q[6] = range.clamp(query.seed)[6];
  return found;
}

inline Nearest nearest_with_any_roll(const Solver& solver, const Pose& pose, const Query& query,
                                     const Obstruction* obstruction) {
  AmongPoses among(solver, query, obstruction);
  if (const std::optional<Nearest> exact = nearest_with_any_q7(solver, pose, query)) {
    if (is_final(*exact, obstruction)) return *exact;
    among.offer(solver.fk(exact->q));
  }
  // Every degree, in an order that finds a good one early.
  for (int step = 0; step < 360; ++step) {
    among.offer(turned_about(pose, 2, step * 137 % 360 * (kPi / 180)));
  }
  among.refine(2, kPi / 360);
  return among.result();
}

inline Nearest nearest_with_any_orientation(const Solver& solver, const Pose& pose,
                                            const Query& query, const Obstruction* obstruction) {
  const Nearest unhindered = nearest_at_position(solver, pose, query);
  if (is_final(unhindered, obstruction)) return unhindered;
  AmongPoses among(solver, query, obstruction);
  among.offer(solver.fk(unhindered.q));
  for (int index = 0; index < 1000; ++index) among.offer(spread_orientation(pose, index));
  among.offer(pose);
  among.refine(0, 0.2);
  return among.result();
}

}  // namespace detail

/// The nearest configuration that meets a goal and is free. `obstruction` may be null.
inline Nearest nearest_for(const Solver& solver, const Pose& pose, const Query& query,
                           const Freedom& freedom, const Obstruction* obstruction = nullptr) {
  if (freedom.turn == Freedom::Turn::roll) {
    return detail::nearest_with_any_roll(solver, pose, query, obstruction);
  }
  if (freedom.turn == Freedom::Turn::orientation) {
    return detail::nearest_with_any_orientation(solver, pose, query, obstruction);
  }
  if (freedom.symmetry == 1) return nearest_free(solver, pose, query, obstruction);
  detail::AmongPoses among(solver, query, obstruction);
  for (int step = 0; step < freedom.symmetry; ++step) {
    among.offer(detail::turned_about(pose, 2, step * kTurn / freedom.symmetry));
  }
  return among.result();
}

}  // namespace geofik
