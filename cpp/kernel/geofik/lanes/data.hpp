// The plain data that crosses between ordinary code and the per-instruction-set loops.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "../types.hpp"

namespace geofik::detail {

/// Joint limits as cosines, so that a branch is judged before any angle is taken.
struct CosineLimits {
  Limits limits;
  Joints middle, half_width, middle_cos, middle_sin;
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

/// This near a fold, in metres, two branches are about to become one solution.
inline constexpr double kFoldMargin = 1e-10;

/// A rotation this close to orthonormal is used as it is.
inline constexpr double kCleanRotation = 1e-12;
/// A position farther than this from the base is taken for one in millimetres.
inline constexpr double kMaxPosition = 50;

/// The most poses that any instruction set solves at once.
inline constexpr int kMaxLanes = 8;
/// The most poses in one call of solve_rows().
inline constexpr int kBlockRows = 32;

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
  float first_c, last_c;                      // the same part in c
  float q5_middle;                            // of the quadrant that q5 stays in
};

/// What the whole self-motion of a pose shares.
template <class Real>
struct BasicOrbit {
  Real flange[3][3];           // its x, y and z in link0
  Real radius, height;         // of S about and along axis 7
  Real phi_cos, phi_sin;       // the direction of S about axis 7
  Real bend_mean, bend_swing;  // cos(bend) = bend_mean + bend_swing c
  Real plane_normal[3];        // of a locked swivel plane, over the upper arm's length
};
using Orbit = BasicOrbit<double>;

inline BasicOrbit<float> in_single_precision(const Orbit& orbit) {
  double values[sizeof orbit / sizeof(double)];
  float rounded[std::size(values)];
  BasicOrbit<float> result;
  std::memcpy(values, &orbit, sizeof orbit);
  std::copy(std::begin(values), std::end(values), rounded);
  std::memcpy(&result, rounded, sizeof result);
  return result;
}

inline constexpr int kSamples = 8;
inline constexpr int kSegments = kSamples - 1;
inline constexpr int kPlaneRow = kJoints;  // the elbow's distance from the swivel plane
inline constexpr int kRows = kJoints + 1;
/// The slack of a joint whose course between two samples is unknown.
inline constexpr float kUnknown = 100;

/// A row whose slack is less than this share of its step is monotone in that segment.
inline constexpr float kMonotone = 0.15;

/// A sample in single precision is trusted to this many radians, away from a flat shoulder.
inline constexpr double kScoutError = 1e-3;

/// A chord this short, in the sum of its joints' steps, keeps the pose to 1e-12.
inline constexpr double kExactChord = 2e-6;

/// The rows that share a slack: joints 4 to 7 and the plane; joints 1 and 3; joint 2.
enum SlackGroup { kWristSlack, kTurnSlack, kLiftSlack, kSlackGroups };

constexpr SlackGroup slack_group(int row) {
  return row >= 3 ? kWristSlack : row == 1 ? kLiftSlack : kTurnSlack;
}

/// Evenly spaced samples of a piece, on the shoulder branch with q2 >= 0.
template <class Real>
struct alignas(64) BasicCell {
  Real u[kSamples];
  Real value[kRows][kSamples];
  Real axis3[2][kSamples];  // x and y of the direction of axis 3
  Real sin_q2[kSamples];
  Real step[kRows][kSamples];          // to the next sample
  Real inverse[kRows][kSamples];       // of the step
  Real slack[kSlackGroups][kSamples];  // how far the curve may stray from that chord
  unsigned exact;                      // segments whose chord is the curve, to round-off
  unsigned flat;                       // samples with q2 = 0, to round-off
};

/// The region searched and, if it has a seed, the distance to be minimised in it.
template <class Real>
struct BasicRegion {
  int rows;
  Real middle[kRows], half_width[kRows];
  Real gap[kRows];  // the rest of a full turn
  bool has_seed;
  Real scale[kRows];                // the square root of the weight
  Real seed[kRows];                 // from the middle, and scaled
  Real slack_weight[kSlackGroups];  // what a group's squared slack takes off a distance
};
using Region = BasicRegion<double>;

/// What one shoulder branch of a cell can hold. Masks have one bit per sample or segment.
template <class Real>
struct alignas(64) BasicVerdict {
  Real from[kSamples], to[kSamples];  // the fraction of the segment that may be in the region
  Real distance2[kSamples];           // of each sample from the seed
  Real arrival2[kSamples];            // of each chord's end
  Real reached2[kSamples];  // distance2 where the segment is inside, or else NaN; floats only
  Real bound[kSamples];     // no point of the segment is nearer than this
  unsigned samples_inside;
  unsigned dips;      // samples that are no farther than their neighbours
  unsigned possible;  // segments that may touch the region
  unsigned inside;    // segments wholly in it
  unsigned rough;     // segments that spoil a polynomial through distance2
};

/// A short stretch of the self-motion as a cubic in x, which meets it at x = -1, 0, 1 and 2.
struct alignas(64) Patch {
  double terms[4]
              [kRows];  // by rising power; the first is within half a turn of the region's middle
  double squares[4];    // of each term: the first from the seed and weighted, the others plain
  double slope[3];      // of half the squared distance from the seed, by rising power
};

/// A branch of a closed form, as a curve over the locked value.
struct Branch {
  Lock lock;
  double first_sign, second_sign;
  int shoulder;
};

/// A function of link 3's orientation that is zero where q1, q2, q3 or the swivel angle has its
/// value: direction . (x3 X3 + z4 Z4 + z3 Z3) - level, where the capitals are the axes.
struct LockGauge {
  double direction[3];  // in the flange's frame
  double x3, z4, z3, level;
  bool faces_axis4;  // roots with direction . Z4 < 0 are not wanted
  double noise;      // the sign of a smaller value is not trusted
};

/// A range of a piece's parameter with one root of a gauge in it.
struct Bracket {
  int piece;
  float first, last;
  float u, slope;  // estimates for the root
};
using Brackets = SmallList<Bracket, 16>;

/// One instruction set's build of all.inl.
struct WideLoops {
  int lanes;
  unsigned (*solve_rows)(const Mount&, const CosineLimits&, const Rows&, int count, Lock,
                         double* out);
  void (*forward_rows)(const Mount&, const Origins*, const double* q, std::size_t count,
                       bool as_jacobians, double* out);
  void (*sines)(const double* angles, double* cosine, double* sine);
  void (*sample)(const Orbit&, const Piece&, int count, BasicCell<double>&);
  void (*judge)(const Region&, unsigned branches, BasicCell<double>&, BasicVerdict<double>*);
};

/// Of all_of_a_pose.inl.
struct PoseLoops {
  int (*solve_pose)(const Mount&, const CosineLimits&, const Pose&, Lock, double value, Joints*,
                    Jacobian*);
  void (*fit_piece)(const Orbit&, const Piece&, int shoulder, double u, double spacing,
                    const Region&, Patch&);
  void (*fit_branch)(const Orbit&, const Branch&, double value, double spacing, const Region&,
                     Patch&);
  bool (*refine_roots)(const Orbit&, const LockGauge&, const Piece*, const Brackets&, Joints*);
};

/// Of all_single.inl.
struct SingleLoops {
  void (*bound_pieces)(const BasicOrbit<float>&, const Piece*, int count, const BasicRegion<float>&,
                       float* bounds);
  float (*scout)(const BasicOrbit<float>&, const Piece&, double first, double last,
                 const BasicRegion<float>&, unsigned branches, float ceiling, BasicCell<float>&,
                 BasicVerdict<float>*);
  bool (*bracket_roots)(const BasicOrbit<float>&, const LockGauge&, const Piece*, int count,
                        Brackets&);
};

struct Loops : WideLoops, PoseLoops, SingleLoops {
  const char* name;
};

}  // namespace geofik::detail
