// What can be said about the self-motion between the samples of a cell.

constexpr int kVectors = kSamples / kLanes;
constexpr unsigned kAllSegments = (1u << kSegments) - 1;

/// One value per sample, or per segment that starts there.
using Series = Lanes[kVectors];

GEOFIK_INLINE void load_series(const double* values, Series& series) {
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) series[v] = load(values + v * kLanes);
}

/// The entries that follow those of vector v. The series' last entry has none, and gets its first.
GEOFIK_INLINE Lanes following(const Series& series, int v) {
  return shifted(series[v], series[(v + 1) % kVectors]);
}

GEOFIK_INLINE void differentiate(const Series& series, Series& differences) {
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) differences[v] = following(series, v) - series[v];
}

/// The largest second and third differences over a group of rows. Entry i begins at sample i.
struct Roughness {
  Series bend, jerk;
};

GEOFIK_INLINE void measure_row(int row, Cell& cell, Roughness& roughness) {
  Series values, steps, bends, jerks;
  load_series(cell.value[row], values);
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    steps[v] = wrapped(following(values, v) - values[v]);
    store(cell.step[row] + v * kLanes, steps[v]);
    store(cell.inverse[row] + v * kLanes, 1.0 / (steps[v] + kNudge));
  }
  differentiate(steps, bends);
  differentiate(bends, jerks);
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    roughness.bend[v] = maximum(roughness.bend[v], magnitude(bends[v]));
    roughness.jerk[v] = maximum(roughness.jerk[v], magnitude(jerks[v]));
  }
}

/// Vector v of the series with entry i taken from entry order[i].
GEOFIK_INLINE Lanes picked(const Series& series, const int (&order)[kSamples], int v) {
  alignas(64) double entries[kSamples];
  GEOFIK_UNROLL
  for (int i = 0; i < kVectors; ++i) store(entries + i * kLanes, series[i]);
  Lanes result = {};
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) result[lane] = entries[order[v * kLanes + lane]];
  return result;
}

constexpr int kNearestBend[kSamples] = {0, 1, 2, 3, 4, 5, 5, 5};

/// A parabola strays from a chord by an eighth of its second difference.
constexpr double kBendShare = 0.15;

/// What the samples do not resolve shows in the third differences, though not always in those of
/// the row that it bends most. The outer segments, with samples on one side only, get more.
GEOFIK_INLINE Lanes unresolved(const Roughness& roughness, int v) {
  constexpr int kBefore[kSamples] = {0, 0, 0, 1, 2, 3, 3, 3};
  constexpr int kAround[kSamples] = {0, 0, 1, 2, 3, 4, 4, 4};
  constexpr int kAfter[kSamples] = {1, 1, 2, 3, 4, 4, 4, 4};
  constexpr double kShare[kSamples] = {1, 0.35, 0.35, 0.35, 0.35, 0.35, 1, 0};
  const Lanes sides =
      maximum(picked(roughness.jerk, kBefore, v), picked(roughness.jerk, kAfter, v));
  return load(kShare + v * kLanes) * maximum(sides, picked(roughness.jerk, kAround, v));
}

/// The second differences of the direction of axis 3.
GEOFIK_INLINE void axis_bends(const Cell& cell, Series& total) {
  GEOFIK_UNROLL
  for (int axis = 0; axis < 2; ++axis) {
    Series values, steps, bends;
    load_series(cell.axis3[axis], values);
    differentiate(values, steps);
    differentiate(steps, bends);
    GEOFIK_UNROLL
    for (int v = 0; v < kVectors; ++v) total[v] = (axis ? total[v] : Lanes{}) + magnitude(bends[v]);
  }
}

