// Finishes the roots of a gauge in double precision, one per lane, by the secant method.

/// Writes a solution with q2 >= 0 for each bracket. False if one does not converge inside it.
inline bool refine_roots(const Orbit& orbit, const LockGauge& gauge, const Piece* pieces,
                         const Brackets& brackets, Joints* q) {
  constexpr double kConverged = 1e-13;
  for (int first = 0; first < brackets.size(); first += kLanes) {
    double columns[sizeof(Base) / sizeof(double)];  // each lane has a piece of its own
    double side[kLanes], start[kLanes], slopes[kLanes], middle[kLanes], half[kLanes];
    Joints spare;
    double* rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const bool is_used = first + lane < brackets.size();
      const Bracket& bracket = brackets[is_used ? first + lane : first];
      rows[lane] = is_used ? q[first + lane].data() : spare.data();
      side[lane] = bracket.u < 0 ? -1 : 1, start[lane] = bracket.u, slopes[lane] = bracket.slope;
      middle[lane] = 0.5 * (bracket.first + bracket.last);
      half[lane] = 0.51 * (bracket.last - bracket.first);
      const scalar::Base own = scalar::base_of(pieces[bracket.piece], bracket.u >= 0);
      for (unsigned field = 0; field < sizeof own / sizeof(double); ++field) {
        std::memcpy(columns + field * kLanes + lane,
                    reinterpret_cast<const char*>(&own) + field * sizeof(double), sizeof(double));
      }
    }
    Base base;
    std::memcpy(&base, columns, sizeof base);
    Lanes u = load(start), step = {}, before = {};
    for (int round = 0;; ++round) {
      const Wrist wrist = wrist_at(orbit, spot_at(orbit, base, u * load(side)));
      const Lanes value = read_gauge(gauge, wrist).value;
      const Mask is_done = magnitude(value) < kConverged;
      if (lane_bits(is_done) == kAllLanes) {
        Lanes angles[kJoints];
        take_all_angles(wrist, axes_of(flange_of(orbit), wrist), angles);
        scatter(angles[0], angles[1], angles[2], angles[3], rows, 0);
        scatter(angles[3], angles[4], angles[5], angles[6], rows, 3);
        break;
      }
      if (round == 8) return false;
      step = drop_if(is_done, round ? value * step / (before - value) : -value / load(slopes));
      u += step, before = value;
    }
    if (lane_bits((magnitude(u - load(middle)) <= load(half)) & (magnitude(u) <= 1.0)) != kAllLanes)
      return false;
  }
  return true;
}
