// The controller's settings that may change while it runs, declared once for ROS and for Python.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "dynamics.hpp"

namespace geofik::control {

struct Settings {
  // Franka's own stiffness. The damping lies between its choices for ROS and for libfranka.
  Joints stiffness = {600, 600, 600, 600, 250, 150, 50};
  Joints damping = {50, 50, 50, 50, 15, 15, 8};
  double integral_rate = 5;
  double max_force = 40, max_moment = 8;
  Joints friction = {}, viscous_friction = {}, rotor_inertia = {};
  double load_mass = 0.73;  // the Franka Hand
  std::array<double, 3> load_centre = {-0.01, 0, 0.03};
  double speed_scale = 0.2, timeout = 0.3;
  std::array<double, 3> tip_position = {0, 0, 0.1034};

  Body load() const { return {load_mass, {load_centre[0], load_centre[1], load_centre[2]}}; }

  Pose tip_in_flange() const {
    Pose tip;
    for (int row = 0; row < 3; ++row) tip.m[row][3] = tip_position[row];
    return tip;
  }
};

/// One setting: where its values are, and what they may be.
struct Field {
  const char *name, *description;
  double* values;
  int size;
  double least;
  Joints most;

  /// Takes the values, or says what is wrong with them.
  std::string assign(const std::vector<double>& given) const {
    char text[160];
    if (given.size() != static_cast<std::size_t>(size)) {
      std::snprintf(text, sizeof text, "%s takes %d values, not %zu", name, size, given.size());
      return text;
    }
    for (int index = 0; index < size; ++index) {
      if (given[index] >= least && given[index] <= most[index]) continue;
      const std::string place = size > 1 ? "value " + std::to_string(index + 1) + " of " : "";
      std::snprintf(text, sizeof text, "%s%s must be from %g to %g, not %g", place.c_str(), name,
                    least, most[index], given[index]);
      return text;
    }
    std::copy(given.begin(), given.end(), values);
    return {};
  }
};

inline std::vector<Field> fields_of(Settings& s) {
  const auto arm_and_wrist = [](double arm, double wrist) {
    return Joints{arm, arm, arm, arm, wrist, wrist, wrist};
  };
  return {
      {"stiffness", "Of each joint, in Nm/rad.", s.stiffness.data(), kJoints, 0,
       arm_and_wrist(1500, 500)},
      {"damping", "Of each joint, in Nm s/rad.", s.damping.data(), kJoints, 1,
       arm_and_wrist(80, 30)},
      {"integral_rate",
       "How quickly a standing error is worked off, in 1/s. 0 turns that off.",
       &s.integral_rate,
       1,
       0,
       {20}},
      {"max_force", "The most that the tip pushes with, in N.", &s.max_force, 1, 10, {200}},
      {"max_moment", "The most that the tip twists with, in Nm.", &s.max_moment, 1, 2, {30}},
      {"friction", "The sliding friction to make up for in each joint, in Nm.", s.friction.data(),
       kJoints, 0, arm_and_wrist(3, 2)},
      {"viscous_friction", "Likewise, the part that grows with speed, in Nm s/rad.",
       s.viscous_friction.data(), kJoints, 0, arm_and_wrist(3, 2)},
      {"rotor_inertia", "What each joint has beyond that of the links, in kg m^2.",
       s.rotor_inertia.data(), kJoints, 0, arm_and_wrist(1, 0.3)},
      {"load_mass", "All that the flange carries, in kg.", &s.load_mass, 1, 0, {5}},
      {"load_centre",
       "Its centre of mass: metres in the flange.",
       s.load_centre.data(),
       3,
       -1,
       {1, 1, 1}},
      {"speed_scale",
       "The share of the speed and acceleration limits for bare joint targets.",
       &s.speed_scale,
       1,
       0.01,
       {1}},
      {"timeout",
       "The arm brakes after this many seconds without a message.",
       &s.timeout,
       1,
       0.25,
       {10}},
      {"tip_position",
       "Where the force is bounded and overshoot is held in: metres in the flange.",
       s.tip_position.data(),
       3,
       -1,
       {1, 1, 1}},
  };
}

}  // namespace geofik::control
