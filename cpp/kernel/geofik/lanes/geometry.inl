// The arm's geometry, once for every `Lanes`. docs/method.md derives it.
//
// The shoulder S is at (a7 + P, -h, Z) in link 6, at (T, -Z, W) in link 5, and at (U, W, 0) from
// O6 in link 4. The names here are along (P), height (h), side (Z), across (T) and offset (U).

/// A target pose, reduced to what the solvers use.
struct Target {
  Frame wrist;      // the flange's orientation at O7, in link0
  Vector shoulder;  // S in that frame
};

GEOFIK_INLINE Target target_of(const Frame& tip, const Mount& mount) {
  const Frame wrist = composed(tip, mount.wrist_in_tip);
  const Vector to_shoulder = {-wrist.origin.x, -wrist.origin.y, kD1 - wrist.origin.z};
  return {{copy(wrist.x), copy(wrist.y), copy(wrist.z), copy(wrist.origin)},
          {dot(wrist.x, to_shoulder), dot(wrist.y, to_shoulder), dot(wrist.z, to_shoulder)}};
}

/// cos(bend) where P is zero.
GEOFIK_INLINE Lanes bend_mean(const Target& target) {
  return (dot(target.shoulder, target.shoulder) + (kA7 * kA7 - kSpanMean)) * (1 / kSpanSwing);
}

GEOFIK_INLINE Lanes radius_of(const Target& target) {
  return square_root(target.shoulder.x * target.shoulder.x + target.shoulder.y * target.shoulder.y);
}

GEOFIK_INLINE Turn elbow_of(const Turn& bend) {
  return {kStretchedCos * bend.c - kStretchedSin * bend.s,
          kStretchedSin * bend.c + kStretchedCos * bend.s};
}

GEOFIK_INLINE Lanes offset_of(const Turn& bend) {
  return kA4 + kOffsetCos * bend.c + kOffsetSin * bend.s;
}

/// Joints 4 to 7 of one branch. The turns have unit length where the margin is positive.
struct Wrist {
  Turn q4, q5, q6, q7;
  Lanes margin;  // metres to the nearest fold, at most; negative where the chain does not close
};

/// Joint 7 from P and Z, and the direction (x, y) of S about axis 7.
GEOFIK_INLINE Turn q7_of(Lanes along, Lanes side, Lanes x, Lanes y) {
  return direction(along * x + side * y, side * x - along * y);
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

/// Closes the chain once the elbow and joint 7 are known.
GEOFIK_INLINE Wrist closed_wrist(const Turn& bend, const Turn& q7, Lanes along, Lanes side,
                                 Lanes height, Lanes across_sign, Lanes margin) {
  const Turn q4 = elbow_of(bend);
  const Lanes offset = offset_of(bend);
  const Lanes across = across_sign * root_or_zero((offset - side) * (offset + side));
  const Lanes scale = 1.0 / (offset + kNudge);
  return {copy(q4),
          {across * scale, side * scale},
          q6_of(q4, across, along, height),
          copy(q7),
          minimum(margin, magnitude(offset) - magnitude(side))};
}

GEOFIK_INLINE Wrist wrist_with_q7(const Target& target, const Turn& q7, Lanes elbow_sign,
                                  Lanes across_sign) {
  const Vector& s = target.shoulder;
  const Lanes along = q7.c * s.x - q7.s * s.y, side = q7.s * s.x + q7.c * s.y;
  const Lanes cosine = bend_mean(target) + along * (1 / kAlongPerCos);
  const Lanes gap = 1.0 - magnitude(cosine);
  const Turn bend = {maximum(minimum(cosine, splat(1)), splat(-1)),
                     elbow_sign * root_or_zero(gap * (2.0 - gap))};
  return closed_wrist(bend, q7, along, side, s.z, across_sign, gap * (kSpanSwing / (2 * kReach)));
}

/// Where the circle of O6 about axis 7 meets the sphere that the elbow sets about S.
struct Crossing {
  Lanes along, side;
  Turn q7;
  Lanes margin;
};

GEOFIK_INLINE Crossing crossing_of(const Target& target, const Turn& bend, Lanes side_sign) {
  const Lanes radius = radius_of(target);
  const Lanes along = (bend.c - bend_mean(target)) * kAlongPerCos;
  const Lanes side = side_sign * root_or_zero((radius - along) * (radius + along));
  return {maximum(minimum(along, radius), -radius), side,
          q7_of(along, side, target.shoulder.x, target.shoulder.y),
          (radius - magnitude(along)) * (kA7 / kReach)};
}

GEOFIK_INLINE Wrist wrist_with_q4(const Target& target, const Turn& q4, Lanes side_sign,
                                  Lanes across_sign) {
  const Turn bend = {kStretchedCos * q4.c + kStretchedSin * q4.s,
                     kStretchedCos * q4.s - kStretchedSin * q4.c};
  const Crossing at = crossing_of(target, bend, side_sign);
  return closed_wrist(bend, at.q7, at.along, at.side, target.shoulder.z, across_sign, at.margin);
}

/// W = sin(q6) (a7 + P) - cos(q6) h is linear in the cosine and sine of the bend for every q6, so
/// parallel axes 5 and 7 need no case of their own.
GEOFIK_INLINE Wrist wrist_with_q6(const Target& target, const Turn& q6, Lanes elbow_sign,
                                  Lanes side_sign) {
  const Lanes height = target.shoulder.z;
  const Lanes a = kOffsetSin - q6.s * kAlongPerCos, b = splat(-kOffsetCos);
  const Lanes level = kD5 + q6.s * (kA7 - bend_mean(target) * kAlongPerCos) - q6.c * height;
  const Lanes amplitude = square_root(a * a + b * b);
  const Lanes gap = amplitude - magnitude(level);
  const Lanes spread = elbow_sign * root_or_zero(gap * (amplitude + magnitude(level)));
  const Turn bend = direction(a * level - b * spread, b * level + a * spread);
  const Crossing at = crossing_of(target, bend, side_sign);
  const Lanes across = q6.c * (kA7 + at.along) + q6.s * height;
  return {elbow_of(bend), q5_of(across, at.side, offset_of(bend)), copy(q6), copy(at.q7),
          minimum(at.margin, gap * (kA7 / (kA7 + kReach)))};
}

/// One of the four branches of a closed form, picked by two signs.
GEOFIK_INLINE Wrist wrist_with(Lock lock, const Target& target, const Turn& locked,
                               Lanes first_sign, Lanes second_sign) {
  if (lock == Lock::q7) return wrist_with_q7(target, locked, first_sign, second_sign);
  if (lock == Lock::q6) return wrist_with_q6(target, locked, first_sign, second_sign);
  return wrist_with_q4(target, locked, first_sign, second_sign);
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
  GEOFIK_UNROLL
  for (int joint = kJoints - 1; joint >= 0; --joint) {
    const Lanes length = joint == 0 || joint == 2 ? axes.q2.s : splat(1);
    angles[joint] = half_tangent(turn_at(joint, wrist, axes), length);
  }
  GEOFIK_UNROLL
  for (int joint = kJoints - 1; joint >= 0; --joint) {
    angles[joint] = angle_of(turn_at(joint, wrist, axes), angles[joint]);
  }
}
