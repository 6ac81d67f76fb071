// Forward kinematics, Jacobians and the swivel angle of a configuration.
#pragma once

#include <optional>

#include "instruction_sets.hpp"

namespace geofik {
namespace detail {

using scalar::Chain;
using scalar::chain_of;
using scalar::Frame;
using scalar::scaled;
using scalar::Turn;
using scalar::Vector;

inline Pose pose_of(const Frame& f) {
  return {{{f.x.x, f.y.x, f.z.x, f.origin.x},
           {f.x.y, f.y.y, f.z.y, f.origin.y},
           {f.x.z, f.y.z, f.z.z, f.origin.z}}};
}

inline double norm(const Vector& v) { return std::sqrt(dot(v, v)); }

/// The cosines and the sines of the joint angles.
struct Sines {
  double c[kMaxLanes], s[kMaxLanes];

  Sines(const Loops& loops, const Joints& q) {
    const double angles[kMaxLanes] = {q[0], q[1], q[2], q[3], q[4], q[5], q[6], 0};
    loops.sines(angles, c, s);
  }
  /// For code that has no solver at hand.
  explicit Sines(const Joints& q) {
    const double angles[kMaxLanes] = {q[0], q[1], q[2], q[3], q[4], q[5], q[6], 0};
    for (int j = 0; j < kMaxLanes; ++j) {
      const Turn turn = scalar::turn_of(angles[j]);
      c[j] = turn.c, s[j] = turn.s;
    }
  }
};

inline Chain chain_of(const Loops& loops, const Joints& q) {
  const Sines sines(loops, q);
  return chain_of(sines.c, sines.s);
}

inline Chain chain_of(const Joints& q) {
  const Sines sines(q);
  return chain_of(sines.c, sines.s);
}

inline Frame tip_of(const Chain& chain, const Mount& mount) {
  return composed(chain.back(), mount.tip_in_flange);
}

inline Jacobian jacobian_of(const Chain& chain, const Vector& tip) {
  Jacobian jacobian;
  take_jacobian(chain, tip, jacobian.data());
  return jacobian;
}

/// The paper's Algorithm 1: joint angles from the axes in a Jacobian and the flange's x. Each
/// link's x is the common normal of its axis and the next, so the rotations need not be chained.
inline Joints angles_from_axes(const Jacobian& jacobian, const Vector& flange_x) {
  constexpr double kNextRoll[] = {-1, 1, 1, -1, 1, 1};
  const auto axis = [&](int joint) {
    const double* column = jacobian.data() + 3 * kJoints + joint;
    return Vector{column[0], column[kJoints], column[2 * kJoints]};
  };
  Joints q;
  Vector previous = {1, 0, 0};
  for (int j = 0; j < kJoints; ++j) {
    const Vector x = j < 6 ? scaled(kNextRoll[j], cross(axis(j), axis(j + 1))) : flange_x;
    q[j] = std::atan2(dot(cross(previous, x), axis(j)), dot(previous, x));
    previous = x;
  }
  return q;
}

/// Two unit vectors across the line from S to O7. A plane through that line has the swivel angle
/// theta when its normal is cos(theta) zero + sin(theta) quarter.
struct SwivelBasis {
  Vector line, zero, quarter;
};

inline std::optional<SwivelBasis> swivel_basis(const Vector& o7, double tolerance) {
  const double level = std::sqrt(o7.x * o7.x + o7.y * o7.y);
  if (level < tolerance) return std::nullopt;
  const Vector to_wrist = {o7.x, o7.y, o7.z - kD1};
  const Vector line = scaled(1 / norm(to_wrist), to_wrist);
  const Vector zero = {o7.y / level, -o7.x / level, 0};
  return SwivelBasis{line, zero, cross(line, zero)};
}

/// The unit normal of the plane that has a swivel angle.
inline Vector plane_normal(const SwivelBasis& basis, double swivel) {
  const Turn turn = scalar::turn_of(swivel);
  return combined(turn.c, basis.zero, turn.s, basis.quarter);
}

/// The normal of the plane of S, O4 and O7, on the side of axis 4.
inline double swivel_of(const Chain& chain, const SwivelBasis& basis) {
  const Vector& axis4 = chain[3].z;
  Vector normal = cross(basis.line, difference(chain[3].origin, chain[0].origin));
  if (norm(normal) < 1e-10) normal = axis4;  // the three points are in line
  if (dot(normal, axis4) < 0) normal = negated(normal);
  return std::atan2(dot(normal, basis.quarter), dot(normal, basis.zero));
}

/// An arm's fixed data, as the searches take it.
struct Model {
  Mount mount;
  const Loops* loops;
  double emergency_q1, emergency_q7;

  Chain chain(const Joints& q) const { return chain_of(*loops, q); }
  Pose fk(const Joints& q) const { return fk(Sines(*loops, q)); }
  Pose fk(const Sines& sines) const {
    return pose_of(composed(chain_of(sines.c, sines.s).back(), mount.tip_in_flange));
  }
};

}  // namespace detail

/// The largest difference between two poses' entries, which the accuracy promise is stated in.
inline double pose_error(const Pose& a, const Pose& b) {
  double largest[4] = {};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 4; ++column) {
      largest[column] = std::max(largest[column], std::abs(a.m[row][column] - b.m[row][column]));
    }
  }
  return std::max(std::max(largest[0], largest[1]), std::max(largest[2], largest[3]));
}

}  // namespace geofik
