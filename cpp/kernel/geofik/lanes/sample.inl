// Samples of the self-motion, and the sines that ordinary code asks for.

GEOFIK_INLINE Lanes nearer_end(const Mask& second, const Piece& piece, double Anchor::* field) {
  return second ? splat(piece.ends[1].*field) : splat(piece.ends[0].*field);
}

/// A point of a piece. Every square root's argument is the nearer end's exact value plus an
/// increment, so the curve is smooth to round-off at the folds and the pieces meet there.
struct Place {
  Mask second;  // the nearer end is the second
  Lanes end_c, dc;
  Lanes sine;       // of q7 + phi
  Lanes end_x, dx;  // cos(bend)
  Lanes bend_sine;
};

GEOFIK_INLINE Place place_at(const Orbit& orbit, const Piece& piece, Lanes u) {
  const Mask second = u >= 0.0;
  const Lanes remaining = 1.0 - magnitude(u);
  const double half = 0.5 * (piece.ends[1].c - piece.ends[0].c);
  const Lanes dc = (second ? splat(-half) : splat(half)) * remaining * remaining / (1.0 + u * u);
  const Lanes end_c = nearer_end(second, piece, &Anchor::c);
  const Lanes dx = orbit.bend_swing * dc;
  const Lanes below = nearer_end(second, piece, &Anchor::below_one);
  const Lanes above = nearer_end(second, piece, &Anchor::above_minus);
  const Lanes bend_sine = root_or_zero((below - dx) * (above + dx));
  const Lanes sine = piece.side_sign * root_or_zero(((1.0 - end_c) - dc) * ((1.0 + end_c) + dc));
  return {second, end_c, dc, sine, 1.0 - below, dx, bend_sine};
}

GEOFIK_INLINE Wrist wrist_at(const Orbit& orbit, const Piece& piece, const Place& at) {
  const Lanes both = at.bend_sine + nearer_end(at.second, piece, &Anchor::bend_sine);
  const Lanes quotient = -at.dx * (2.0 * at.end_x + at.dx) / (both + kNudge);
  const Lanes dsine = maximum(minimum(quotient, both), -both);
  const Lanes end_offset = nearer_end(at.second, piece, &Anchor::offset);
  const Lanes doffset = kOffsetCos * at.dx + (kOffsetSin * piece.elbow_sign) * dsine;
  const Lanes across2 = nearer_end(at.second, piece, &Anchor::across2) +
                        (orbit.radius * orbit.radius) * at.dc * (2.0 * at.end_c + at.dc) +
                        doffset * (2.0 * end_offset + doffset);
  const Lanes across = piece.across_sign * root_or_zero(across2);

  const Lanes c = at.end_c + at.dc;
  const Turn q4 = elbow_of({at.end_x + at.dx, piece.elbow_sign * at.bend_sine});
  const Turn q7 = {c * orbit.phi_cos + at.sine * orbit.phi_sin,
                   at.sine * orbit.phi_cos - c * orbit.phi_sin};
  return {copy(q4), q5_of(across, orbit.radius * at.sine, end_offset + doffset),
          q6_of(q4, across, orbit.radius * c, splat(orbit.height)), copy(q7), Lanes{}};
}

GEOFIK_INLINE void sample_vector(const Orbit& orbit, const Wrist& wrist, int first, Cell& cell) {
  const Axes axes = axes_of(frame_of(orbit.wrist_in_link0), wrist);
  const Vector normal = {splat(orbit.plane_normal[0]), splat(orbit.plane_normal[1]),
                         splat(orbit.plane_normal[2])};
  store(cell.axis3[0] + first, axes.z3.x);
  store(cell.axis3[1] + first, axes.z3.y);
  store(cell.sin_q2 + first, axes.q2.s);
  store(cell.value[kPlaneRow] + first, dot(normal, elbow_from_shoulder(axes)));
  Lanes angles[kJoints];
  take_all_angles(wrist, axes, angles);
  GEOFIK_UNROLL
  for (int joint = 0; joint < kJoints; ++joint) store(cell.value[joint] + first, angles[joint]);
}

/// Fills the cell's samples from its parameters `u`; the first `count` at least.
inline void sample(const Orbit& orbit, const Piece& piece, int count, Cell& cell) {
  if (count <= kLanes) {
    return sample_vector(orbit, wrist_at(orbit, piece, place_at(orbit, piece, load(cell.u))), 0,
                         cell);
  }
  // Two vectors go stage by stage, so that the processor can overlap their long chains.
  for (int first = 0; first + kLanes < kSamples; first += 2 * kLanes) {
    const Place one = place_at(orbit, piece, load(cell.u + first));
    const Place other = place_at(orbit, piece, load(cell.u + first + kLanes));
    const Wrist one_wrist = wrist_at(orbit, piece, one),
                other_wrist = wrist_at(orbit, piece, other);
    sample_vector(orbit, one_wrist, first, cell);
    sample_vector(orbit, other_wrist, first + kLanes, cell);
  }
}

/// Cosines and sines of kMaxLanes angles.
inline void sines(const double* angles, double* cosine, double* sine) {
  GEOFIK_UNROLL
  for (int first = 0; first < kMaxLanes; first += kLanes) {
    const Turn turn = turn_of(load(angles + first));
    store(cosine + first, turn.c);
    store(sine + first, turn.s);
  }
}
