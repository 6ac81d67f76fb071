// The solvers with one variable locked, with full care for folds, singularities and limits.
#pragma once

#include "nearest.hpp"
#include "roots.hpp"

namespace geofik::detail {

class LockedSolver {
 public:
  /// A locked joint's `value` is within its limits. Singular joints follow `seed`, or the
  /// emergency values where it is null.
  LockedSolver(const Model& model, const Limits& limits, const Pose& pose, Lock lock, double value,
               const Joints* seed)
      : model_(model),
        limits_(limits),
        pose_(pose),
        lock_(lock),
        value_(value),
        seed_(seed),
        held_(limits) {
    if (lock != Lock::swivel) held_.narrow(row(), value, 0);
  }

  /// False if the swivel angle is locked and undefined.
  bool solve(Solutions& solutions) {
    const scalar::Target target = target_of(scalar::frame_of(pose_), model_.mount);
    if (lock_ == Lock::swivel) {
      basis_ = swivel_basis(target.wrist.origin, model_.mount.snap);
      if (!basis_) return false;
    }
    const bool wrist_lock = lock_ >= Lock::q4 && lock_ <= Lock::q6;
    if (wrist_lock && radius_of(target) < model_.mount.snap) {
      hand_over_to_q7();
    } else if (has_closed_form(lock_)) {
      solve_closed_form(target);
    } else if (lock_ == Lock::q5) {
      solve_q5(target);
    } else {
      solve_along_curve();
    }
    // An approximate answer is never given where there is an exact one.
    solutions = exact_.empty() ? snapped_ : exact_;
    solutions.resize(std::min(solutions.size(), max_solutions(lock_)));
    return true;
  }

 private:
  int row() const { return static_cast<int>(lock_); }
  double error_of(const Joints& q) const { return pose_error(model_.fk(q), pose_); }
  bool unsolved() const { return exact_.empty() && snapped_.empty(); }

  void solve_closed_form(const scalar::Target& target) {
    const Turn locked = scalar::turn_of(value_);
    for (int branch = 0; branch < kBranches; ++branch) {
      const scalar::Wrist wrist =
          wrist_with(lock_, target, locked, kFirstSigns[branch], kSecondSigns[branch]);
      if (wrist.margin >= -model_.mount.snap) add_wrist(target, wrist);
    }
  }

  void solve_q5(const scalar::Target& target) {
    const Turn q5 = scalar::turn_of(value_);
    const Vector& shoulder = target.shoulder;
    const double mean = bend_mean(target), radius = radius_of(target);
    for (const double elbow_sign : {-1.0, 1.0}) {
      const ElbowEquation equation(mean, radius, q5.s, elbow_sign);
      const auto roots = equation.roots(-1, 1, model_.mount.snap * kReach / kA7);
      const bool crosses = std::any_of(roots.begin(), roots.end(), [](auto r) { return !r.touch; });
      for (const auto& root : roots) {
        const Turn bend = bend_at(root.t, elbow_sign), q4 = elbow_of(bend);
        const double along = (bend.c - mean) * kAlongPerCos, offset = offset_of(bend);
        const double side = offset * q5.s, length = std::hypot(along, side) + scalar::kNudge;
        // Beside a true root, a touch that is exact too would only repeat it.
        if (root.touch && crosses && beside_crossing(roots, root.t)) continue;
        add_wrist(target, {q4, q5, q6_of(q4, offset * q5.c, along * radius / length, shoulder.z),
                           scalar::q7_of(along, side, shoulder.x, shoulder.y), 0});
      }
    }
  }

  static bool beside_crossing(const ElbowEquation::Roots& roots, double t) {
    return std::any_of(roots.begin(), roots.end(),
                       [&](auto root) { return !root.touch && std::abs(root.t - t) < 1e-3; });
  }

  void solve_along_curve() {
    Orbit orbit = orbit_of(model_.mount, pose_);
    if (overreach(orbit) > model_.mount.snap) return;
    if (basis_) {
      const Vector normal = scaled(1 / kUpperArm, plane_normal(*basis_, value_));
      orbit.plane_normal[0] = normal.x;
      orbit.plane_normal[1] = normal.y;
      orbit.plane_normal[2] = normal.z;
    }
    add_roots(orbit, kLimitTolerance);
    if (!unsolved()) return;
    // At a singularity, round-off can shrink or shift the curve so that it misses the value.
    if (basis_) return add_roots(orbit, 1e-6);
    const Best rescued = rescue(model_, orbit, pose_, held_, {held_.lower, {1, 1, 1, 1, 1, 1, 1}});
    if (rescued.found()) return add_root(rescued.q);
    if (lock_ != Lock::q2 || std::abs(value_) < model_.mount.snap) snap_to_flat(orbit);
  }

  void add_roots(const Orbit& orbit, double tolerance) {
    for (const Joints& q : RootSearch(model_, orbit, held_, row(), tolerance).run()) add_root(q);
  }

  /// A shoulder that is flat within sing_tol offers any q1 or q3, and q2 = 0.
  void snap_to_flat(const Orbit& orbit) {
    Limits flat = limits_.widened(kPi);
    for (int joint = 3; joint < kJoints; ++joint) {
      flat.narrow(joint, limits_.middle(joint), limits_.half_width(joint));
    }
    flat.narrow(1, 0, model_.mount.snap);
    const Best best = nearest_within(orbit, flat, {{}, {0, 1, 0, 0, 0, 0, 0}});
    if (best.found()) add_if_flat(best.q, kInfinity);
  }

