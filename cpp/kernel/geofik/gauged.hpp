// The solvers with q1, q2, q3 or the swivel angle locked, for ordinary poses. Whatever is close to
// a singularity, a limit or a double root is left to locked.hpp.
#pragma once

#include "chord.hpp"

namespace geofik::detail {

class GaugedSolver {
 public:
  /// A locked joint's `value` is within its limits.
  GaugedSolver(const Model& model, const Limits& limits, Lock lock, double value)
      : model_(model), limits_(limits), lock_(lock), value_(value) {}

  /// False for a delicate pose, and then `solutions` are of no use.
  bool solve(const Pose& pose, Solutions& solutions) {
    if (lock_ == Lock::swivel) {
      basis_ = swivel_basis(target_of(scalar::frame_of(pose), model_.mount).wrist.origin,
                            model_.mount.snap);
      if (!basis_) return false;
    }
    const Loops& loops = *model_.loops;
    const Orbit orbit = orbit_of(model_.mount, pose);
    if (overreach(orbit) > model_.mount.snap) return true;
    Pieces pieces;
    if (!PieceCutter(loops, orbit, limits_, pieces).is_ordinary()) return false;
    const LockGauge gauge = gauge_for(orbit);
    Brackets brackets;
    if (!loops.bracket_roots(in_single_precision(orbit), gauge, pieces.begin(), pieces.size(),
                             brackets))
      return false;
    std::sort(brackets.begin(), brackets.end(), [](const Bracket& a, const Bracket& b) {
      return a.piece != b.piece ? a.piece < b.piece : a.u < b.u;
    });
    Joints roots[Brackets::kCapacity];
    if (!loops.refine_roots(orbit, gauge, pieces.begin(), brackets, roots)) return false;
    double flattest = 1;
    for (int i = 0; i < brackets.size(); ++i) {
      flattest = std::min({flattest, roots[i][1], kPi - roots[i][1]});
      if (!add(roots[i], solutions)) return false;
    }
    // Without an exact solution, a shoulder that is flat within sing_tol would offer one.
    return flattest > (solutions.empty() ? 0.02 : 1e-3) + model_.mount.snap;
  }

 private:
  LockGauge gauge_for(const Orbit& orbit) const {
    const auto along = [&](const Vector& direction, double x3, double z4, double z3, double level) {
      LockGauge gauge = {{}, x3, z4, z3, level, lock_ == Lock::swivel, 1e-5 + model_.mount.snap};
      for (int i = 0; i < 3; ++i) {
        const double* axis = orbit.flange[i];
        gauge.direction[i] = dot(direction, {axis[0], axis[1], axis[2]});
      }
      return gauge;
    };
    // The elbow is in the swivel plane.
    if (basis_) return along(plane_normal(*basis_, value_), kA4 / kUpperArm, 0, kD3 / kUpperArm, 0);
    const Turn turn = scalar::turn_of(value_);
    // Axis 3 is in the vertical plane at q1, or rises by cos q2.
    if (lock_ == Lock::q1) return along({-turn.s, turn.c, 0}, 0, 0, 1, 0);
    if (lock_ == Lock::q2) return along({0, 0, 1}, 0, 0, 1, turn.c);
    return along({0, 0, 1}, -turn.s, turn.c, 0, 0);  // axis 2 is level
  }

  /// Adds those of the root's two shoulders that are solutions. False if that is in doubt.
  bool add(const Joints& root, Solutions& solutions) const {
    const int before = solutions.size(), joint = static_cast<int>(lock_);
    for (Joints q : {root, mirrored(root)}) {
      if (!basis_) {
        const double miss = std::abs(scalar::wrapped(q[joint] - value_));
        if (miss > 1e-3) continue;  // the other shoulder has the value
        if (!(miss < 1e-10)) return false;
      }
      q = wrapped_into(limits_, q);
      double excess = -kInfinity;
      for (int j = 0; j < kJoints; ++j) {
        if (j != joint)
          excess = std::max({excess, limits_.lower[j] - q[j], q[j] - limits_.upper[j]});
      }
      if (std::abs(excess) < polish_range(root[1])) return false;
      if (!basis_) q[joint] = value_;
      if (excess < 0) solutions.push(q);
    }
    if (!basis_ || solutions.size() == before) return true;
    // The elbow is in the plane, but may be on the other side of it.
    const double miss = std::abs(scalar::wrapped(swivel_of(model_.chain(root), *basis_) - value_));
    if (miss > kPi / 2) solutions.resize(before);
    return miss < 1e-10 || miss > kPi - 1e-10;
  }

  const Model& model_;
  const Limits& limits_;
  Lock lock_;
  double value_;
  std::optional<SwivelBasis> basis_;
};

}  // namespace geofik::detail
