// Link constants and the plain values that the kernel takes and returns. Metres and radians.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>

namespace geofik {

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kTurn = 2 * kPi;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

inline constexpr double kD1 = 0.333;
inline constexpr double kD3 = 0.316;
inline constexpr double kA4 = 0.0825;  // a5 is the same
inline constexpr double kD5 = 0.384;
inline constexpr double kA7 = 0.088;
inline constexpr double kFlangeOffset = 0.107;

// The triangle of shoulder S, elbow O4 and wrist O6. With bend = q4 - (q4 of the stretched arm),
// |O6 - S|^2 = kSpanMean + kSpanSwing cos(bend).
inline constexpr double kUpperArm = 0.32659187068878490381;  // hypot(d3, a4)
inline constexpr double kForearm = 0.39276233271534580802;   // hypot(d5, a5)
inline constexpr double kReach = kUpperArm + kForearm;
inline constexpr double kSpanMean = kUpperArm * kUpperArm + kForearm * kForearm;
inline constexpr double kSpanSwing = 2 * kUpperArm * kForearm;
inline constexpr double kStretchedCos = 2 * (kD3 * kD5 - kA4 * kA4) / kSpanSwing;
inline constexpr double kStretchedSin = -2 * kA4 * (kD3 + kD5) / kSpanSwing;

// U, the signed distance of S from axis 5, is a4 + kOffsetCos cos(bend) + kOffsetSin sin(bend).
inline constexpr double kOffsetCos = -kA4 * kStretchedCos - kD3 * kStretchedSin;
inline constexpr double kOffsetSin = kA4 * kStretchedSin - kD3 * kStretchedCos;

// P, the component of S - O7 along link 6's x, changes by this much per unit of cos(bend).
inline constexpr double kAlongPerCos = kSpanSwing / (2 * kA7);

/// A joint this far past a limit is round-off. Clamping all seven keeps the pose within 1e-9.
inline constexpr double kLimitTolerance = 1e-10;
/// A pose error up to this counts as exact.
inline constexpr double kExact = 9e-10;
/// Near a singularity round-off can push a joint this far past a limit; polish() decides then.
inline constexpr double kPolishRange = 2e-5;
/// Round-off in q1 and q3 grows as the shoulder flattens.
inline double polish_range(double q2) { return kPolishRange / std::clamp(std::abs(q2), 1e-2, 1.0); }
/// Solutions closer than this in every joint are one.
inline constexpr double kSameSolution = 1e-6;

/// The largest angle whose sine the kernel takes exactly.
inline constexpr double kMaxAngle = 1e6;

inline constexpr int kJoints = 7;
using Joints = std::array<double, kJoints>;

/// 6x7, row-major, linear rows first, in link0.
using Jacobian = std::array<double, 6 * kJoints>;

/// The top three rows of a 4x4 transform.
struct Pose {
  double m[3][4] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}};
};

/// Where each joint is in the link before it. Every joint turns about its own z.
using Origins = std::array<Pose, kJoints>;

/// Each range is at most one turn wide.
struct Limits {
  Joints lower;
  Joints upper;

  double middle(int joint) const { return 0.5 * (lower[joint] + upper[joint]); }
  double half_width(int joint) const { return 0.5 * (upper[joint] - lower[joint]); }

  bool empty() const {
    for (int j = 0; j < kJoints; ++j) {
      if (!(lower[j] <= upper[j])) return true;
    }
    return false;
  }

  Joints clamp(Joints q) const {
    for (int j = 0; j < kJoints; ++j) q[j] = std::min(std::max(q[j], lower[j]), upper[j]);
    return q;
  }

  /// Keeps what is within `radius` of `center`.
  void narrow(int joint, double center, double radius) {
    lower[joint] = std::max(lower[joint], center - radius);
    upper[joint] = std::min(upper[joint], center + radius);
  }

  /// Wider by `margin` on both sides, up to a full turn.
  Limits widened(double margin) const {
    Limits wider = *this;
    for (int j = 0; j < kJoints; ++j) {
      const double room = std::min(margin, std::max(kPi - half_width(j), 0.0));
      wider.lower[j] -= room;
      wider.upper[j] += room;
    }
    return wider;
  }
};

/// The variable that resolves the redundancy. A joint's value is its index.
enum class Lock { q1, q2, q3, q4, q5, q6, q7, swivel };

constexpr bool has_closed_form(Lock lock) {
  return lock == Lock::q4 || lock == Lock::q6 || lock == Lock::q7;
}

/// Room for a pose's solutions with that variable locked. Swivel angles with 16 are known.
constexpr int max_solutions(Lock lock) {
  return lock == Lock::swivel ? 32 : lock >= Lock::q4 ? 8 : 16;
}

inline double largest_difference(const Joints& a, const Joints& b) {
  double largest = 0;
  for (int j = 0; j < kJoints; ++j) largest = std::max(largest, std::abs(a[j] - b[j]));
  return largest;
}

/// A list of fixed capacity, so that a solve allocates nothing.
template <class Item, int Capacity>
class SmallList {
 public:
  static constexpr int kCapacity = Capacity;

  SmallList() {}  // leaves the items unset, even when value-initialised

  /// False when the list is full.
  bool push(const Item& item) {
    if (count_ == Capacity) return false;
    items_[count_++] = item;
    return true;
  }
  void resize(int count) { count_ = count; }
  int size() const { return count_; }
  bool empty() const { return count_ == 0; }
  Item* begin() { return items_; }
  Item* end() { return items_ + count_; }
  const Item* begin() const { return items_; }
  const Item* end() const { return items_ + count_; }
  Item& operator[](int index) { return items_[index]; }
  const Item& operator[](int index) const { return items_[index]; }

 private:
  int count_ = 0;
  Item items_[Capacity];
};

using Solutions = SmallList<Joints, max_solutions(Lock::swivel)>;
using Jacobians = std::array<Jacobian, max_solutions(Lock::swivel)>;

/// Everything that tells one arm from another.
struct Settings {
  Limits limits;
  Pose tip_in_flange;
  double emergency_q1 = kPi / 2;
  double emergency_q7 = 0;
  double sing_tol = 1e-5;
  /// Empty for a stock arm. Joint 1 may be anywhere; for the others, see is_near_stock().
  std::optional<Origins> origins = std::nullopt;
};

}  // namespace geofik
