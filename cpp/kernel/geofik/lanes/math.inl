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

/// atan2 in two halves, so that a caller with many angles can overlap their divisions: the angle
/// is base + atan(ratio), with |ratio| <= tan(pi / 8).
struct Reduced {
  Lanes base, ratio;
};

GEOFIK_INLINE Reduced reduced(const Turn& turn) {
  const Lanes x = magnitude(turn.c), y = magnitude(turn.s);
  const Lanes high = maximum(x, y), low = minimum(x, y);
  const auto past_sixteenth = low > 0.41421356237309503 * high;
  const Lanes ratio = (low - keep_if(past_sixteenth, high)) / (high + keep_if(past_sixteenth, low));
  // Undoes the reflections about the diagonal, the y axis and the x axis.
  const Lanes from_diagonal = drop_if(past_sixteenth, splat(kPi / 4));
  const Lanes from_y_axis = kPi / 4 + flipped(from_diagonal, x - y);
  const Lanes base = kPi / 2 - flipped(from_y_axis, turn.c);
  return {flipped(base, turn.s), flipped(flipped(ratio, x - y), flipped(turn.c, turn.s))};
}

/// Good to 5e-16. The polynomials in this file are Chebyshev fits.
GEOFIK_INLINE Lanes angle_of(const Reduced& angle) {
  const Lanes a = angle.ratio, z = a * a, z2 = z * z, z4 = z2 * z2;
  const Lanes series = (-0.3333333333333325 + z * 0.19999999999898407) +
                       z2 * (-0.1428571426609662 + z * 0.11111109636534361) +
                       z4 * ((-0.09090852557176049 + z * 0.0769105515839315) +
                             z2 * (-0.06649613695291669 + z * 0.05736332165907643) +
                             z4 * (-0.04483334622272886 + z * 0.02275052699336167));
  return (angle.base + a) + (a * z) * series;
}

/// atan2(s, c), for any length but zero.
GEOFIK_INLINE Lanes angle_of(const Turn& turn) { return angle_of(reduced(turn)); }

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
