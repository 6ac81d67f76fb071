// Vectors and frames of `Lanes`.

struct Vector {
  Lanes x, y, z;
};

// GCC copies a whole struct of vectors through memory in 16-byte parts, which stalls every wider
// load that follows. Member by member, it stays in registers.
GEOFIK_INLINE Turn copy(const Turn& turn) { return {turn.c, turn.s}; }
GEOFIK_INLINE Vector copy(const Vector& v) { return {v.x, v.y, v.z}; }

GEOFIK_INLINE Vector combined(Lanes p, const Vector& a, Lanes q, const Vector& b) {
  return {p * a.x + q * b.x, p * a.y + q * b.y, p * a.z + q * b.z};
}
GEOFIK_INLINE Vector scaled(Lanes factor, const Vector& v) {
  return {factor * v.x, factor * v.y, factor * v.z};
}
GEOFIK_INLINE Vector negated(const Vector& a) { return {-a.x, -a.y, -a.z}; }
GEOFIK_INLINE Vector sum(const Vector& a, const Vector& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
GEOFIK_INLINE Vector difference(const Vector& a, const Vector& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
GEOFIK_INLINE Lanes dot(const Vector& a, const Vector& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
GEOFIK_INLINE Vector cross(const Vector& a, const Vector& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/// A pose by columns.
struct Frame {
  Vector x, y, z, origin;
};

GEOFIK_INLINE Frame copy(const Frame& f) {
  return {copy(f.x), copy(f.y), copy(f.z), copy(f.origin)};
}

GEOFIK_INLINE Vector column(const Pose& pose, int index) {
  return {splat(pose.m[0][index]), splat(pose.m[1][index]), splat(pose.m[2][index])};
}
GEOFIK_INLINE Frame frame_of(const Pose& pose) {
  return {column(pose, 0), column(pose, 1), column(pose, 2), column(pose, 3)};
}
GEOFIK_INLINE Vector rotated(const Frame& frame, const Vector& v) {
  const Vector level = combined(v.x, frame.x, v.y, frame.y);
  return {level.x + v.z * frame.z.x, level.y + v.z * frame.z.y, level.z + v.z * frame.z.z};
}
GEOFIK_INLINE Frame composed(const Frame& frame, const Pose& offset) {
  return {rotated(frame, column(offset, 0)), rotated(frame, column(offset, 1)),
          rotated(frame, column(offset, 2)), sum(frame.origin, rotated(frame, column(offset, 3)))};
}

/// Zero for a right-handed orthonormal frame; NaN in, NaN out.
GEOFIK_INLINE Lanes rotation_defect(const Frame& frame) {
  const Vector skew = difference(frame.z, cross(frame.x, frame.y));
  return magnitude(dot(frame.x, frame.x) - 1.0) + magnitude(dot(frame.y, frame.y) - 1.0) +
         magnitude(dot(frame.x, frame.y)) + magnitude(skew.x) + magnitude(skew.y) +
         magnitude(skew.z);
}

/// One Newton step toward the nearest rotation. Returns how far the columns were from orthonormal.
GEOFIK_INLINE Lanes orthonormalise(Frame& f) {
  const Lanes xx = dot(f.x, f.x) - 1, yy = dot(f.y, f.y) - 1, zz = dot(f.z, f.z) - 1;
  const Lanes xy = dot(f.x, f.y), xz = dot(f.x, f.z), yz = dot(f.y, f.z);
  f = {rotated(f, {1 - xx / 2, -xy / 2, -xz / 2}), rotated(f, {-xy / 2, 1 - yy / 2, -yz / 2}),
       rotated(f, {-xz / 2, -yz / 2, 1 - zz / 2}), copy(f.origin)};
  return maximum(
      maximum(maximum(magnitude(xx), magnitude(yy)), maximum(magnitude(zz), magnitude(xy))),
      maximum(magnitude(xz), magnitude(yz)));
}
