// The joint origins of a stock arm, and forward kinematics with any others.
#pragma once

#include "forward.hpp"

namespace geofik {

/// How far each of joints 2 to 7 may be from a stock arm's, in metres and radians.
inline constexpr double kMostShift = 0.02, kMostTurn = 3 * kPi / 180;
/// An origin whose entries are this near a stock one is that one. All seven then add up to 1e-9.
inline constexpr double kSameOrigin = 1e-10;

inline Pose stock_origin(int joint) {
  constexpr double kPlaces[kJoints][3] = {{0, 0, kD1},    {0, 0, 0}, {0, -kD3, 0}, {kA4, 0, 0},
                                          {-kA4, kD5, 0}, {0, 0, 0}, {kA7, 0, 0}};
  constexpr double kRollSines[kJoints] = {0, -1, 1, 1, -1, 1, 1};
  const double s = kRollSines[joint], c = 1 - std::abs(s), *at = kPlaces[joint];
  return {{{1, 0, 0, at[0]}, {0, c, -s, at[1]}, {0, s, c, at[2]}}};
}

inline Pose product(const Pose& first, const Pose& second) {
  return detail::pose_of(composed(detail::scalar::frame_of(first), second));
}

inline Pose inverse(const Pose& pose) {
  const detail::Frame f = detail::scalar::frame_of(pose);
  return {{{f.x.x, f.x.y, f.x.z, -dot(f.x, f.origin)},
           {f.y.x, f.y.y, f.y.z, -dot(f.y, f.origin)},
           {f.z.x, f.z.y, f.z.z, -dot(f.z, f.origin)}}};
}

struct Deviation {
  double shift, turn;  // metres and radians
};

inline Deviation deviation_of(int joint, const Pose& origin) {
  const auto change = detail::scalar::frame_of(product(inverse(stock_origin(joint)), origin));
  const double chord = std::hypot(detail::norm(difference(change.x, {1, 0, 0})),
                                  detail::norm(difference(change.y, {0, 1, 0})),
                                  detail::norm(difference(change.z, {0, 0, 1})));
  return {detail::norm(change.origin), 2 * std::asin(std::min(chord / std::sqrt(8.0), 1.0))};
}

inline bool is_stock(int joint, const Pose& origin) {
  return pose_error(origin, stock_origin(joint)) <= kSameOrigin;
}

/// Whether the solver can serve an arm that has this origin.
inline bool is_near_stock(int joint, const Pose& origin) {
  const Deviation deviation = deviation_of(joint, origin);
  return joint == 0 || (deviation.shift <= kMostShift && deviation.turn <= kMostTurn);
}

namespace detail {

inline Chain chain_of(const Loops& loops, const Origins& origins, const Joints& q) {
  const Sines sines(loops, q);
  return chain_of(origins, sines.c, sines.s);
}

/// Without the vector loops, and for a stock arm too.
inline Chain chain_of(const std::optional<Origins>& origins, const Joints& q) {
  const Sines sines(q);
  return origins ? chain_of(*origins, sines.c, sines.s) : chain_of(sines.c, sines.s);
}

/// Joint angles from the axes in a Jacobian and the flange's x: each joint takes the next axis to
/// where it is.
inline Joints angles_from_axes(const Origins& origins, const Jacobian& jacobian,
                               const Vector& flange_x) {
  Joints q;
  Frame joint = scalar::frame_of(origins[0]);
  for (int j = 0; j < kJoints; ++j) {
    const double* next = jacobian.data() + 3 * kJoints + j + 1;
    const Vector seen = j < 6 ? Vector{next[0], next[kJoints], next[2 * kJoints]} : flange_x;
    const Vector at_zero = j < 6 ? scalar::column(origins[j + 1], 2) : Vector{1, 0, 0};
    const double x = dot(seen, joint.x), y = dot(seen, joint.y);
    q[j] = std::atan2(at_zero.x * y - at_zero.y * x, at_zero.x * x + at_zero.y * y);
    joint = turned(joint.x, joint.y, joint.z, joint.origin, std::cos(q[j]), std::sin(q[j]));
    if (j < 6) joint = composed(joint, origins[j + 1]);
  }
  return q;
}

}  // namespace detail

/// link0 to link8 (the flange), in link0.
inline std::array<Pose, 9> link_poses(const Joints& q,
                                      const std::optional<Origins>& origins = std::nullopt) {
  const detail::Loops& loops = detail::available_loops()[0];
  const detail::Chain chain = origins ? chain_of(loops, *origins, q) : chain_of(loops, q);
  std::array<Pose, 9> poses;
  std::transform(chain.begin(), chain.end(), poses.begin() + 1, detail::pose_of);
  return poses;
}

}  // namespace geofik
