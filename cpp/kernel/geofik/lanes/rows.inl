// The q4, q6 and q7 solvers for many poses, one per lane.

constexpr unsigned kAllLanes = (1u << kLanes) - 1;

GEOFIK_INLINE Lanes gathered(const double* first, std::size_t stride) {
  Lanes x = {};
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = first[lane * stride];
  return x;
}

GEOFIK_INLINE Vector gathered_column(const Rows& rows, int index) {
  return {gathered(rows.poses + index, rows.pose_stride),
          gathered(rows.poses + 4 + index, rows.pose_stride),
          gathered(rows.poses + 8 + index, rows.pose_stride)};
}

/// The lanes whose matrices are poses that need no cleaning.
GEOFIK_INLINE unsigned clean_lanes(const Rows& rows, const Frame& tip) {
  Lanes bottom = magnitude(gathered(rows.poses + 15, rows.pose_stride) - 1.0);
  GEOFIK_UNROLL
  for (int index = 12; index < 15; ++index) {
    bottom += magnitude(gathered(rows.poses + index, rows.pose_stride));
  }
  return lane_bits((rotation_defect(tip) + bottom <= kCleanRotation) &
                   (dot(tip.origin, tip.origin) <= kMaxPosition * kMaxPosition));
}

GEOFIK_INLINE unsigned slots_of(const Selection& selection) {
  return selection.kept[0] | selection.kept[1] << kLanes;
}

GEOFIK_INLINE unsigned solve_lanes(const Mount& mount, const CosineLimits& limits, const Rows& rows,
                                   Lock lock, double* out) {
  constexpr int kRowSize = 2 * kBranches * kJoints;
  const Frame tip = {gathered_column(rows, 0), gathered_column(rows, 1), gathered_column(rows, 2),
                     gathered_column(rows, 3)};
  const Target target = target_of(tip, mount);
  const int joint = static_cast<int>(lock);
  const Lanes value = wrapped_about(gathered(rows.values, rows.value_stride), limits.middle[joint]);
  const Turn locked = turn_of(value);
  const Limits& range = limits.limits;
  const unsigned allowed = lane_bits((value >= range.lower[joint]) & (value <= range.upper[joint]));
  unsigned delicate = kAllLanes & ~(clean_lanes(rows, tip) & allowed);
  if (lock != Lock::q7) delicate |= lane_bits(radius_of(target) < mount.snap);

  GEOFIK_UNROLL
  for (int index = 0; index < kRowSize * kLanes; index += kLanes) store(out + index, splat(kNaN));
  double* next[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) next[lane] = out + lane * kRowSize;
  // Two branches at a time share half their work, and give the processor two chains to overlap.
  for (int first = 0; first < kBranches; first += 2) {
    const Lanes sign = splat(kFirstSigns[first]);
    const Wrist one = wrist_with(lock, target, locked, sign, splat(kSecondSigns[0]));
    const Wrist other = wrist_with(lock, target, locked, sign, splat(kSecondSigns[1]));
    const Standing standings[] = {wrist_standing(mount, limits, lock, one),
                                  wrist_standing(mount, limits, lock, other)};
    if (!(standings[0].possible | standings[1].possible)) continue;
    const Axes one_axes = axes_of(target.wrist, one), other_axes = axes_of(target.wrist, other);
    const Selection selections[] = {selection_of(mount, limits, standings[0], one_axes),
                                    selection_of(mount, limits, standings[1], other_axes)};
    delicate |= selections[0].delicate | selections[1].delicate;
    Angles angles[2];
    take_angles(limits, lock, value, one, one_axes, angles[0]);
    take_angles(limits, lock, value, other, other_axes, angles[1]);
    // One loop for both, as each loop of unknown length costs a mispredicted branch.
    const unsigned slots = slots_of(selections[0]) | slots_of(selections[1]) << 2 * kLanes;
    for (unsigned kept = slots; kept; kept &= kept - 1) {
      const unsigned slot = __builtin_ctz(kept), lane = slot % kLanes;
      copy_solution(angles[slot / (2 * kLanes)], slot / kLanes % 2, lane, next[lane]);
      next[lane] += kJoints;
    }
  }
  return delicate;
}

/// kLanes poses, one per lane, into NaN-padded blocks of 8x7. Returns the rows to solve again.
inline unsigned solve_rows(const Mount& mount, const CosineLimits& limits, const Rows& rows,
                           Lock lock, double* out) {
  if (lock == Lock::q7) return solve_lanes(mount, limits, rows, Lock::q7, out);
  if (lock == Lock::q6) return solve_lanes(mount, limits, rows, Lock::q6, out);
  return solve_lanes(mount, limits, rows, Lock::q4, out);
}