/// A chord leaves the pose by an eighth of this at most. Near a flat shoulder, q1 and q3 may move
/// a long way against each other at little cost.
GEOFIK_INLINE Lanes chord_error(const Cell& cell, int first, Lanes sin_q2) {
  const Lanes step1 = load(cell.step[0] + first), step2 = magnitude(load(cell.step[1] + first));
  const Lanes step3 = flipped(load(cell.step[2] + first), kPi / 2 - load(cell.value[1] + first));
  Lanes length = step2 + magnitude(step1 + step3);
  GEOFIK_UNROLL
  for (int joint = 3; joint < kJoints; ++joint) length += magnitude(load(cell.step[joint] + first));
  return length * length + 2.0 * magnitude(step1) * (step2 + magnitude(step1) * sin_q2);
}

/// Fills in the chords between the samples, and how far the curve may stray from them.
GEOFIK_INLINE void measure(int rows, Cell& cell) {
  Roughness wrist = {}, shoulder = {};
  for (int row = 3; row < rows; ++row) measure_row(row, cell, wrist);
  for (int row = 0; row < 3; ++row) measure_row(row, cell, shoulder);
  Series sin_q2, bends;
  load_series(cell.sin_q2, sin_q2);
  axis_bends(cell, bends);
  unsigned exact = 0, flat = 0;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const int first = v * kLanes;
    const Lanes wrist_doubt = unresolved(wrist, v);
    const Lanes wrist_slack = kBendShare * picked(wrist.bend, kNearestBend, v) + wrist_doubt;
    const Lanes shoulder_slack = kBendShare * picked(shoulder.bend, kNearestBend, v) +
                                 maximum(wrist_doubt, unresolved(shoulder, v));
    // If axis 3 can have passed round axis 1, then joints 1 and 3 can have turned unseen, and q2
    // can have dipped to zero.
    const Lanes lower = minimum(sin_q2[v], following(sin_q2, v));
    const Lanes higher = maximum(sin_q2[v], following(sin_q2, v));
    const Lanes stray = picked(bends, kNearestBend, v) * 0.5;
    const Lanes step1 = magnitude(load(cell.step[0] + first));
    const Mask unseen = (stray > lower) | (step1 > 1.0);
    // Short of that, they make most of their step at the flatter end.
    const Lanes lopsided = (higher - lower) / higher;
    const Lanes turn_slack = shoulder_slack + step1 * lopsided * lopsided;
    store(cell.slack[kWristSlack] + first, wrist_slack);
    store(cell.slack[kTurnSlack] + first, unseen ? splat(kUnknown) : turn_slack);
    store(cell.slack[kLiftSlack] + first, unseen ? higher + stray + wrist_doubt : shoulder_slack);
    exact |= lane_bits(chord_error(cell, first, higher) <= kExactChord * kExactChord) << first;
    flat |= lane_bits(sin_q2[v] <= 1e-11) << first;
  }
  cell.exact = exact & kAllSegments;
  cell.flat = flat;
}

/// Sums over rows, for one vector of segments. Along a chord, the squared distance from the seed
/// is constant + 2 linear x + quadratic x^2, for x from 0 to 1.
struct Tally {
  Lanes from, to;
  Lanes sample_excess, segment_excess;  // beyond the region
  Lanes extent;                         // from the middle of a range
  Lanes distance2, constant, linear, quadratic, slack2;
};

template <bool with_distance>
GEOFIK_INLINE void tally_row(const Region& region, const Cell& cell, int row, int first,
                             double sign, double shift, Lanes slack, Tally& tally) {
  const double half_width = region.half_width[row];
  const Lanes value = wrapped(sign * load(cell.value[row] + first) + (shift - region.middle[row]));
  const Lanes step = sign * load(cell.step[row] + first);
  const Lanes extent = maximum(magnitude(value), magnitude(value + step)) + slack;
  tally.sample_excess = maximum(tally.sample_excess, magnitude(value) - half_width);
  tally.segment_excess = maximum(tally.segment_excess, extent - half_width);
  // A segment that may wrap round into the range from its other end says nothing in this row.
  const Mask silent = extent >= kTurn - half_width;
  const Lanes inverse = sign * load(cell.inverse[row] + first);
  const Lanes reach = (half_width + slack + keep_if(silent, splat(kUnknown))) * magnitude(inverse);
  tally.from = maximum(tally.from, -value * inverse - reach);
  tally.to = minimum(tally.to, reach - value * inverse);
  if (!with_distance) return;
  const Lanes offset = value - region.seed[row], weighted = region.weight[row] * offset;
  const Lanes counted = drop_if(silent, splat(region.weight[row])), pull = counted * offset;
  tally.extent = maximum(tally.extent, extent);
  tally.distance2 += weighted * offset;
  tally.constant += pull * offset;
  tally.linear += pull * step;
  tally.quadratic += counted * step * step;
  tally.slack2 += counted * slack * slack;
}

