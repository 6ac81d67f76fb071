// The arm's geometry, once for every `Lanes`. docs/method.md derives it.
//
// The shoulder S is at (a7 + P, -h, Z) in link 6, at (T, -Z, W) in link 5, and at (U, W, 0) from
// O6 in link 4. The names here are along (P), height (h), side (Z), across (T) and offset (U).

GEOFIK_INLINE Turn elbow_of(const Turn& bend) {
  return {kStretchedCos * bend.c - kStretchedSin * bend.s,
          kStretchedSin * bend.c + kStretchedCos * bend.s};
}

GEOFIK_INLINE Turn bend_of(const Turn& q4) {
  return {kStretchedCos * q4.c + kStretchedSin * q4.s, kStretchedCos * q4.s - kStretchedSin * q4.c};
}

GEOFIK_INLINE Lanes offset_of(const Turn& bend) {
  return kA4 + kOffsetCos * bend.c + kOffsetSin * bend.s;
}

/// Joints 4 to 7 of one branch. The turns have unit length where the margin is positive.
struct Wrist {
  Turn q4, q5, q6, q7;
  Lanes margin;  // metres to the nearest fold, at most; negative where the chain does not close
};

GEOFIK_INLINE Wrist copy(const Wrist& w) {
  return {copy(w.q4), copy(w.q5), copy(w.q6), copy(w.q7), w.margin};
}

GEOFIK_INLINE Turn q5_of(Lanes across, Lanes side, Lanes offset) {
  return direction(flipped(across, offset), flipped(side, offset));
}

/// A unit turn only as far as the chain closes.
GEOFIK_INLINE Turn q6_of(const Turn& q4, Lanes across, Lanes along, Lanes height) {
  const Lanes w = kA4 * q4.s - kD3 * q4.c - kD5;  // never zero, so joint 6 is always defined
  const Lanes x = kA7 + along, scale = 1.0 / (x * x + height * height + kNudge);
  return {across * (x * scale) - w * (height * scale), w * (x * scale) + across * (height * scale)};
}

/// The joint axes in link0, and the shoulder's joints on the branch with q2 >= 0.
struct Axes {
  Vector x3, z3, z4, z5, x6, z6;
  Turn q1, q2, q3;  // q1 and q3 have the length sin(q2)
};

/// Walks the chain back from the flange to link 3.
GEOFIK_INLINE Axes axes_of(const Frame& flange, const Wrist& w) {
  const Vector x6 = combined(w.q7.c, flange.x, -w.q7.s, flange.y);
  const Vector z6 = combined(w.q7.s, flange.x, w.q7.c, flange.y);
  const Vector x5 = combined(w.q6.c, x6, w.q6.s, flange.z);
  const Vector z5 = combined(w.q6.s, x6, -w.q6.c, flange.z);
  const Vector x4 = combined(w.q5.c, x5, w.q5.s, z6);
  const Vector z4 = combined(w.q5.c, z6, -w.q5.s, x5);
  const Vector x3 = combined(w.q4.c, x4, -w.q4.s, z5);
  const Vector z3 = combined(w.q4.s, x4, w.q4.c, z5);
  // Joint 3 is measured from the same axis 2 as joint 1, so the pair is right even where each
  // alone is round-off.
  const Turn q1 = {z3.x + kNudge, z3.y};
  const Turn q2 = {z3.z, square_root(q1.c * q1.c + q1.s * q1.s)};
  const Turn q3 = {q1.s * z4.x - q1.c * z4.y, q1.c * x3.y - q1.s * x3.x};
  return {copy(x3), copy(z3), copy(z4), copy(z5), copy(x6), copy(z6), copy(q1), copy(q2), copy(q3)};
}

/// O4 - S.
GEOFIK_INLINE Vector elbow_from_shoulder(const Axes& axes) {
  return combined(splat(kD3), axes.z3, splat(kA4), axes.x3);
}

GEOFIK_INLINE Turn turn_at(int joint, const Wrist& w) {
  return joint == 3 ? copy(w.q4) : joint == 4 ? copy(w.q5) : joint == 5 ? copy(w.q6) : copy(w.q7);
}

GEOFIK_INLINE Turn turn_at(int joint, const Wrist& wrist, const Axes& axes) {
  if (joint >= 3) return turn_at(joint, wrist);
  return joint == 0 ? copy(axes.q1) : joint == 1 ? copy(axes.q2) : copy(axes.q3);
}

GEOFIK_INLINE void take_all_angles(const Wrist& wrist, const Axes& axes, Lanes* angles) {
  Turn turns[kJoints];
  GEOFIK_UNROLL
  for (int joint = kJoints - 1; joint >= 0; --joint) {
    turns[joint] = turn_at(joint, wrist, axes);
    angles[joint] = half_tangent(turns[joint], joint == 0 || joint == 2 ? axes.q2.s : splat(1));
  }
  finish_angles<4>(turns + 3, angles + 3);
  finish_angles<3>(turns, angles);
}
