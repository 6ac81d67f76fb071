// Samples of the self-motion, and what can be said about the curve between them.

GEOFIK_INLINE Lanes nearer_end(Mask second, const Piece& piece, double Anchor::* field) {
  return second ? splat(piece.ends[1].*field) : splat(piece.ends[0].*field);
}

/// The wrist at parameter u. Every square root's argument is the nearer end's exact value plus an
/// increment, so the curve is smooth to round-off at the folds and the pieces meet there.
GEOFIK_INLINE Wrist wrist_at(const Orbit& orbit, const Piece& piece, Lanes u) {
  const Mask second = u >= 0.0;
  const Lanes remaining = 1.0 - magnitude(u);
  const double half = 0.5 * (piece.ends[1].c - piece.ends[0].c);
  const Lanes dc = (second ? splat(-half) : splat(half)) * remaining * remaining / (1.0 + u * u);
  const Lanes end_c = nearer_end(second, piece, &Anchor::c);
  const Lanes along = orbit.radius * (end_c + dc);
  const Lanes sine = piece.side_sign * root_or_zero(((1.0 - end_c) - dc) * ((1.0 + end_c) + dc));
  const Lanes side = orbit.radius * sine;

  const Lanes dx = orbit.bend_swing * dc;
  const Lanes end_below = nearer_end(second, piece, &Anchor::below_one);
  const Lanes end_sine = nearer_end(second, piece, &Anchor::bend_sine);
  const Lanes bend_sine =
      root_or_zero((end_below - dx) * (nearer_end(second, piece, &Anchor::above_minus) + dx));
  const Lanes end_x = 1.0 - end_below, both = bend_sine + end_sine;
  const Lanes dsine = maximum(minimum(-dx * (2.0 * end_x + dx) / (both + kNudge), both), -both);

  const Lanes end_offset = nearer_end(second, piece, &Anchor::offset);
  const Lanes doffset = kOffsetCos * dx + (kOffsetSin * piece.elbow_sign) * dsine;
  const Lanes across2 = nearer_end(second, piece, &Anchor::across2) +
                        doffset * (2.0 * end_offset + doffset) +
                        (orbit.radius * orbit.radius) * dc * (2.0 * end_c + dc);
  const Lanes across = piece.across_sign * root_or_zero(across2);

  const Turn q4 = elbow_of({end_x + dx, piece.elbow_sign * bend_sine});
  const Turn q7 = {(end_c + dc) * orbit.phi_cos + sine * orbit.phi_sin,
                   sine * orbit.phi_cos - (end_c + dc) * orbit.phi_sin};
  return {q4, q5_of(across, side, end_offset + doffset),
          q6_of(q4, across, along, splat(orbit.height)), q7, Lanes{}};
}

/// Fills the first `count` samples of the cell from its parameters `u`.
inline void sample(const Orbit& orbit, const Piece& piece, int count, Cell& cell) {
  // Stage by stage, so that the processor overlaps the long chains of several vectors.
  Wrist wrists[kSamples / kLanes];
  Turn turns[kSamples / kLanes][kJoints];
  const int vectors = (count + kLanes - 1) / kLanes;
  for (int v = 0; v < vectors; ++v) wrists[v] = wrist_at(orbit, piece, load(cell.u + v * kLanes));
  const Frame flange = frame_of(orbit.wrist_in_link0);
  const Vector normal = {splat(orbit.plane_normal[0]), splat(orbit.plane_normal[1]),
                         splat(orbit.plane_normal[2])};
  for (int v = 0; v < vectors; ++v) {
    const Wrist& wrist = wrists[v];
    const Axes axes = axes_of(flange, wrist);
    const Turn all[] = {axes.q1, axes.q2, axes.q3, wrist.q4, wrist.q5, wrist.q6, wrist.q7};
    GEOFIK_UNROLL
    for (int joint = 0; joint < kJoints; ++joint) turns[v][joint] = all[joint];
    store(cell.axis3[0] + v * kLanes, axes.z3.x);
    store(cell.axis3[1] + v * kLanes, axes.z3.y);
    store(cell.sin_q2 + v * kLanes, axes.q2.s);
    store(cell.value[kPlaneRow] + v * kLanes, dot(normal, elbow_from_shoulder(axes)));
  }
  for (int v = 0; v < vectors; ++v) {
    for (int joint = kJoints - 1; joint >= 0; --joint) {
      store(cell.value[joint] + v * kLanes, angle_of(turns[v][joint]));
    }
  }
}

