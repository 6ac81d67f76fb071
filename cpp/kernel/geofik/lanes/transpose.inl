// Between rows in memory and one row per lane.

/// Two entries in a row for each lane, as two vectors.
GEOFIK_INLINE void gather_pairs(const double* first, std::size_t stride, Lanes& a, Lanes& b) {
  Lanes x = {}, y = {};
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; ++lane)
    x[lane] = first[lane * stride], y[lane] = first[lane * stride + 1];
  a = x, b = y;
}

/// Writes the four values of each lane in a row, at that lane's pointer plus `offset`.
GEOFIK_INLINE void scatter(Lanes a, Lanes b, Lanes c, Lanes d, double* const* rows, int offset) {
  using Two = double __attribute__((vector_size(16)));
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) {
    const Two first = {a[lane], b[lane]}, second = {c[lane], d[lane]};
    std::memcpy(rows[lane] + offset, &first, sizeof first);
    std::memcpy(rows[lane] + offset + 2, &second, sizeof second);
  }
}
