// Forward kinematics and the Jacobian, from the cosines and the sines of the joint angles.

/// Links 1 to 7 and the flange, in link0.
using Chain = std::array<Frame, kJoints + 1>;

/// A link from its parent's x, the y and z that the joint's fixed roll gives, and the joint's turn.
GEOFIK_INLINE Frame turned(const Vector& x, const Vector& y, const Vector& z, const Vector& origin,
                           Lanes c, Lanes s) {
  return {combined(c, x, s, y), combined(-s, x, c, y), copy(z), copy(origin)};
}

/// The same for a joint that is rolled by a quarter turn, one way or the other, from its parent.
GEOFIK_INLINE Frame rolled(const Frame& parent, int way, const Vector& origin, Lanes c, Lanes s) {
  return way > 0 ? turned(parent.x, parent.z, negated(parent.y), origin, c, s)
                 : turned(parent.x, negated(parent.z), parent.y, origin, c, s);
}

GEOFIK_INLINE Vector moved(const Vector& point, double length, const Vector& way) {
  return sum(point, scaled(splat(length), way));
}

GEOFIK_INLINE Frame flange_of(const Frame& link7) {
  return {copy(link7.x), copy(link7.y), copy(link7.z), moved(link7.origin, kFlangeOffset, link7.z)};
}

/// Of a stock arm.
GEOFIK_INLINE Chain chain_of(const Lanes* c, const Lanes* s) {
  const Lanes zero = {}, one = splat(1);
  const Frame l1 = {
      {c[0], s[0], zero}, {-s[0], c[0], zero}, {zero, zero, one}, {zero, zero, splat(kD1)}};
  const Frame l2 = rolled(l1, -1, l1.origin, c[1], s[1]);
  const Frame l3 = rolled(l2, 1, moved(l2.origin, -kD3, l2.y), c[2], s[2]);
  const Frame l4 = rolled(l3, 1, moved(l3.origin, kA4, l3.x), c[3], s[3]);
  const Frame l5 = rolled(l4, -1, moved(moved(l4.origin, -kA4, l4.x), kD5, l4.y), c[4], s[4]);
  const Frame l6 = rolled(l5, 1, l5.origin, c[5], s[5]);
  const Frame l7 = rolled(l6, 1, moved(l6.origin, kA7, l6.x), c[6], s[6]);
  return {copy(l1), copy(l2), copy(l3), copy(l4), copy(l5), copy(l6), copy(l7), flange_of(l7)};
}

/// Of an arm with any joint origins.
inline Chain chain_of(const Origins& origins, const Lanes* c, const Lanes* s) {
  Chain link;
  for (int j = 0; j < kJoints; ++j) {
    const Frame joint = j ? composed(link[j - 1], origins[j]) : frame_of(origins[0]);
    link[j] = turned(joint.x, joint.y, joint.z, joint.origin, c[j], s[j]);
  }
  link[7] = flange_of(link[6]);
  return link;
}

/// One joint's column of a Jacobian. `lever` goes from a point of the axis to the tip.
GEOFIK_INLINE void take_screw(int joint, const Vector& axis, const Vector& lever, Lanes* jacobian) {
  const Vector linear = cross(axis, lever);
  const Lanes entries[] = {linear.x, linear.y, linear.z, axis.x, axis.y, axis.z};
  GEOFIK_UNROLL
  for (int row = 0; row < 6; ++row) jacobian[row * kJoints + joint] = entries[row];
}

GEOFIK_INLINE void take_jacobian(const Chain& chain, const Vector& tip, Lanes* jacobian) {
  GEOFIK_UNROLL
  for (int joint = 0; joint < kJoints; ++joint) {
    take_screw(joint, chain[joint].z, difference(tip, chain[joint].origin), jacobian);
  }
}
