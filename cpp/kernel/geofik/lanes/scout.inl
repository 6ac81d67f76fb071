// Quick looks at the self-motion, in single precision.

/// What sample() and judge() do together, between two parameters of a piece.
inline Real scout(const Orbit& orbit, const Piece& piece, double first, double last,
                  const Region& region, unsigned branches, Real ceiling, Cell& cell,
                  Verdict* verdicts) {
  for (int index = 0; index < kSamples; index += kLanes) {
    const Lanes u = splat(first) + splat((last - first) * (1.0 / kSegments)) * counted_from(index);
    sample_vector(orbit, wrist_at(orbit, piece, u), index, cell);
  }
  measure(kJoints, cell);
  judge_cell<true>(region, branches, cell, verdicts);
  Lanes least2 = splat(kInfinity);
  for (int branch = 0; branch < 2; ++branch) {
    if (!(branches >> branch & 1)) continue;
    for (int index = 0; index < kSamples; index += kLanes)
      least2 = minimum(load(verdicts[branch].reached2 + index), least2);
  }
  Real least = least2[0];
  for (int lane = 1; lane < kLanes; ++lane) least = std::min(least, least2[lane]);
  ceiling = std::min<Real>(ceiling, std::sqrt(least) + Real(kScoutError));
  for (int branch = 0; branch < 2; ++branch) {
    if (!(branches >> branch & 1)) {
      verdicts[branch].possible = 0;
      continue;
    }
    unsigned near = 0;
    for (int index = 0; index < kSamples; index += kLanes)
      near |= lane_bits(load(verdicts[branch].bound + index) <= ceiling) << index;
    verdicts[branch].possible &= near;
  }
  return ceiling;
}

/// How far a joint is from the seed at least, while it stays within `half` of `middle`.
GEOFIK_INLINE Lanes least_square(const Region& region, int joint, Lanes middle, Lanes half) {
  const Lanes value = wrapped(middle - region.middle[joint]);
  const Lanes beyond_seam = value - flipped(splat(kTurn), value);
  const Mask wraps = magnitude(beyond_seam) - half <= region.half_width[joint];
  const Real scale = region.scale[joint], seed = region.seed[joint];
  const Lanes gap = minimum(magnitude(scale * value - seed),
                            magnitude(scale * (wraps ? beyond_seam : value) - seed));
  const Lanes least = maximum(gap - scale * half, Lanes{});
  return least * least;
}

GEOFIK_INLINE Lanes arccosine(Lanes c) {
  const Turn turn = {c, root_or_zero((1 - c) * (1 + c))};
  return angle_of(turn, half_tangent(turn, splat(1)));
}

/// Bounds each piece's distance from below by the ranges of q4, q5 and q7, which need no samples.
/// `bounds` has room for whole vectors.
inline void bound_pieces(const Orbit& orbit, const Piece* pieces, int count, const Region& region,
                         Real* bounds) {
  constexpr Real kStretchedQ4 = -0.46700242, kRoundOff = 2e-3;  // of an arccosine near 0
  const Turn phi = {splat(orbit.phi_cos), splat(orbit.phi_sin)};
  const Lanes phi_angle = angle_of(phi, half_tangent(phi, splat(1)));
  for (int first = 0; first < count; first += kLanes) {
    Real fields[5][kLanes] = {};
    for (int lane = 0; lane < std::min(kLanes, count - first); ++lane) {
      const Piece& piece = pieces[first + lane];
      fields[0][lane] = piece.first_c, fields[1][lane] = piece.last_c,
      fields[2][lane] = piece.q5_middle;
      fields[3][lane] = piece.side_sign, fields[4][lane] = piece.elbow_sign;
    }
    const Lanes low = load(fields[0]), high = load(fields[1]);
    const Lanes psi[] = {arccosine(low), arccosine(high)};
    const Lanes bend[] = {arccosine(orbit.bend_mean + orbit.bend_swing * low),
                          arccosine(orbit.bend_mean + orbit.bend_swing * high)};
    const Lanes square =
        least_square(region, 3, 0.5 * load(fields[4]) * (bend[0] + bend[1]) + kStretchedQ4,
                     0.5 * (bend[0] - bend[1]) + kRoundOff) +
        least_square(region, 4, load(fields[2]), splat(kPi / 4 + kRoundOff)) +
        least_square(region, 6, 0.5 * load(fields[3]) * (psi[0] + psi[1]) - phi_angle,
                     0.5 * (psi[0] - psi[1]) + kRoundOff);
    store(bounds + first, square_root(square));
  }
}
