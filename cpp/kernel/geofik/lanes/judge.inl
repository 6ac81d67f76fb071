// What can be said about the self-motion between the samples of a cell.

using Region = BasicRegion<Real>;
using Verdict = BasicVerdict<Real>;

constexpr int kVectors = kSamples / kLanes;
constexpr unsigned kAllSegments = (1u << kSegments) - 1;

/// One value per sample, or per segment that starts there.
using Series = Lanes[kVectors];

GEOFIK_INLINE void load_series(const Real* values, Series& series) {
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

GEOFIK_INLINE void add_roughness(const Series& steps, Roughness& roughness) {
  Series bends, jerks;
  differentiate(steps, bends);
  differentiate(bends, jerks);
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    roughness.bend[v] = maximum(roughness.bend[v], magnitude(bends[v]));
    roughness.jerk[v] = maximum(roughness.jerk[v], magnitude(jerks[v]));
  }
}

GEOFIK_INLINE void measure_row(int row, Cell& cell, Roughness& roughness) {
  Series values, steps;
  load_series(cell.value[row], values);
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    steps[v] = wrapped(following(values, v) - values[v]);
    store(cell.step[row] + v * kLanes, steps[v]);
    store(cell.inverse[row] + v * kLanes, 1.0 / (steps[v] + kNudge));
  }
  add_roughness(steps, roughness);
}

/// Vector v of the series with entry i taken from entry order[i].
GEOFIK_INLINE Lanes picked(const Series& series, const int (&order)[kSamples], int v) {
  alignas(64) Real entries[kSamples];
  GEOFIK_UNROLL
  for (int i = 0; i < kVectors; ++i) store(entries + i * kLanes, series[i]);
  Lanes result = {};
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) result[lane] = entries[order[v * kLanes + lane]];
  return result;
}

constexpr int kNearestBend[kSamples] = {0, 1, 2, 3, 4, 5, 5, 5};

/// A parabola strays from a chord by an eighth of its second difference.
constexpr Real kBendShare = 0.15;

/// What the samples do not resolve shows in the third differences, though not always in those of
/// the row that it bends most. The outer segments, with samples on one side only, get more.
GEOFIK_INLINE Lanes unresolved(const Roughness& roughness, int v) {
  constexpr int kBefore[kSamples] = {0, 0, 0, 1, 2, 3, 3, 3};
  constexpr int kAround[kSamples] = {0, 0, 1, 2, 3, 4, 4, 4};
  constexpr int kAfter[kSamples] = {1, 1, 2, 3, 4, 4, 4, 4};
  constexpr Real kShare[kSamples] = {1, 0.35, 0.35, 0.35, 0.35, 0.35, 1, 0};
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
  GEOFIK_UNROLL
  for (int row = 3; row < kRows; ++row) {
    if (row < kJoints || rows == kRows) measure_row(row, cell, wrist);
  }
  GEOFIK_UNROLL
  for (int row = 0; row < 3; ++row) measure_row(row, cell, shoulder);
  Series sin_q2, bends;
  load_series(cell.sin_q2, sin_q2);
  axis_bends(cell, bends);
  unsigned exact = 0, flat = 0;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const int first = v * kLanes;
    const Lanes wrist_doubt = unresolved(wrist, v) + kNoise;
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
    Lanes turn_slack = shoulder_slack + step1 * lopsided * lopsided;
    if (!kIsExact) turn_slack += kNoise / (lower + kNoise);
    store(cell.slack[kWristSlack] + first, wrist_slack);
    store(cell.slack[kTurnSlack] + first, unseen ? splat(kUnknown) : turn_slack);
    store(cell.slack[kLiftSlack] + first, unseen ? higher + stray + wrist_doubt : shoulder_slack);
    if (!kIsExact) continue;
    exact |= lane_bits(chord_error(cell, first, higher) <= Real(kExactChord * kExactChord))
             << first;
    flat |= lane_bits(sin_q2[v] <= Real(1e-11)) << first;
  }
  cell.exact = exact & kAllSegments;
  cell.flat = flat;
}

/// Sums over rows, for one vector of segments. Along a chord, the squared distance from the seed
/// is constant + 2 linear x + quadratic x^2, for x from 0 to 1.
struct Tally {
  Lanes from, to;
  Lanes sample_excess, segment_excess;  // beyond the region
  Lanes distance2, constant, linear, quadratic;
};

template <bool with_distance>
GEOFIK_INLINE void tally_row(const Region& region, const Cell& cell, int row, int first, Real sign,
                             Lanes angle, Lanes slack, Tally& tally) {
  const Lanes half_width = splat(region.half_width[row]);
  const Lanes value = wrapped(angle - region.middle[row]);
  const Lanes step = sign * load(cell.step[row] + first);
  const Lanes excess = maximum(magnitude(value), magnitude(value + step)) + slack - half_width;
  if (kIsExact) tally.sample_excess = maximum(tally.sample_excess, magnitude(value) - half_width);
  tally.segment_excess = maximum(tally.segment_excess, excess);
  // A segment that may wrap round into the range from its other end says nothing in this row.
  const Mask silent = excess >= region.gap[row];
  const Lanes inverse = sign * load(cell.inverse[row] + first);
  const Lanes reach = void_if(silent, (half_width + slack) * magnitude(inverse));
  const Lanes at_middle = value * inverse;
  tally.from = maximum(-at_middle - reach, tally.from);
  tally.to = minimum(reach - at_middle, tally.to);
  if (!with_distance) return;
  const Lanes offset = region.scale[row] * value - region.seed[row];
  const Lanes pull = drop_if(silent, offset), pace = drop_if(silent, region.scale[row] * step);
  tally.distance2 += offset * offset;
  tally.constant += pull * pull;
  tally.linear += pull * pace;
  tally.quadratic += pace * pace;
}

