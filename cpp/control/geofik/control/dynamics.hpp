// The torques that move the arm's masses, without gravity, which the robot makes up for itself.
#pragma once

#include "motion.hpp"

namespace geofik::control {

/// In its link's frame, in kilograms and metres. The inertia is about the centre.
struct Body {
  double mass;
  Vector centre;
  double xx = 0, xy = 0, xz = 0, yy = 0, yz = 0, zz = 0;
};

/// The FR3's links 1 to 7, from franka_description. A Panda's are near enough for feedforward.
inline constexpr Body kLinks[kJoints] = {
    {2.927, {0, -0.0181, -0.0386}, 0.0239, 0, -0.0001, 0.0225, -0.002, 0.0064},
    {2.936, {0.0032, -0.0743, 0.0088}, 0.0419, 0.0002, 0.0041, 0.0251, -0.0042, 0.0617},
    {2.245, {0.0407, -0.0048, -0.029}, 0.0241, 0.0024, -0.0029, 0.0197, -0.0021, 0.019},
    {2.616, {-0.0459, 0.063, -0.0085}, 0.0345, 0.0132, 0.0102, 0.0289, -0.001, 0.0413},
    {2.327, {-0.0016, 0.0293, -0.0973}, 0.0516, -0.0057, -0.0036, 0.0479, 0.0107, 0.0164},
    {1.817, {0.0597, -0.041, -0.0102}, 0.0054, 0.0062, 0.0014, 0.0141, -0.0013, 0.0161},
    {0.627, {0.0045, 0.0086, -0.0162}, 0.0002, 0, 0, 0.0002, 0.0001, 0.0001}};

/// Newton and Euler's recursion, in link0. The load is in the flange's frame.
inline Joints inverse_dynamics(const detail::Chain& chain, const Joints& qd, const Joints& qdd,
                               const Body& load) {
  using detail::scaled;
  Vector spin = {}, spin_rate = {}, acceleration = {}, origin = {};
  const auto acceleration_at = [&](const Vector& point) {
    const Vector arm = difference(point, origin);
    return sum(acceleration, sum(cross(spin_rate, arm), cross(spin, cross(spin, arm))));
  };
  Joints torque = {};
  for (int link = 0; link <= kJoints; ++link) {
    const Frame& frame = chain[link];
    acceleration = acceleration_at(frame.origin), origin = frame.origin;
    if (link < kJoints) {
      const Vector own_spin = scaled(qd[link], frame.z);
      spin_rate = sum(spin_rate, sum(scaled(qdd[link], frame.z), cross(spin, own_spin)));
      spin = sum(spin, own_spin);
    }
    const Body& body = link < kJoints ? kLinks[link] : load;
    const auto momentum = [&](const Vector& w) {
      const double x = dot(w, frame.x), y = dot(w, frame.y), z = dot(w, frame.z);
      return rotated(
          frame, {body.xx * x + body.xy * y + body.xz * z, body.xy * x + body.yy * y + body.yz * z,
                  body.xz * x + body.yz * y + body.zz * z});
    };
    const Vector centre = sum(origin, rotated(frame, body.centre));
    const Vector force = scaled(body.mass, acceleration_at(centre));
    const Vector moment = sum(momentum(spin_rate), cross(spin, momentum(spin)));
    for (int j = 0; j <= std::min(link, kJoints - 1); ++j) {
      torque[j] += dot(chain[j].z, sum(moment, cross(difference(centre, chain[j].origin), force)));
    }
  }
  return torque;
}

}  // namespace geofik::control
