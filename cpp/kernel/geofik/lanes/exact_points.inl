// Exact points of the self-motion, and the sines that ordinary code asks for.

/// Fills the cell's samples from its parameters `u`; the first `count` at least.
inline void sample(const Orbit& orbit, const Piece& piece, int count, Cell& cell) {
  // One stage for all vectors and then the next, so that the processor can overlap their chains.
  Wrist wrists[kVectors];
  for (int v = 0; v * kLanes < count; ++v) {
    wrists[v] = copy(wrist_at(orbit, piece, load(cell.u + v * kLanes)));
  }
  for (int v = 0; v * kLanes < count; ++v) sample_vector(orbit, wrists[v], v * kLanes, cell);
}

/// Judges a sampled cell on the shoulder branches in the mask, one verdict per branch.
inline void judge(const Region& region, unsigned branches, Cell& cell, Verdict* verdicts) {
  measure(region.rows, cell);
  verdicts[0].possible = verdicts[1].possible = 0;
  if (region.has_seed) return judge_cell<true>(region, branches, cell, verdicts);
  judge_cell<false>(region, branches, cell, verdicts);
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
