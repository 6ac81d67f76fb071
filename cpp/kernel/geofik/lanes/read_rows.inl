// Reads the input of a batch, one row per lane.

GEOFIK_INLINE Lanes gathered(const double* first, std::size_t stride) {
  Lanes x = {};
  GEOFIK_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = first[lane * stride];
  return x;
}

/// Reads poses. Returns the lanes that are poses, but for round-off such as float32's.
GEOFIK_INLINE unsigned read_poses(const double* first, std::size_t stride, Frame& tip) {
  Lanes m[16];
  GEOFIK_UNROLL
  for (int i = 0; i < 16; i += 2) gather_pairs(first + i, stride, m[i], m[i + 1]);
  tip = {{m[0], m[4], m[8]}, {m[1], m[5], m[9]}, {m[2], m[6], m[10]}, {m[3], m[7], m[11]}};
  const Lanes bottom =
      magnitude(m[12]) + magnitude(m[13]) + magnitude(m[14]) + magnitude(m[15] - 1);
  const Lanes defect = rotation_defect(tip);
  // Each step squares the defect.
  for (const double good_enough : {kCleanRotation, 1e-7}) {
    if (!lane_bits(defect > good_enough)) break;
    orthonormalise(tip);
  }
  return lane_bits((defect <= 3e-4) & (bottom <= kCleanRotation) &
                   (dot(tip.origin, tip.origin) <= kMaxPosition * kMaxPosition));
}
