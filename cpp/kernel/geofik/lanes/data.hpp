// The plain data that crosses between ordinary code and the per-instruction-set loops.
#pragma once

#include <cstddef>

#include "../types.hpp"

namespace geofik::detail {

/// Joint limits as cosines, so that a branch is judged before any angle is taken.
struct CosineLimits {
  Limits limits;
  Joints middle, middle_cos, middle_sin;
  Joints inside;              // cos(q - middle) above this: certainly within the limits
  Joints outside;             // below this: beyond what polishing could bring back
  unsigned passes_half_turn;  // joints whose range goes beyond [-pi, pi]
};

/// What the closed forms need to know of an arm.
struct Mount {
  Pose wrist_in_tip;  // the wrist frame is the flange's orientation at O7
  Pose tip_in_flange;
  double snap;  // sing_tol, but never below round-off
};

/// One locked-joint problem per row, for solve_rows().
struct Rows {
  const double* poses;  // 4x4 each
  std::size_t pose_stride;
  const double* values;
  std::size_t value_stride;
};

/// The four branches of a closed form, each with two shoulders, in the order returned.
inline constexpr int kBranches = 4;
inline constexpr double kFirstSigns[8] = {-1, -1, 1, 1};
inline constexpr double kSecondSigns[8] = {1, -1, 1, -1};

/// A rotation this close to orthonormal is used as it is.
inline constexpr double kCleanRotation = 1e-12;
/// A position farther than this from the base is taken for one in millimetres.
inline constexpr double kMaxPosition = 50;

/// The most poses that any instruction set solves at once.
inline constexpr int kMaxLanes = 8;

/// What is known exactly at one end of a piece of the self-motion.
struct Anchor {
  double c;            // cos(q7 + phi)
  double below_one;    // 1 - cos(bend)
  double above_minus;  // 1 + cos(bend)
  double bend_sine;    // |sin(bend)|
  double offset;       // U
  double across2;      // T^2 = U^2 - Z^2
};

/// A stretch of the self-motion from fold to fold, smooth in its parameter u in [-1, 1].
struct Piece {
  Anchor ends[2];
  double elbow_sign, side_sign, across_sign;  // of sin(bend), Z and T
  double first, last;                         // the part of u that the limits leave
};

/// What the whole self-motion of a pose shares.
struct Orbit {
  Pose wrist_in_link0;
  double radius, height;         // of S about and along axis 7
  double phi_cos, phi_sin;       // the direction of S about axis 7
  double bend_mean, bend_swing;  // cos(bend) = bend_mean + bend_swing c
  double plane_normal[3];        // of a locked swivel plane, over the upper arm's length
};

inline constexpr int kSamples = 8;
inline constexpr int kSegments = kSamples - 1;
inline constexpr int kPlaneRow = kJoints;  // the elbow's distance from the swivel plane
inline constexpr int kRows = kJoints + 1;
/// The slack of a joint whose course between two samples is unknown.
inline constexpr double kUnknown = 100;

/// A chord this short, in the sum of its joints' steps, keeps the pose to 1e-12.
inline constexpr double kExactChord = 2e-6;

/// The rows that share a slack: joints 4 to 7 and the plane; joints 1 and 3; joint 2.
enum SlackGroup { kWristSlack, kTurnSlack, kLiftSlack, kSlackGroups };

constexpr SlackGroup slack_group(int row) {
  return row >= 3 ? kWristSlack : row == 1 ? kLiftSlack : kTurnSlack;
}

/// Evenly spaced samples of a piece, on the shoulder branch with q2 >= 0.
struct alignas(64) Cell {
  double u[kSamples];
  double value[kRows][kSamples];
  double axis3[2][kSamples];  // x and y of the direction of axis 3
  double sin_q2[kSamples];
  double step[kRows][kSamples];          // to the next sample
  double inverse[kRows][kSamples];       // of the step
  double slack[kSlackGroups][kSamples];  // how far the curve may stray from that chord
  unsigned exact;                        // segments whose chord is the curve, to round-off
  unsigned flat;                         // samples with q2 = 0, to round-off
};

/// The region searched and, if it has a seed, the distance to be minimised in it.
struct Region {
  int rows;
  double middle[kRows], half_width[kRows];
  bool has_seed;
  double seed[kRows], weight[kRows];  // the seed is relative to the middle
};

/// What one shoulder branch of a cell can hold. Masks have one bit per sample or segment.
struct alignas(64) Verdict {
  double from[kSamples], to[kSamples];  // the fraction of the segment that may be in the region
  double distance2[kSamples];           // of each sample from the seed
  double bound[kSamples];               // no point of the segment is nearer than this
  unsigned samples_inside;
  unsigned possible;  // segments that may touch the region
  unsigned inside;    // segments wholly in it
  unsigned rough;     // segments that spoil a polynomial through distance2
};

/// One instruction set's build of the loops.
struct Loops {
  const char* name;
  int lanes;
  int (*solve_pose)(const Mount&, const CosineLimits&, const Pose&, Lock, double value, Joints*,
                    Jacobian*);
  unsigned (*solve_rows)(const Mount&, const CosineLimits&, const Rows&, Lock, double* out);
  void (*sines)(const double* angles, double* cosine, double* sine);
  void (*sample)(const Orbit&, const Piece&, int count, Cell&);
  void (*judge)(const Region&, unsigned branches, Cell&, Verdict*);
};

}  // namespace geofik::detail
