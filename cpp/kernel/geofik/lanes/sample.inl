// Samples of the self-motion.

using Cell = BasicCell<Real>;

/// The lanes' own numbers, from `first` on.
GEOFIK_INLINE Lanes counted_from(int first) {
  constexpr Real kNumbers[] = {-1, 0, 1, 2, 3, 4, 5, 6, 7};
  return load(kNumbers + 1 + first);
}

GEOFIK_INLINE void sample_vector(const Orbit& orbit, const Wrist& wrist, int first, Cell& cell) {
  const Axes axes = axes_of(flange_of(orbit), wrist);
  const Vector normal = {splat(orbit.plane_normal[0]), splat(orbit.plane_normal[1]),
                         splat(orbit.plane_normal[2])};
  store(cell.axis3[0] + first, axes.z3.x);
  store(cell.axis3[1] + first, axes.z3.y);
  store(cell.sin_q2 + first, axes.q2.s);
  if (kIsExact) store(cell.value[kPlaneRow] + first, dot(normal, elbow_from_shoulder(axes)));
  Lanes angles[kJoints];
  take_all_angles(wrist, axes, angles);
  GEOFIK_UNROLL
  for (int joint = 0; joint < kJoints; ++joint) store(cell.value[joint] + first, angles[joint]);
}