template <bool with_distance>
GEOFIK_INLINE void judge_branch(const Region& region, const Cell& cell, int first, int branch,
                                const Tally& wrist, Verdict& verdict) {
  // Below this slack a polynomial through eight samples finds a minimum to about 1e-7 rad.
  constexpr double kSmooth = 2e-3;
  const Lanes turn_slack = load(cell.slack[kTurnSlack] + first);
  const Lanes lift_slack = load(cell.slack[kLiftSlack] + first);
  Tally tally = {wrist.from,      wrist.to,        wrist.sample_excess, wrist.segment_excess,
                 wrist.extent,    wrist.distance2, wrist.constant,      wrist.linear,
                 wrist.quadratic, wrist.slack2};
  tally_row<with_distance>(region, cell, 0, first, 1, branch * kPi, turn_slack, tally);
  tally_row<with_distance>(region, cell, 1, first, branch ? -1 : 1, 0, lift_slack, tally);
  tally_row<with_distance>(region, cell, 2, first, 1, branch * kPi, turn_slack, tally);
  store(verdict.from + first, tally.from);
  store(verdict.to + first, tally.to);
  verdict.samples_inside |= lane_bits(tally.sample_excess <= 0.0) << first;
  verdict.possible |= lane_bits(tally.from <= tally.to) << first & kAllSegments;
  verdict.inside |= lane_bits(tally.segment_excess <= 0.0) << first & kAllSegments;
  if (!with_distance) return;
  const Lanes x =
      minimum(maximum(-tally.linear / (tally.quadratic + kNudge), tally.from), tally.to);
  const Lanes least2 = tally.constant + x * (2.0 * tally.linear + x * tally.quadratic);
  store(verdict.distance2 + first, tally.distance2);
  store(verdict.bound + first, root_or_zero(least2) - square_root(tally.slack2));
  // The samples' distances jump where a joint wraps round.
  const Lanes slack = maximum(turn_slack, load(cell.slack[kWristSlack] + first));
  verdict.rough |= lane_bits((slack > kSmooth) | (tally.extent > kPi)) << first & kAllSegments;
}

template <bool with_distance>
GEOFIK_INLINE void judge_cell(const Region& region, unsigned branches, const Cell& cell,
                              Verdict* verdicts) {
  for (int first = 0; first < kSamples; first += kLanes) {
    const Lanes zero = {}, slack = load(cell.slack[kWristSlack] + first);
    Tally wrist = {zero, splat(1), zero, zero, zero, zero, zero, zero, zero, zero};
    GEOFIK_UNROLL
    for (int row = 3; row < kRows; ++row) {
      if (row == kPlaneRow && (with_distance || region.rows < kRows)) break;
      tally_row<with_distance>(region, cell, row, first, 1, 0, slack, wrist);
    }
    if (branches & 1) judge_branch<with_distance>(region, cell, first, 0, wrist, verdicts[0]);
    if (branches & 2) judge_branch<with_distance>(region, cell, first, 1, wrist, verdicts[1]);
  }
}

/// Judges a sampled cell on the shoulder branches in the mask, one verdict per branch.
inline void judge(const Region& region, unsigned branches, Cell& cell, Verdict* verdicts) {
  measure(region.rows, cell);
  for (Verdict* verdict : {verdicts, verdicts + 1}) {
    verdict->samples_inside = verdict->possible = verdict->inside = verdict->rough = 0;
  }
  if (region.has_seed) return judge_cell<true>(region, branches, cell, verdicts);
  judge_cell<false>(region, branches, cell, verdicts);
}
