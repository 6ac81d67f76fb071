// Separates the roots of a gauge, in single precision.

/// Samples of a gauge between two parameters of a piece.
struct Sweep {
  int piece;
  Real first, spacing;
  Real ends[2];  // the values that a coarser sweep had there, or NaN
  Spot spots[kVectors];
  Series value, facing, q5_cos;
};

GEOFIK_INLINE void place_sweep(const Orbit& orbit, const Piece& piece, Sweep& sweep) {
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const Spot spot = spot_at(orbit, piece, sweep.first + sweep.spacing * counted_from(v * kLanes));
    sweep.spots[v] = {copy(spot.psi), copy(spot.bend), spot.offset, spot.across2, spot.across_sign};
  }
}

GEOFIK_INLINE void sample_sweep(const Orbit& orbit, const LockGauge& gauge, Sweep& sweep) {
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const Wrist wrist = wrist_at(orbit, sweep.spots[v]);
    const Reading reading = read_gauge(gauge, wrist);
    sweep.value[v] = reading.value, sweep.facing[v] = reading.facing, sweep.q5_cos[v] = wrist.q5.c;
    if (std::isnan(sweep.ends[0])) continue;
    // A root beside an end then belongs to one sweep only, whatever the round-off.
    const Lanes index = counted_from(v * kLanes);
    sweep.value[v] = index == 0           ? splat(sweep.ends[0])
                     : index == kSegments ? splat(sweep.ends[1])
                                          : reading.value;
  }
}

/// Masks of segments. All others have no root that is wanted.
struct Findings {
  unsigned single, unclear;
  bool is_end_unclear;
};

GEOFIK_INLINE Findings judge_sweep(const LockGauge& gauge, const Sweep& sweep) {
  Roughness own = {}, pooled = {};
  Series steps;
  // A sharp bend may show better in the wrist than in the gauge.
  differentiate(sweep.facing, steps), add_roughness(steps, pooled);
  differentiate(sweep.q5_cos, steps), add_roughness(steps, pooled);
  differentiate(sweep.value, steps), add_roughness(steps, own);
  constexpr Real kRoundOff = 1e-6;
  const Real noise = gauge.noise;
  unsigned single = 0, unclear = 0, faint = 0;
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    pooled.jerk[v] = maximum(pooled.jerk[v] * Real(0.5), own.jerk[v]);
  }
  GEOFIK_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    const Lanes start = sweep.value[v], end = following(sweep.value, v);
    const Lanes doubt = unresolved(pooled, v);
    const Lanes slack = kBendShare * picked(own.bend, kNearestBend, v) + doubt + kRoundOff;
    const Lanes facing = maximum(sweep.facing[v], following(sweep.facing, v)) +
                         picked(pooled.bend, kNearestBend, v) + doubt + noise;
    const Mask wanted = facing > (gauge.faces_axis4 ? 0 : -kInfinity);
    const Mask crosses = (start < 0) != (end < 0);
    const Mask monotone = slack < kMonotone * magnitude(steps[v]);
    const Mask clear = ~crosses & (minimum(magnitude(start), magnitude(end)) > 2 * slack + noise);
    single |= lane_bits(wanted & monotone & crosses) << v * kLanes;
    unclear |= lane_bits(wanted & ~(monotone | clear)) << v * kLanes;
    faint |= lane_bits(~(magnitude(start) > noise)) << v * kLanes;
  }
  return {single & kAllSegments, unclear & kAllSegments, (faint & (1 | 1 << kSegments)) != 0};
}

/// The root is estimated by the parabola through the segment's ends and a neighbour.
GEOFIK_INLINE Bracket bracket_of(const Sweep& sweep, const Real* f, int segment) {
  const int middle = std::max(segment, 1);
  const Real step = f[segment + 1] - f[segment];
  const Real bend = f[middle + 1] - 2 * f[middle] + f[middle - 1];
  const Real inverse = 1 / step, line = -f[segment] * inverse;
  const Real x = line + line * (1 - line) * bend * inverse / 2;
  const Real first = sweep.first + segment * sweep.spacing;
  return {sweep.piece, first, first + sweep.spacing, first + x * sweep.spacing,
          (step + (x - Real(0.5)) * bend) / sweep.spacing};
}

/// False where single precision cannot tell how many roots there are.
inline bool bracket_roots(const Orbit& orbit, const LockGauge& gauge, const Piece* pieces,
                          int count, Brackets& brackets) {
  constexpr int kMostSweeps = 96;
  constexpr Real kLeastSpacing = 1e-4;
  Sweep sweeps[kMostSweeps];
  Findings findings[kMostSweeps];
  int added = 0;
  const auto add = [&](int piece, Real first, Real width, const Real* ends) {
    Sweep& sweep = sweeps[added++];
    sweep.piece = piece, sweep.first = first, sweep.spacing = width * Real(1.0 / kSegments);
    std::memcpy(sweep.ends, ends, sizeof sweep.ends);
  };
  constexpr Real kNone[] = {kNaN, kNaN};
  for (int i = 0; i < count; ++i) add(i, pieces[i].first, pieces[i].last - pieces[i].first, kNone);
  // Stage by stage, so that the processor can overlap the sweeps of a round.
  for (int done = 0; done < added;) {
    const int round_end = added;
    for (int i = done; i < round_end; ++i) place_sweep(orbit, pieces[sweeps[i].piece], sweeps[i]);
    for (int i = done; i < round_end; ++i) sample_sweep(orbit, gauge, sweeps[i]);
    for (int i = done; i < round_end; ++i) findings[i] = judge_sweep(gauge, sweeps[i]);
    for (; done < round_end; ++done) {
      const Sweep& sweep = sweeps[done];
      Real values[kSamples];
      std::memcpy(values, sweep.value, sizeof values);
      const Findings& found = findings[done];
      if (done < count && found.is_end_unclear) return false;
      for (unsigned bits = found.single; bits; bits &= bits - 1) {
        if (!brackets.push(bracket_of(sweep, values, __builtin_ctz(bits)))) return false;
      }
      for (unsigned bits = found.unclear; bits; bits &= bits - 1) {
        if (added == kMostSweeps || sweep.spacing < kLeastSpacing) return false;
        const int segment = __builtin_ctz(bits);
        add(sweep.piece, sweep.first + segment * sweep.spacing, sweep.spacing, values + segment);
      }
    }
  }
  return true;
}
