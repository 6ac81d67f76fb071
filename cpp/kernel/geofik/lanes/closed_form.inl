// The q4, q6 and q7 solvers for ordinary poses. Whatever is close to a fold, a singularity or a
// limit is reported as delicate and left to locked.hpp.

/// Lanes, as bits, that are certainly within limits and that possibly are.
struct Standing {
  unsigned sure, possible;
};

GEOFIK_INLINE Standing wrist_standing(const Mount& mount, const CosineLimits& limits, Lock lock,
                                      const Wrist& wrist) {
  Mask sure = wrist.margin > kFoldMargin, possible = wrist.margin >= -mount.snap;
  GEOFIK_UNROLL
  for (int joint = 3; joint < kJoints; ++joint) {
    if (joint == static_cast<int>(lock)) continue;
    const Lanes cosine = cosine_from_middle(limits, joint, turn_at(joint, wrist));
    sure &= cosine > limits.inside[joint];
    possible &= cosine >= limits.outside[joint];
  }
  return {lane_bits(sure), lane_bits(possible)};
}

/// The lanes to keep on each shoulder branch, and those that need care.
struct Selection {
  unsigned kept[2], delicate;
};

GEOFIK_INLINE Selection selection_of(const Mount& mount, const CosineLimits& limits,
                                     const Standing& wrist, const Axes& axes) {
  const Lanes length = axes.q2.s;
  Selection selection = {{0, 0}, wrist.possible & (~wrist.sure | lane_bits(length < mount.snap))};
  GEOFIK_UNROLL
  for (int branch = 0; branch < 2; ++branch) {
    const double sign = branch ? -1 : 1;
    const Lanes c1 = sign * cosine_from_middle(limits, 0, axes.q1);
    const Lanes c2 = cosine_from_middle(limits, 1, {axes.q2.c, sign * length});
    const Lanes c3 = sign * cosine_from_middle(limits, 2, axes.q3);
    const Mask sure = (c1 > limits.inside[0] * length) & (c2 > limits.inside[1]) &
                      (c3 > limits.inside[2] * length);
    const Mask possible = (c1 >= limits.outside[0] * length) & (c2 >= limits.outside[1]) &
                          (c3 >= limits.outside[2] * length);
    selection.kept[branch] = wrist.sure & lane_bits(sure);
    selection.delicate |= wrist.possible & lane_bits(possible) & ~selection.kept[branch];
  }
  return selection;
}

GEOFIK_INLINE void take_angles(const CosineLimits& limits, Lock lock, Lanes locked,
                               const Wrist& wrist, const Axes& axes, Angles& angles) {
  Lanes all[kJoints];
  take_all_angles(wrist, axes, all);
  GEOFIK_UNROLL
  for (int index = 0; index < kJoints + 3; ++index) {
    const int joint = index % kJoints;
    const Lanes angle = index < kJoints ? all[joint] : mirrored_angle(joint, all[joint]);
    angles[index] = joint == static_cast<int>(lock) ? locked
                    : limits.passes_half_turn >> joint & 1
                        ? wrapped_about(angle, limits.middle[joint])
                        : angle;
  }
}

GEOFIK_INLINE void copy_solution(const Angles& angles, int branch, int lane, double* q) {
  GEOFIK_UNROLL
  for (int joint = 0; joint < kJoints; ++joint)
    q[joint] = angles[joint < 3 ? branch * kJoints + joint : joint][lane];
}

/// Jacobians of the branch with q2 >= 0. The other branch has column 2 negated.
struct Screws {
  Lanes entry[6 * kJoints];
};

