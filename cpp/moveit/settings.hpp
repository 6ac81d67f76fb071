// The plugin's keys in kinematics.yaml.
#pragma once

#include <geofik/types.hpp>
#include <rclcpp/node.hpp>
#include <string>

namespace geofik_ros {

struct PluginSettings {
  geofik::Settings solver;  // The limits and the tip come from the robot model instead.
  bool prefer_emergency_values = false;
  bool position_only_ik = false;
  double approximate_step = 0.1;
};

/// Throws std::invalid_argument, naming the key, for a value of the wrong type or out of range.
PluginSettings read_settings(rclcpp::Node& host, const std::string& group);

}  // namespace geofik_ros
