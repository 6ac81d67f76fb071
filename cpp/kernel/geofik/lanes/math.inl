// Branch-free elementary functions on `Lanes`, which is a `Real` or a vector of them.

GEOFIK_INLINE Lanes splat(Real x) { return x - Lanes{}; }
GEOFIK_INLINE Lanes root_or_zero(Lanes x) { return square_root(maximum(x, Lanes{})); }

/// To the nearest whole number.
GEOFIK_INLINE Lanes rounded(Lanes x) { return (x + kWholeShift) - kWholeShift; }

/// The same angle in [-pi, pi].
GEOFIK_INLINE Lanes wrapped(Lanes angle) { return angle - kTurn * rounded(angle * (1 / kTurn)); }

/// The same angle within half a turn of `middle`; untouched if it already is.
GEOFIK_INLINE Lanes wrapped_about(Lanes angle, Real middle) {
  return angle - kTurn * rounded((angle - middle) * (1 / kTurn));
}

/// An angle as its cosine and sine.
struct Turn {
  Lanes c, s;
};

GEOFIK_INLINE Turn direction(Lanes x, Lanes y) {
  x += kNudge;
  const Lanes scale = 1.0 / square_root(x * x + y * y);
  return {x * scale, y * scale};
}

/// The first half of atan2, for a turn of known length: the tangent of half its angle from its
/// quadrant's diagonal. A caller with many angles takes these first, so that the divisions overlap.
GEOFIK_INLINE Lanes half_tangent(const Turn& turn, Lanes length) {
  const Lanes x = magnitude(turn.c), y = magnitude(turn.s);
  return (y - x) / (Real(1.41421356237309505) * length + (x + y));
}

/// The second half: turns the tangents into angles. Several go step by step together, as each
/// alone would keep the processor waiting.
template <int count>
GEOFIK_INLINE void finish_angles(const Turn* turns, Lanes* tangents) {
  Lanes z[count], series[count];
  GEOFIK_UNROLL
  for (int i = 0; i < count; ++i)
    z[i] = tangents[i] * tangents[i], series[i] = splat(kArctangent[0]);
  GEOFIK_UNROLL
  for (unsigned power = 1; power < sizeof kArctangent / sizeof(Real); ++power) {
    GEOFIK_UNROLL
    for (int i = 0; i < count; ++i) series[i] = series[i] * z[i] + kArctangent[power];
  }
  GEOFIK_UNROLL
  for (int i = 0; i < count; ++i) {
    const Lanes from_y_axis = tangents[i] * series[i] - kPi / 4;
    tangents[i] = flipped(flipped(from_y_axis, turns[i].c) + kPi / 2, turns[i].s);
  }
}

GEOFIK_INLINE Lanes angle_of(const Turn& turn, Lanes tangent) {
  finish_angles<1>(&turn, &tangent);
  return tangent;
}
