// Tip poses and Jacobians of many configurations, one per lane.

/// Writes `count` entries of each lane in a row, and the lanes one after another.
GEOFIK_INLINE void write_rows(const Lanes* entries, int count, double* out) {
  double* rows[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) rows[lane] = out + lane * count;
  GEOFIK_UNROLL
  for (int index = 0; index < count; index += 4) {
    const int i = std::min(index, count - 4);
    scatter(entries[i], entries[i + 1], entries[i + 2], entries[i + 3], rows, i);
  }
}

GEOFIK_INLINE void write_tips(const Mount& mount, const Chain& chain, bool as_jacobians,
                              double* out) {
  const Frame f = composed(chain.back(), mount.tip_in_flange);
  if (as_jacobians) {
    Lanes jacobian[6 * kJoints];
    take_jacobian(chain, f.origin, jacobian);
    return write_rows(jacobian, 6 * kJoints, out);
  }
  const Lanes matrix[] = {f.x.x, f.y.x, f.z.x, f.origin.x, f.x.y,   f.y.y,   f.z.y,   f.origin.y,
                          f.x.z, f.y.z, f.z.z, f.origin.z, Lanes{}, Lanes{}, Lanes{}, splat(1)};
  write_rows(matrix, 16, out);
}

/// Writes the tip's 4x4 matrices, or else its Jacobians. `count` is a multiple of kLanes, and
/// `origins` is null for a stock arm.
inline void forward_rows(const Mount& mount, const Origins* origins, const double* q,
                         std::size_t count, bool as_jacobians, double* out) {
  for (std::size_t row = 0; row < count; row += kLanes) {
    Lanes c[kJoints], s[kJoints];
    GEOFIK_UNROLL
    for (const int joint : {0, 2, 4, 5})
      gather_pairs(q + row * kJoints + joint, kJoints, c[joint], c[joint + 1]);
    GEOFIK_UNROLL
    for (int joint = 0; joint < kJoints; ++joint) {
      const Turn turn = turn_of(c[joint]);
      c[joint] = turn.c, s[joint] = turn.s;
    }
    // A copy for each case keeps a stock arm's chain in registers.
    if (origins) {
      write_tips(mount, chain_of(*origins, c, s), as_jacobians, out);
    } else if (as_jacobians) {
      write_tips(mount, chain_of(c, s), true, out);
    } else {
      write_tips(mount, chain_of(c, s), false, out);
    }
    out += kLanes * (as_jacobians ? 6 * kJoints : 16);
  }
}
