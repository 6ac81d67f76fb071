// Cubics through four exact points of the self-motion.

constexpr int kFitVectors = (4 + kLanes - 1) / kLanes;

GEOFIK_INLINE double total(Lanes x) {
  double sum = 0;
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; lane += 2)
    sum = lane ? sum + (x[lane] + x[lane + 1]) : x[0] + x[1];
  return sum;
}

/// The lanes are the four points at first, and then the joints.
inline void fit(const Orbit& orbit, const Wrist* wrists, int shoulder, const Region& region,
                Patch& patch) {
  alignas(64) double points[kFitVectors * kLanes][kRows];
  for (int v = 0; v < kFitVectors; ++v) {
    Lanes q[kJoints];
    take_all_angles(wrists[v], axes_of(flange_of(orbit), wrists[v]), q);
    double* rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = points[v * kLanes + lane];
    const double turn = shoulder * kPi, sign = 1 - 2 * shoulder;
    scatter(q[0] + turn, sign * q[1], q[2] + turn, q[3], rows, 0);
    scatter(q[4], q[5], q[6], Lanes{}, rows, 4);
  }
  Lanes squares[4] = {}, slope[3] = {};
  GEOFIK_UNROLL
  for (int j = 0; j < kRows; j += kLanes) {
    const Lanes start = load(points[1] + j), middle = load(region.middle + j);
    const Lanes before = wrapped(load(points[0] + j) - start);
    const Lanes after = wrapped(load(points[2] + j) - start);
    const Lanes cubic = (wrapped(load(points[3] + j) - start) - 3 * after - before) * (1.0 / 6);
    const Lanes value = wrapped(start - middle);
    const Lanes terms[] = {middle + value, 0.5 * (after - before) - cubic, 0.5 * (after + before),
                           cubic};
    const Lanes scale = load(region.scale + j), offset = scale * value - load(region.seed + j);
    const Lanes speed = scale * terms[1], bend = scale * terms[2];
    GEOFIK_UNROLL
    for (int power = 0; power < 4; ++power) {
      store(patch.terms[power] + j, terms[power]);
      squares[power] += power ? terms[power] * terms[power] : offset * offset;
    }
    slope[0] += offset * speed;
    slope[1] += speed * speed + 2 * offset * bend;
    slope[2] += 3 * (speed * bend + offset * scale * cubic);
  }
  GEOFIK_UNROLL
  for (int power = 0; power < 4; ++power) patch.squares[power] = total(squares[power]);
  GEOFIK_UNROLL
  for (int power = 0; power < 3; ++power) patch.slope[power] = total(slope[power]);
}

/// x = 0 is at the piece's parameter `u`, and x = 1 `spacing` after it.
inline void fit_piece(const Orbit& orbit, const Piece& piece, int shoulder, double u,
                      double spacing, const Region& region, Patch& patch) {
  Wrist wrists[kFitVectors];
  for (int v = 0; v < kFitVectors; ++v) {
    wrists[v] = copy(wrist_at(orbit, piece, u + spacing * counted_from(v * kLanes - 1)));
  }
  fit(orbit, wrists, shoulder, region, patch);
}

/// The same over the value of q6 or q7. Where the chain does not close, the patch is NaN.
inline void fit_branch(const Orbit& orbit, const Branch& branch, double value, double spacing,
                       const Region& region, Patch& patch) {
  const Target target = {flange_of(orbit),
                         {splat(orbit.radius * orbit.phi_cos), splat(orbit.radius * orbit.phi_sin),
                          splat(orbit.height)}};
  const Lanes first = splat(branch.first_sign), second = splat(branch.second_sign);
  Wrist wrists[kFitVectors];
  for (int v = 0; v < kFitVectors; ++v) {
    const Turn locked = turn_of(value + spacing * counted_from(v * kLanes - 1));
    wrists[v] = branch.lock == Lock::q7 ? copy(wrist_with_q7(target, locked, first, second))
                                        : copy(wrist_with_q6(target, locked, first, second));
    wrists[v].q4.c = void_if(wrists[v].margin <= kFoldMargin, wrists[v].q4.c);
  }
  fit(orbit, wrists, branch.shoulder, region, patch);
}
