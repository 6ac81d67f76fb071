// The branches with one of q4, q6 and q7 locked. The names are those of geometry.inl.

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

/// Joint 7 from P and Z, and the direction (x, y) of S about axis 7.
GEOFIK_INLINE Turn q7_of(Lanes along, Lanes side, Lanes x, Lanes y) {
  return direction(along * x + side * y, side * x - along * y);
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
  const Turn bend = bend_of(q4);
  const Crossing at = crossing_of(target, bend, side_sign);
  return closed_wrist(bend, at.q7, at.along, at.side, target.shoulder.z, across_sign, at.margin);
}

/// With q6 locked, the two elbows are equally far from this bend, on either side. It has no unit
/// length.
GEOFIK_INLINE Turn pivot_of(const Turn& q6) {
  return {kOffsetSin - q6.s * kAlongPerCos, splat(-kOffsetCos)};
}

/// W = sin(q6) (a7 + P) - cos(q6) h is linear in the cosine and sine of the bend for every q6, so
/// parallel axes 5 and 7 need no case of their own.
GEOFIK_INLINE Wrist wrist_with_q6(const Target& target, const Turn& q6, Lanes elbow_sign,
                                  Lanes side_sign) {
  const Lanes height = target.shoulder.z;
  const Lanes a = pivot_of(q6).c, b = pivot_of(q6).s;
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

GEOFIK_INLINE Lanes cosine_from_middle(const CosineLimits& limits, int joint, const Turn& turn) {
  return turn.c * limits.middle_cos[joint] + turn.s * limits.middle_sin[joint];
}

/// The seven joints with q2 >= 0, and then the three of the other shoulder branch.
using Angles = Lanes[kJoints + 3];

/// A shoulder joint's angle on the other shoulder branch.
GEOFIK_INLINE Lanes mirrored_angle(int joint, Lanes angle) {
  return joint == 1 ? -angle : angle - flipped(splat(kPi), angle);
}