GEOFIK_INLINE void take_screws(const Vector& tip, const Frame& wrist, const Axes& axes,
                               Screws& screws) {
  const Lanes scale = 1.0 / axes.q2.s;
  const Vector z1 = {Lanes{}, Lanes{}, splat(1)};
  const Vector z2 = {-axes.q1.s * scale, axes.q1.c * scale, Lanes{}};
  const Vector from_shoulder = {tip.x, tip.y, tip.z - kD1};
  const Vector from_elbow = difference(from_shoulder, elbow_from_shoulder(axes));
  const Vector from_o7 = difference(tip, wrist.origin);
  const Vector from_o6 = combined(splat(1), from_o7, splat(kA7), axes.x6);
  take_screw(0, z1, from_shoulder, screws.entry);
  take_screw(1, z2, from_shoulder, screws.entry);
  take_screw(2, axes.z3, from_shoulder, screws.entry);
  take_screw(3, axes.z4, from_elbow, screws.entry);
  take_screw(4, axes.z5, from_o6, screws.entry);
  take_screw(5, axes.z6, from_o6, screws.entry);
  take_screw(6, wrist.z, from_o7, screws.entry);
}

GEOFIK_INLINE void copy_jacobian(const Screws& screws, int branch, int lane, Jacobian& jacobian) {
  const double sign = branch ? -1 : 1;
  GEOFIK_UNROLL
  for (int index = 0; index < 6 * kJoints; ++index) {
    const double entry = screws.entry[index][lane];
    jacobian[index] = index % kJoints == 1 ? sign * entry : entry;
  }
}

/// Bit i of each mask moved to bits 2i and 2i + 1: the order of the solutions, for four lanes.
GEOFIK_INLINE unsigned interleaved(const unsigned (&kept)[2]) {
  constexpr unsigned char kSpread[] = {0, 1, 4, 5, 16, 17, 20, 21, 64, 65, 68, 69, 80, 81, 84, 85};
  return kSpread[kept[0] & 15] | kSpread[kept[1] & 15] << 1;
}

GEOFIK_INLINE int solve_branches(const Mount& mount, const CosineLimits& limits, const Pose& pose,
                                 Lock lock, double value, Joints* q, Jacobian* jacobians) {
  const Frame tip = frame_of(pose);
  const Target target = target_of(tip, mount);
  if (lock != Lock::q7 && lane_bits(radius_of(target) < mount.snap)) return -1;
  const Turn locked = turn_of(splat(value));
  int count = 0;
  for (int first = 0; first < kBranches; first += kLanes) {
    const Wrist wrist =
        wrist_with(lock, target, locked, load(kFirstSigns + first), load(kSecondSigns + first));
    const Standing standing = wrist_standing(mount, limits, lock, wrist);
    const Axes axes = axes_of(target.wrist, wrist);
    const Selection selection = selection_of(mount, limits, standing, axes);
    if (selection.delicate) return -1;
    Angles angles;
    Screws screws;
    if (q) take_angles(limits, lock, splat(value), wrist, axes, angles);
    if (jacobians) take_screws(tip.origin, target.wrist, axes, screws);
    for (unsigned kept = interleaved(selection.kept); kept; kept &= kept - 1, ++count) {
      const int slot = __builtin_ctz(kept);
      if (q) copy_solution(angles, slot & 1, slot >> 1, q[count].data());
      if (jacobians) copy_jacobian(screws, slot & 1, slot >> 1, jacobians[count]);
    }
  }
  return count;
}

/// One pose, a branch per lane. `value` is within its limits; `q` or `jacobians` may be null.
/// Returns the number of solutions, or -1 for a delicate pose.
inline int solve_pose(const Mount& mount, const CosineLimits& limits, const Pose& pose, Lock lock,
                      double value, Joints* q, Jacobian* jacobians) {
  // A constant lock lets the compiler drop the other solvers from each copy.
  if (lock == Lock::q7) return solve_branches(mount, limits, pose, Lock::q7, value, q, jacobians);
  if (lock == Lock::q6) return solve_branches(mount, limits, pose, Lock::q6, value, q, jacobians);
  return solve_branches(mount, limits, pose, Lock::q4, value, q, jacobians);
}
