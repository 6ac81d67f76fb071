// The q4, q6 and q7 solvers for a block of poses, one per lane. The whole block goes through one
// short stage after another, so that the processor can overlap the chains of several vectors.

constexpr unsigned kAllLanes = (1u << kLanes) - 1;
constexpr int kRowSize = 2 * kBranches * kJoints;

class Block {
 public:
  GEOFIK_INLINE Block(const Mount& mount, const CosineLimits& limits, Lock lock, int count,
                      double* out)
      : limits_(limits),
        lock_(lock),
        snap_(mount.snap),
        vectors_(count / kLanes),
        out_(out),
        ahead_(reinterpret_cast<std::intptr_t>(out + kBlockRows * kRowSize)) {}

  /// Returns the rows to solve again.
  GEOFIK_INLINE unsigned solve(const Mount& mount, const Rows& rows) {
    std::uint64_t delicate = read(mount, rows);
    for (int first = 0; first < kBranches; first += 2) {
      is_first_ = first == 0;
      const double sign = kFirstSigns[first];
      const unsigned opposite = lock_ == Lock::q7   ? solve_wrists<Lock::q7>(sign)
                                : lock_ == Lock::q6 ? solve_wrists<Lock::q6>(sign)
                                                    : solve_wrists<Lock::q4>(sign);
      solve_shoulders();
      take_angles();
      for (unsigned lanes = select(); lanes; lanes &= lanes - 1) {
        delicate |= std::uint64_t{1} << rows_[__builtin_ctz(lanes)];
      }
      write();
      // The limits allow the second elbow for only one pose in four, so those poses get the lanes.
      if (is_first_ && lock_ == Lock::q7) pack(opposite);
    }
    return delicate;
  }

 private:
  struct Poses {
    Frame flange;  // at O7, with the shoulder S in place of the origin
    Turn locked;
    Lanes value;
    Mask next;  // the address of each row's next solution
  };

  /// The two branches of a vector of poses that differ in their second sign.
  struct Pair {
    Turn turns[2][kJoints];
    Lanes margin;  // to a fold
    Angles angles[2];
    std::int64_t places[5][kLanes];  // the address of each solution, and of the NaN after them
  };

  /// Every stage asks for a part of the next block's output, which spreads the wait for memory.
  GEOFIK_INLINE void fetch_ahead() {
    if (!is_first_) return;
    GEOFIK_UNROLL
    for (int line = 0; line < kLanes; ++line)
      __builtin_prefetch(reinterpret_cast<void*>(ahead_ + 64 * line), 0, 2);
    ahead_ += 64 * kLanes;
  }

  GEOFIK_INLINE unsigned read(const Mount& mount, const Rows& rows) {
    const int joint = static_cast<int>(lock_);
    const Limits& range = limits_.limits;
    unsigned delicate = 0;
    Mask next = {};
    for (int lane = 0; lane < kLanes; ++lane)
      next[lane] = reinterpret_cast<std::intptr_t>(out_ + lane * kRowSize);
    for (int v = 0; v < vectors_; ++v, next += kLanes * kRowSize * sizeof(double)) {
      fetch_ahead();
      const std::size_t first = v * kLanes;
      Frame tip;
      unsigned ordinary = read_poses(rows.poses + first * rows.pose_stride, rows.pose_stride, tip);
      const Target target = target_of(tip, mount);
      const Lanes value =
          wrapped_about(gathered(rows.values + first * rows.value_stride, rows.value_stride),
                        limits_.middle[joint]);
      ordinary &= lane_bits((value >= range.lower[joint]) & (value <= range.upper[joint]));
      if (lock_ != Lock::q7) ordinary &= lane_bits(radius_of(target) >= snap_);
      delicate |= (kAllLanes & ~ordinary) << first;
      const Frame& wrist = target.wrist;
      poses_[v] = {{copy(wrist.x), copy(wrist.y), copy(wrist.z), copy(target.shoulder)},
                   turn_of(value),
                   value,
                   next};
    }
    for (int row = 0; row < kBlockRows; ++row) rows_[row] = row;
    return delicate;
  }

  /// Returns the lanes in which the pair of the opposite sign may be within limits.
  template <Lock lock>
  GEOFIK_INLINE unsigned solve_wrists(double sign) {
    unsigned opposite = 0;
    for (int v = 0; v < vectors_; ++v) {
      fetch_ahead();
      const Target target = {copy(poses_[v].flange), copy(poses_[v].flange.origin)};
      const Turn locked = copy(poses_[v].locked);
      GEOFIK_UNROLL
      for (int i = 0; i < 2; ++i) {
        const Wrist wrist = wrist_with(lock, target, locked, splat(sign), splat(kSecondSigns[i]));
        GEOFIK_UNROLL
        for (int joint = 3; joint < kJoints; ++joint)
          pairs_[v].turns[i][joint] = turn_at(joint, wrist);
        pairs_[v].margin = wrist.margin;
      }
      if (!is_first_ || lock != Lock::q7) continue;
      const Wrist other = wrist_with(lock, target, locked, splat(-sign), splat(1));
      const Lanes elbow = cosine_from_middle(limits_, 3, other.q4);
      opposite |= lane_bits((elbow >= limits_.outside[3]) & (other.margin >= -snap_)) << v * kLanes;
    }
    return opposite;
  }