constexpr int kVectors = kSamples / kLanes;
constexpr unsigned kAllSegments = (1u << kSegments) - 1;

/// One value per sample, or per segment that starts there.
struct Series {
  Lanes at[kVectors];
};

GEOFIK_INLINE Series series_of(const double* values) {
  Series series;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) series.at[v] = load(values + v * kLanes);
  return series;
}

/// The series with entry i taken from entry order[i]; the compiler turns this into shuffles.
GEOFIK_INLINE Series reordered(const Series& series, const int (&order)[kSamples]) {
  Series result = {};
  GEOFIK_UNROLL
  for (int i = 0; i < kSamples; ++i) {
    result.at[i / kLanes][i % kLanes] = series.at[order[i] / kLanes][order[i] % kLanes];
  }
  return result;
}

constexpr int kNext[kSamples] = {1, 2, 3, 4, 5, 6, 7, 7};

GEOFIK_INLINE Series steps_of(const Series& series) {
  Series steps = reordered(series, kNext);
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) steps.at[v] -= series.at[v];
  return steps;
}

/// How far a curve may stray from each chord, from the two nearest second differences. A parabola
/// strays an eighth of one, a kink a half, and a kink in an outer segment the whole.
GEOFIK_INLINE Series slack_of(const Series& steps) {
  constexpr int kBefore[kSamples] = {1, 0, 1, 2, 3, 4, 5, 5};
  constexpr int kAfter[kSamples] = {0, 1, 2, 3, 4, 5, 4, 4};
  constexpr double kShare[kSamples] = {1, 0.5, 0.5, 0.5, 0.5, 0.5, 1, 0};
  const Series bends = steps_of(steps);
  const Series before = reordered(bends, kBefore), after = reordered(bends, kAfter);
  Series slack;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    slack.at[v] =
        load(kShare + v * kLanes) * maximum(magnitude(before.at[v]), magnitude(after.at[v]));
  }
  return slack;
}

/// Fills in the chords between the samples.
GEOFIK_INLINE void measure(int rows, Cell& cell) {
  for (int row = 0; row < rows; ++row) {
    Series steps = steps_of(series_of(cell.value[row]));
    GEOFIK_UNROLL
    for (int v = 0; v < kVectors; ++v) steps.at[v] = wrapped(steps.at[v]);
    const Series slack = slack_of(steps);
    GEOFIK_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      const Lanes step = steps.at[v];
      store(cell.step[row] + v * kLanes, step);
      store(cell.inverse[row] + v * kLanes, 1.0 / (step + kNudge));
      store(cell.slack[row] + v * kLanes, magnitude(step) > 1.0 ? splat(kUnknown) : slack.at[v]);
    }
  }
  const Series sines = series_of(cell.sin_q2), next_sines = reordered(sines, kNext);
  const Series stray_x = slack_of(steps_of(series_of(cell.axis3[0])));
  const Series stray_y = slack_of(steps_of(series_of(cell.axis3[1])));
  cell.exact = cell.flat = 0;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const int first = v * kLanes;
    // If axis 3 can have passed round axis 1, joints 1 and 3 can have turned unseen.
    const Mask unseen = stray_x.at[v] + stray_y.at[v] > minimum(sines.at[v], next_sines.at[v]);
    for (double* slack : {cell.slack[0] + first, cell.slack[2] + first}) {
      store(slack, unseen ? splat(kUnknown) : load(slack));
    }
    // A chord leaves the pose by an eighth of `error` at most. Near a flat shoulder, q1 and q3
    // may move a long way against each other at little cost.
    const Lanes step1 = load(cell.step[0] + first), step2 = magnitude(load(cell.step[1] + first));
    const Lanes step3 = flipped(load(cell.step[2] + first), kPi / 2 - load(cell.value[1] + first));
    Lanes length = step2 + magnitude(step1 + step3);
    GEOFIK_UNROLL
    for (int joint = 3; joint < kJoints; ++joint)
      length += magnitude(load(cell.step[joint] + first));
    const Lanes race = magnitude(step1) * maximum(sines.at[v], next_sines.at[v]);
    const Lanes error = length * length + 2.0 * magnitude(step1) * (step2 + race);
    cell.exact |= lane_bits(error <= 4e-12) << first;
    cell.flat |= lane_bits(sines.at[v] <= 1e-11) << first;
  }
}