  /// With S on axis 7 only q7 moves along the self-motion, so the paper locks it instead.
  void hand_over_to_q7() {
    const double q7 = std::clamp(
        scalar::wrapped_about(seed_ ? (*seed_)[6] : model_.emergency_q7, limits_.middle(6)),
        limits_.lower[6], limits_.upper[6]);
    LockedSolver(model_, limits_, pose_, Lock::q7, q7, seed_).solve(exact_);
    // If the limits took the branch that has the locked value, another q7 may still allow it.
    constexpr double kSameBranch = 1e-2;
    const auto honours = [&](const Joints& q) { return std::abs(q[row()] - value_) < kSameBranch; };
    if (std::any_of(exact_.begin(), exact_.end(), honours)) return;
    const Metric metric = {{0, 0, 0, 0, 0, 0, q7}, {0, 0, 0, 0, 0, 0, 1}};
    Limits branch = limits_;
    branch.narrow(row(), value_, kSameBranch);
    const Best best = nearest_within(orbit_of(model_.mount, pose_), branch, metric);
    if (best.found()) exact_.push(best.q);
  }

  Best nearest_within(const Orbit& orbit, const Limits& limits, const Metric& metric) const {
    return overreach(orbit) > model_.mount.snap ? Best{}
                                                : search(model_, orbit, pose_, limits, metric);
  }

  void add_wrist(const scalar::Target& target, scalar::Wrist wrist) {
    for (Turn* turn : {&wrist.q5, &wrist.q6}) *turn = scalar::direction(turn->c, turn->s);
    const scalar::Axes axes = axes_of(target.wrist, wrist);
    Joints q;
    take_all_angles(wrist, axes, q.data());
    q[row()] = value_;
    const double error = error_of(q);
    if (add_if_flat(q, error)) return;
    add(q, error);
    add(mirrored(q), error);
  }

  void add_root(const Joints& q) {
    const Chain chain = chain_of(*model_.loops, q);
    // The search finds the elbow in the plane, on either side of it.
    if (basis_ && std::abs(scalar::wrapped(swivel_of(chain, *basis_) - value_)) > 1e-3) return;
    const double error = pose_error(pose_of(tip_of(chain, model_.mount)), pose_);
    if (lock_ == Lock::q1 || lock_ == Lock::q3 || !add_if_flat(q, error)) add(q, error);
  }

  /// At a flat shoulder any q1 will do. False if the shoulder is not flat, or that is no help.
  bool add_if_flat(Joints q, double error) {
    const Turn q2 = scalar::turn_of(q[1]);
    if (std::abs(q2.s) >= model_.mount.snap) return false;
    q[1] = lock_ == Lock::q2 ? value_ : q2.c > 0 ? 0 : kPi;
    const Chord turn = flat_shoulder_turn(q);
    const auto keep_if_valid = [&](const Joints& raw) {
      const Joints split = wrapped_into(limits_, raw);
      Joints inside = held_.clamp(split);
      if (largest_difference(split, inside) > kPolishRange) return false;
      const double split_error = error_of(inside);
      // On a fold as well, round-off alone tilts the shoulder, and the wrist can take that back.
      if (split_error > kExact && split_error < kSameSolution) {
        Limits flat = held_;
        for (int joint : {0, 1}) flat.narrow(joint, inside[joint], 0);
        Joints polished = inside;
        const bool exact = polish(model_, flat, pose_, polished) <= kExact;
        // A larger tilt may be real, and is only taken back if that moves next to nothing.
        const bool slight =
            split_error < 5e-8 || largest_difference(polished, inside) < kSameSolution / 2;
        if (exact && slight) inside = polished;
      }
      return split_error <= 2 * model_.mount.snap && keep(inside, error);
    };
    if (!seed_) {
      const double x = (model_.emergency_q1 - q[0]) / kTurn;
      const bool first = keep_if_valid(turn.at(x)), second = keep_if_valid(turn.at(x - 0.5));
      if (first || second) return true;
    }
    const Metric metric = seed_ ? Metric{*seed_, {1, 0, 1, 0, 0, 0, 0}}
                                : Metric{{model_.emergency_q1}, {1, 0, 0, 0, 0, 0, 0}};
    Best best;
    best.offer(metric, held_, region_of(held_, kLimitTolerance), turn);
    return best.found() && keep_if_valid(best.q);
  }

  void add(const Joints& raw, double error) {
    Joints q = wrapped_into(held_, raw);
    const double excess = largest_difference(q, held_.clamp(q));
    if (excess > polish_range(q[1]) || !(error <= 2 * model_.mount.snap)) return;
    if (excess > kLimitTolerance || error > kLimitTolerance) {
      // Only a solution that was approximate already may stay so.
      const double allowed = error > kLimitTolerance ? 2 * model_.mount.snap : kExact;
      if (excess > 0) error = polish(model_, held_, pose_, q);
      if (!(error <= allowed)) return;
    }
    keep(held_.clamp(q), error);
  }

  bool keep(const Joints& q, double error) {
    Solutions& list = error <= kExact ? exact_ : snapped_;
    const auto same = [&](const Joints& other) {
      for (int j = 0; j < kJoints; ++j) {
        if (std::abs(scalar::wrapped(q[j] - other[j])) >= kSameSolution) return false;
      }
      return true;
    };
    return std::any_of(list.begin(), list.end(), same) || list.push(q);
  }

  const Model& model_;
  const Limits& limits_;
  const Pose& pose_;
  Lock lock_;
  double value_;
  const Joints* seed_;
  Limits held_;  // the limits, with the locked joint's closed on its value
  std::optional<SwivelBasis> basis_;
  Solutions exact_, snapped_;
};

}  // namespace geofik::detail