  GEOFIK_INLINE void solve_shoulders() {
    for (int v = 0; v < vectors_; ++v) {
      fetch_ahead();
      GEOFIK_UNROLL
      for (Turn* turns : pairs_[v].turns) {
        const Axes axes = axes_of(poses_[v].flange, {copy(turns[3]), copy(turns[4]), copy(turns[5]),
                                                     copy(turns[6]), Lanes{}});
        turns[0] = copy(axes.q1), turns[1] = copy(axes.q2), turns[2] = copy(axes.q3);
      }
    }
  }

  /// A pair needs ten arctangents: the shoulders, one more joint of each branch, one that they
  /// share, and q5, which is mirrored.
  GEOFIK_INLINE void take_angles() {
    const int shared = lock_ == Lock::q4 ? 6 : 3, own = lock_ == Lock::q6 ? 6 : 5;
    const int joints[2][5] = {{0, 1, 2, own, 4}, {0, 1, 2, own, shared}};
    for (int v = 0; v < vectors_; ++v) {
      fetch_ahead();
      GEOFIK_UNROLL
      for (int i = 0; i < 2; ++i) {
        const Turn* turns = pairs_[v].turns[i];
        GEOFIK_UNROLL
        for (int k = 0; k < 5; ++k) {
          pairs_[v].angles[i][k] =
              half_tangent(turns[joints[i][k]], k == 0 || k == 2 ? turns[1].s : splat(1));
        }
      }
    }
    for (int v = 0; v < vectors_; ++v) {
      fetch_ahead();
      Pair& pair = pairs_[v];
      Lanes found[2][5];
      GEOFIK_UNROLL
      for (int i = 0; i < 2; ++i) {
        Turn turns[5];
        GEOFIK_UNROLL
        for (int k = 0; k < 5; ++k)
          turns[k] = copy(pair.turns[i][joints[i][k]]), found[i][k] = pair.angles[i][k];
        finish_angles<5>(turns, found[i]);
        GEOFIK_UNROLL
        for (int k = 0; k < 4; ++k) pair.angles[i][joints[i][k]] = found[i][k];
        GEOFIK_UNROLL
        for (int k = 0; k < 3; ++k) pair.angles[i][kJoints + k] = mirrored_angle(k, found[i][k]);
      }
      const Lanes q5 = found[0][4];
      pair.angles[0][4] = q5;
      pair.angles[1][4] = lock_ == Lock::q6 ? -q5 : -mirrored_angle(0, q5);
      for (Lanes* angles : pair.angles)
        angles[shared] = found[1][4], angles[static_cast<int>(lock_)] = poses_[v].value;
    }
    const unsigned passing = limits_.passes_half_turn;
    for (unsigned bits = passing | (passing & 7) << kJoints; bits; bits &= bits - 1) {
      const int index = __builtin_ctz(bits);
      const double middle = limits_.middle[index % kJoints];
      for (int v = 0; v < vectors_; ++v) {
        for (Lanes* angles : pairs_[v].angles) angles[index] = wrapped_about(angles[index], middle);
      }
    }
  }

  /// Fills the rows of one vector, with all but two stores aligned.
  GEOFIK_INLINE static void fill_with_nan(double* rows) {
    double* aligned = rows - reinterpret_cast<std::uintptr_t>(rows) / sizeof(double) % kLanes;
    GEOFIK_UNROLL
    for (int i = 1; i < kRowSize; ++i) store(aligned + i * kLanes, splat(kNaN));
    for (const int i : {0, kRowSize - 1}) store(rows + i * kLanes, splat(kNaN));
  }