/// Sums over rows, for one vector of segments. Along a chord, the squared distance from the seed
/// is constant + 2 linear x + quadratic x^2, for x from 0 to 1.
struct Tally {
  Lanes from, to;
  Lanes constant, linear, quadratic, slack2;
  Lanes distance2;
  Lanes sample_excess, segment_excess;  // beyond the region
  Lanes roughness;
};

GEOFIK_INLINE void tally_row(const Region& region, const Cell& cell, int row, int first,
                             double sign, double shift, Tally& tally) {
  const double half_width = region.half_width[row], weight = region.weight[row];
  const Lanes value = wrapped(sign * load(cell.value[row] + first) + (shift - region.middle[row]));
  const Lanes from_seed = value - region.seed[row];
  tally.distance2 += weight * from_seed * from_seed;
  tally.sample_excess = maximum(tally.sample_excess, magnitude(value) - half_width);

  const Lanes step = sign * load(cell.step[row] + first), slack = load(cell.slack[row] + first);
  const Lanes center = wrapped(value + 0.5 * step), start = center - 0.5 * step;
  const Lanes extent = magnitude(center) + 0.5 * magnitude(step) + slack;
  tally.segment_excess = maximum(tally.segment_excess, extent - half_width);
  // Past half a turn the samples' distances jump; a little farther the segment may enter the
  // range from both ends, and then this row says nothing.
  tally.roughness = maximum(tally.roughness, extent > kPi ? splat(kUnknown) : slack);
  const Mask silent = extent >= kTurn - half_width;

  const Lanes inverse = sign * load(cell.inverse[row] + first);
  const Lanes reach = (silent ? splat(kUnknown) : half_width + slack) * magnitude(inverse);
  tally.from = maximum(tally.from, -start * inverse - reach);
  tally.to = minimum(tally.to, reach - start * inverse);
  const Lanes counted = drop_if(silent, splat(weight)), offset = start - region.seed[row];
  tally.constant += counted * offset * offset;
  tally.linear += counted * offset * step;
  tally.quadratic += counted * step * step;
  tally.slack2 += counted * slack * slack;
}

/// Judges a sampled cell on the shoulder branches in the mask, one verdict per branch.
inline void judge(const Region& region, unsigned branches, Cell& cell, Verdict* verdicts) {
  // Below this slack a polynomial through eight samples finds a minimum to about 1e-7 rad.
  constexpr double kSmooth = 1e-3;
  measure(region.rows, cell);
  unsigned rough[2] = {0, 0};
  for (int branch = 0; branch < 2; ++branch) {
    verdicts[branch].samples_inside = verdicts[branch].possible = verdicts[branch].inside = 0;
  }
  for (int first = 0; first < kSamples; first += kLanes) {
    Tally wrist = {};
    wrist.to = splat(1);
    for (int row = 3; row < region.rows; ++row) tally_row(region, cell, row, first, 1, 0, wrist);
    for (int branch = 0; branch < 2; ++branch) {
      if (!(branches >> branch & 1)) continue;
      Tally tally = wrist;
      tally_row(region, cell, 0, first, 1, branch * kPi, tally);
      tally_row(region, cell, 1, first, 1 - 2 * branch, 0, tally);
      tally_row(region, cell, 2, first, 1, branch * kPi, tally);
      const Lanes x =
          minimum(maximum(-tally.linear / (tally.quadratic + kNudge), tally.from), tally.to);
      const Lanes least2 = tally.constant + x * (2.0 * tally.linear + x * tally.quadratic);
      Verdict& verdict = verdicts[branch];
      store(verdict.distance2 + first, tally.distance2);
      store(verdict.bound + first, root_or_zero(least2) - square_root(tally.slack2));
      store(verdict.from + first, tally.from);
      store(verdict.to + first, tally.to);
      verdict.samples_inside |= lane_bits(tally.sample_excess <= 0.0) << first;
      verdict.possible |= lane_bits(tally.from <= tally.to) << first & kAllSegments;
      verdict.inside |= lane_bits(tally.segment_excess <= 0.0) << first & kAllSegments;
      rough[branch] |= lane_bits(tally.roughness > kSmooth) << first & kAllSegments;
    }
  }
  for (int branch = 0; branch < 2; ++branch) verdicts[branch].smooth = !rough[branch];
}
