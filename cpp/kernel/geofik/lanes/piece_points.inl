// Joints 4 to 7 at a parameter of a piece of the self-motion.

using Orbit = BasicOrbit<Real>;

GEOFIK_INLINE Frame flange_of(const Orbit& orbit) {
  const auto& f = orbit.flange;
  return {{splat(f[0][0]), splat(f[0][1]), splat(f[0][2])},
          {splat(f[1][0]), splat(f[1][1]), splat(f[1][2])},
          {splat(f[2][0]), splat(f[2][1]), splat(f[2][2])},
          {Lanes{}, Lanes{}, Lanes{}}};
}

/// The end of a piece that a point is reckoned from. Every square root's argument is that end's
/// exact value plus an increment, so the curve is smooth to round-off at the folds and the pieces
/// meet there.
struct Base {
  Lanes c, c_below_one, c_above_minus, below_one, above_minus, bend_sine, offset, across2;
  Lanes to_middle;  // of the piece, in c
  Lanes elbow_sign, side_sign, across_sign;
};

GEOFIK_INLINE Base base_of(const Piece& piece, const Mask& second) {
  const Anchor &a = piece.ends[0], &b = piece.ends[1];
  const double half = 0.5 * (b.c - a.c);
  return {second ? splat(b.c) : splat(a.c),
          second ? splat(1 - b.c) : splat(1 - a.c),
          second ? splat(1 + b.c) : splat(1 + a.c),
          second ? splat(b.below_one) : splat(a.below_one),
          second ? splat(b.above_minus) : splat(a.above_minus),
          second ? splat(b.bend_sine) : splat(a.bend_sine),
          second ? splat(b.offset) : splat(a.offset),
          second ? splat(b.across2) : splat(a.across2),
          second ? -splat(half) : splat(half),
          splat(piece.elbow_sign),
          splat(piece.side_sign),
          splat(piece.across_sign)};
}

/// A point of a piece, as far as the elbow and joint 7 fix it.
struct Spot {
  Turn psi, bend;
  Lanes offset, across2, across_sign;
};

/// `toward` is the piece's parameter, with the sign that makes it 1 at the base.
GEOFIK_INLINE Spot spot_at(const Orbit& orbit, const Base& base, Lanes toward) {
  const Lanes remaining = 1.0 - toward, radius = splat(orbit.radius);
  const Lanes dc = base.to_middle * remaining * remaining / (1.0 + toward * toward);
  const Lanes sine = root_or_zero((base.c_below_one - dc) * (base.c_above_minus + dc));
  const Lanes end_x = 1.0 - base.below_one, dx = splat(orbit.bend_swing) * dc;  // cos(bend)
  const Lanes bend_sine = root_or_zero((base.below_one - dx) * (base.above_minus + dx));

  const Lanes both = bend_sine + base.bend_sine;
  const Lanes quotient = -dx * (2.0 * end_x + dx) / (both + kNudge);
  const Lanes dsine = maximum(minimum(quotient, both), -both);
  const Lanes doffset = kOffsetCos * dx + (kOffsetSin * base.elbow_sign) * dsine;
  const Lanes across2 = base.across2 + (radius * radius) * dc * (2.0 * base.c + dc) +
                        doffset * (2.0 * base.offset + doffset);
  return {{base.c + dc, base.side_sign * sine},
          {end_x + dx, base.elbow_sign * bend_sine},
          base.offset + doffset,
          across2,
          base.across_sign};
}

GEOFIK_INLINE Spot spot_at(const Orbit& orbit, const Piece& piece, Lanes u) {
  return spot_at(orbit, base_of(piece, u >= 0.0), magnitude(u));
}

GEOFIK_INLINE Wrist wrist_at(const Orbit& orbit, const Spot& spot) {
  const Lanes across = spot.across_sign * root_or_zero(spot.across2), radius = splat(orbit.radius);
  const Turn &psi = spot.psi, q4 = elbow_of(spot.bend),
             phi = {splat(orbit.phi_cos), splat(orbit.phi_sin)};
  // Floats are not used where the offset vanishes, so they need no square root for q5.
  const Lanes side = radius * psi.s, scale = 1.0 / spot.offset;
  return {copy(q4),
          kIsExact ? q5_of(across, side, spot.offset) : Turn{across * scale, side * scale},
          q6_of(q4, across, radius * psi.c, splat(orbit.height)),
          {psi.c * phi.c + psi.s * phi.s, psi.s * phi.c - psi.c * phi.s},
          Lanes{}};
}

GEOFIK_INLINE Wrist wrist_at(const Orbit& orbit, const Piece& piece, Lanes u) {
  return wrist_at(orbit, spot_at(orbit, piece, u));
}