template <bool with_distance>
GEOFIK_INLINE void judge_branch(const Region& region, const Cell& cell, int first, int branch,
                                const Tally& wrist, Verdict& verdict) {
  // Below this slack, and this share of the distance, the samples show every minimum of it.
  constexpr Real kSmooth = 4e-3, kSmoothShare = 0.03;
  const Lanes wrist_slack = load(cell.slack[kWristSlack] + first);
  const Lanes turn_slack = load(cell.slack[kTurnSlack] + first);
  const Lanes lift_slack = load(cell.slack[kLiftSlack] + first);
  Tally tally = {wrist.from,      wrist.to,       wrist.sample_excess, wrist.segment_excess,
                 wrist.distance2, wrist.constant, wrist.linear,        wrist.quadratic};
  GEOFIK_UNROLL
  for (int row = 0; row < 3; ++row) {
    const Lanes angle = load(cell.value[row] + first);
    tally_row<with_distance>(region, cell, row, first, branch && row == 1 ? -1 : 1,
                             !branch    ? angle
                             : row == 1 ? -angle
                                        : angle + kPi,
                             row == 1 ? lift_slack : turn_slack, tally);
  }
  store(verdict.from + first, tally.from);
  store(verdict.to + first, tally.to);
  if (!first) verdict.samples_inside = verdict.possible = verdict.inside = verdict.rough = 0;
  if (kIsExact) verdict.samples_inside |= lane_bits(tally.sample_excess <= 0.0) << first;
  verdict.possible |= lane_bits(tally.from <= tally.to) << first & kAllSegments;
  verdict.inside |= lane_bits(tally.segment_excess <= 0.0) << first & kAllSegments;
  if (!with_distance) return;
  const Lanes x =
      minimum(maximum(-tally.linear / (tally.quadratic + kNudge), tally.from), tally.to);
  const Lanes least2 = tally.constant + x * (2.0 * tally.linear + x * tally.quadratic);
  // Joints 1 and 3 are not in the sums where their course is unknown.
  const Lanes counted = drop_if(turn_slack >= kUnknown, turn_slack);
  const Real* weight = region.slack_weight;
  Lanes slack2 = weight[kWristSlack] * wrist_slack * wrist_slack +
                 weight[kLiftSlack] * lift_slack * lift_slack +
                 weight[kTurnSlack] * counted * counted;
  // The joints do not all stray their most toward a far seed at once, so their mean counts.
  if (!kIsExact) slack2 = least2 > 1 ? slack2 * (1 / (weight[0] + weight[1] + weight[2])) : slack2;
  store(verdict.distance2 + first, tally.distance2);
  store(verdict.bound + first, root_or_zero(least2) - square_root(slack2));
  store(verdict.arrival2 + first, tally.constant + 2.0 * tally.linear + tally.quadratic);
  if (!kIsExact)
    store(verdict.reached2 + first, void_if(tally.segment_excess > 0.0, tally.distance2));
  const Lanes slack = maximum(turn_slack, wrist_slack);
  verdict.rough |=
      lane_bits((slack > kSmooth) | (slack * slack > kSmoothShare * kSmoothShare * tally.distance2))
          << first &
      kAllSegments;
}

GEOFIK_INLINE void find_dips(Verdict& verdict) {
  Series distance2;
  load_series(verdict.distance2, distance2);
  unsigned rising = 0;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const Lanes next = following(distance2, v);
    rising |= lane_bits(next >= distance2[v]) << v * kLanes;
    // The distance jumps where a joint wraps round, and a chord then ends somewhere else.
    verdict.rough |= lane_bits(magnitude(next - load(verdict.arrival2 + v * kLanes)) >
                               Real(1e-4) * next + Real(kNoise))
                         << v * kLanes &
                     kAllSegments;
  }
  rising &= kAllSegments;
  verdict.dips = (rising | 1u << kSegments) & ~(rising << 1);
}

template <bool with_distance>
GEOFIK_INLINE void judge_cell(const Region& region, unsigned branches, const Cell& cell,
                              Verdict* verdicts) {
  for (int first = 0; first < kSamples; first += kLanes) {
    const Lanes zero = {}, slack = load(cell.slack[kWristSlack] + first);
    Tally wrist = {zero, splat(1), zero, zero, zero, zero, zero, zero};
    GEOFIK_UNROLL
    for (int row = 3; row < kRows; ++row) {
      if (row == kPlaneRow && (with_distance || region.rows < kRows)) break;
      tally_row<with_distance>(region, cell, row, first, 1, load(cell.value[row] + first), slack,
                               wrist);
    }
    if (branches & 1) judge_branch<with_distance>(region, cell, first, 0, wrist, verdicts[0]);
    if (branches & 2) judge_branch<with_distance>(region, cell, first, 1, wrist, verdicts[1]);
  }
  for (int branch = 0; with_distance && branch < 2; ++branch) {
    if (branches >> branch & 1 && !verdicts[branch].rough) find_dips(verdicts[branch]);
  }
}