  /// Gives each solution its place. One that is not kept shares that with the next, which
  /// overwrites it. Returns the lanes that need care.
  GEOFIK_INLINE unsigned select() {
    constexpr double kNear = kTurn * kPolishRange;  // as a difference of squares
    Lanes middle[kJoints], square[kJoints];
    GEOFIK_UNROLL
    for (int j = 0; j < kJoints; ++j) {
      middle[j] = splat(limits_.middle[j]);
      square[j] = splat(
          j == static_cast<int>(lock_) ? kInfinity : limits_.half_width[j] * limits_.half_width[j]);
    }
    unsigned delicate = 0;
    for (int v = 0; v < vectors_; ++v) {
      fetch_ahead();
      Pair& pair = pairs_[v];
      Mask next = poses_[v].next, last = next, unsure = {};
      Lanes nearest = splat(1);
      GEOFIK_UNROLL
      for (int i = 0; i < 2; ++i) {
        Lanes excess[kJoints + 3];  // in the squares, beyond each joint's limits
        GEOFIK_UNROLL
        for (int index = 0; index < kJoints + 3; ++index) {
          const Lanes offset = pair.angles[i][index] - middle[index % kJoints];
          excess[index] = offset * offset - square[index % kJoints];
        }
        const Lanes wrist = maximum(maximum(excess[3], excess[4]), maximum(excess[5], excess[6])) +
                            keep_if(pair.margin < -snap_, splat(kInfinity));
        unsure |= (wrist <= kNear) & ((pair.margin <= kFoldMargin) | (pair.turns[i][1].s < snap_));
        GEOFIK_UNROLL
        for (int branch = 0; branch < 2; ++branch) {
          const Lanes* shoulder = excess + branch * kJoints;
          const Lanes worst =
              maximum(maximum(wrist, shoulder[0]), maximum(shoulder[1], shoulder[2]));
          nearest = minimum(nearest, magnitude(worst));
          std::memcpy(pair.places[2 * i + branch], &next, sizeof next);
          last = next;
          next += (worst < 0.0) & (kJoints * sizeof(double));
        }
      }
      const Mask end = next == last ? next : Mask{} + reinterpret_cast<std::intptr_t>(spare_);
      std::memcpy(pair.places[4], &end, sizeof end);
      poses_[v].next = next;
      delicate |= lane_bits(unsure | (nearest <= kNear)) << v * kLanes;
      if (is_first_) fill_with_nan(out_ + v * kLanes * kRowSize);  // beside work that stores little
    }
    return delicate;
  }

  GEOFIK_INLINE void write() {
    for (int v = 0; v < vectors_; ++v) {
      fetch_ahead();
      const Pair& pair = pairs_[v];
      GEOFIK_UNROLL
      for (int i = 0; i < 2; ++i) {
        const Lanes* q = pair.angles[i];
        const Lanes q4 = q[3], q5 = q[4], q6 = q[5], q7 = q[6];
        GEOFIK_UNROLL
        for (int branch = 0; branch < 2; ++branch) {
          const Lanes* shoulder = q + branch * kJoints;
          write_at(pair.places[2 * i + branch],
                   {shoulder[0], shoulder[1], shoulder[2], q4, q5, q6, q7});
        }
      }
      const Lanes none = splat(kNaN);
      write_at(pair.places[4], {none, none, none, none, none, none, none});
    }
  }

  GEOFIK_INLINE static void write_at(const std::int64_t* places, const Lanes (&q)[kJoints]) {
    double* rows[kLanes];
    GEOFIK_UNROLL
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = reinterpret_cast<double*>(places[lane]);
    scatter(q[0], q[1], q[2], q[3], rows, 0);
    scatter(q[3], q[4], q[5], q[6], rows, 3);
  }

  /// Moves the poses of the lanes in `wanted` to the front, and drops the others.
  GEOFIK_INLINE void pack(unsigned wanted) {
    unsigned place = 0;
    for (; wanted; wanted &= wanted - 1, ++place) {
      const unsigned row = rows_[place] = __builtin_ctz(wanted);
      char* to = reinterpret_cast<char*>(poses_ + place / kLanes) + place % kLanes * sizeof(double);
      char* from = reinterpret_cast<char*>(poses_ + row / kLanes) + row % kLanes * sizeof(double);
      GEOFIK_UNROLL
      for (unsigned field = 0; field < sizeof(Poses); field += sizeof(Lanes)) {
        std::memmove(to + field, from + field, sizeof(double));
      }
    }
    for (; place % kLanes; ++place) {
      rows_[place] = kBlockRows;
      poses_[place / kLanes].next[place % kLanes] = reinterpret_cast<std::intptr_t>(spare_);
    }
    vectors_ = place / kLanes;
  }

  const CosineLimits& limits_;
  Lock lock_;
  double snap_;
  int vectors_;
  double* out_;
  std::intptr_t ahead_;
  bool is_first_ = true;  // of the two pairs
  Poses poses_[kBlockRows / kLanes];
  Pair pairs_[kBlockRows / kLanes];
  unsigned char rows_[kBlockRows];  // that the lanes came from
  double spare_[kRowSize];          // takes what belongs to no row
};

/// Solves `count` rows, a multiple of kLanes up to kBlockRows, into NaN-padded blocks of 8x7.
/// Returns the rows to solve again.
inline unsigned solve_rows(const Mount& mount, const CosineLimits& limits, const Rows& rows,
                           int count, Lock lock, double* out) {
  return Block(mount, limits, lock, count, out).solve(mount, rows);
}
