// Branch-free elementary functions on `Lanes`, which is a double or a vector of them.

GEOFIK_INLINE Lanes splat(double x) { return x - Lanes{}; }
GEOFIK_INLINE Lanes root_or_zero(Lanes x) { return square_root(maximum(x, Lanes{})); }

/// To the nearest whole number: the sum has no bits left for a fraction.
GEOFIK_INLINE Lanes rounded(Lanes x) {
  constexpr double kShift = 6755399441055744.0;  // 1.5 * 2^52
  return (x + kShift) - kShift;
}

/// The same angle in [-pi, pi].
GEOFIK_INLINE Lanes wrapped(Lanes angle) { return angle - kTurn * rounded(angle * (1 / kTurn)); }

/// The same angle within half a turn of `middle`; untouched if it already is.
GEOFIK_INLINE Lanes wrapped_about(Lanes angle, double middle) {
  return angle - kTurn * rounded((angle - middle) * (1 / kTurn));
}

/// An angle as its cosine and sine.
struct Turn {
  Lanes c, s;
};

/// Keeps a direction defined when both its components vanish.
constexpr double kNudge = 1e-100;

GEOFIK_INLINE Turn direction(Lanes x, Lanes y) {
  x += kNudge;
  const Lanes scale = 1.0 / square_root(x * x + y * y);
  return {x * scale, y * scale};
}

/// The first half of atan2, for a turn of known length: the tangent of half its angle from the
/// nearest axis. A caller with many angles takes these first, so that the divisions overlap.
GEOFIK_INLINE Lanes half_tangent(const Turn& turn, Lanes length) {
  const Lanes x = magnitude(turn.c), y = magnitude(turn.s);
  return minimum(x, y) / (length + maximum(x, y));
}

/// The second half, good to 2e-15. The polynomials in this file are Chebyshev fits.
GEOFIK_INLINE Lanes angle_of(const Turn& turn, Lanes tangent) {
  const Lanes z = tangent * tangent, z2 = z * z, z4 = z2 * z2;
  const Lanes series = (-0.666666666666665 + z * 0.39999999999796814) +
                       z2 * (-0.2857142853219324 + z * 0.22222219273068722) +
                       z4 * ((-0.18181705114352098 + z * 0.153821103167863) +
                             z2 * (-0.13299227390583338 + z * 0.11472664331815286) +
                             z4 * (-0.08966669244545772 + z * 0.04550105398672334));
  const Lanes from_diagonal = (2.0 * tangent - kPi / 4) + (tangent * z) * series;
  const Lanes from_y_axis = flipped(from_diagonal, magnitude(turn.c) - magnitude(turn.s)) - kPi / 4;
  return flipped(flipped(from_y_axis, turn.c) + kPi / 2, turn.s);
}

/// Cosine and sine to 3e-16, for angles up to 1e6.
GEOFIK_INLINE Turn turn_of(Lanes angle) {
  const Lanes quarters = rounded(angle * (2 / kPi));
  const Lanes x = (angle - quarters * 1.5707963267341256) - quarters * 6.077100506506192e-11;
  const Lanes z = x * x, z2 = z * z, z4 = z2 * z2;
  const Lanes s = x + (x * z) * ((-0.16666666666666666 + z * 0.008333333333330948) +
                                 z2 * (-0.00019841269836758574 + z * 2.755731610255244e-06) +
                                 z4 * (-2.5051131845003624e-08 + z * 1.5918129294866608e-10));
  const Lanes c = 1.0 + z * ((-0.5 + z * 0.04166666666666664) +
                             z2 * (-0.0013888888888880775 + z * 2.480158729369346e-05) +
                             z4 * ((-2.7557315566341895e-07 + z * 2.0875886738047052e-09) +
                                   z2 * -1.1367998654022494e-11));
  const Lanes quarter = quarters - 4.0 * rounded(quarters * 0.25);  // -2 to 2
  const Lanes quarter_cos = 1.0 - magnitude(quarter);
  const Lanes quarter_sin = quarter * (1.0 + quarter_cos);
  return {c * quarter_cos - s * quarter_sin, s * quarter_cos + c * quarter_sin};
}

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
