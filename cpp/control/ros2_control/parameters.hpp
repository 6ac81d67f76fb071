// Reads the controller's parameters. A bad one is a std::invalid_argument that names it.
#pragma once

#include <geofik/control/robot_limits.hpp>
#include <geofik/control/settings.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>

#include "distributions.hpp"

namespace geofik_ros {

using rclcpp_lifecycle::LifecycleNode;
namespace control = geofik::control;

/// The parameters that are read once, when the controller is configured.
struct Setup {
  std::vector<std::string> joints;
  std::string command_interface, robot_clock;
  control::RobotLimits limits;
  double state_rate;
};

/// Whole numbers are as good as real ones.
inline std::vector<double> numbers_of(const rclcpp::Parameter& parameter) {
  switch (parameter.get_type()) {
    case rclcpp::PARAMETER_DOUBLE:
      return {parameter.as_double()};
    case rclcpp::PARAMETER_INTEGER:
      return {static_cast<double>(parameter.as_int())};
    case rclcpp::PARAMETER_DOUBLE_ARRAY:
      return parameter.as_double_array();
    case rclcpp::PARAMETER_INTEGER_ARRAY:
      return {parameter.as_integer_array().begin(), parameter.as_integer_array().end()};
    default:
      throw std::invalid_argument(parameter.get_name() + " takes numbers, not " +
                                  parameter.value_to_string());
  }
}

inline void declare_parameters(LifecycleNode& node) {
  const auto declare = [&](const char* name, auto value, const char* description) {
    rcl_interfaces::msg::ParameterDescriptor descriptor;
    descriptor.description = description;
    descriptor.dynamic_typing = true;
    // The manager has already declared what the file gave.
    if (node.has_parameter(name)) return;
    node.declare_parameter(name, rclcpp::ParameterValue(value), descriptor);
  };
  declare("joints", std::vector<std::string>(), "The names of joints 1 to 7.");
  declare("robot_type", "fr3", "The arm's model, which gives its limits.");
  declare("command_interface", "effort", "effort, or position for hardware without dynamics.");
  declare("robot_clock", "", "A state interface with the robot's time, such as fr3/robot_time.");
  declare("state_rate", 100.0, "Reports per second on ~/state.");
  control::Settings defaults;
  for (const control::Field& field : fields_of(defaults)) {
    if (field.size == 1) {
      declare(field.name, *field.values, field.description);
    } else {
      declare(field.name, std::vector(field.values, field.values + field.size), field.description);
    }
  }
}

inline void apply(const rclcpp::Parameter& parameter, control::Settings& settings) {
  for (const control::Field& field : fields_of(settings)) {
    if (parameter.get_name() != field.name) continue;
    const std::string problem = field.assign(numbers_of(parameter));
    if (!problem.empty()) throw std::invalid_argument(problem);
  }
}

inline control::Settings read_settings(const LifecycleNode& node) {
  control::Settings settings;
  for (const control::Field& field : fields_of(settings)) {
    apply(node.get_parameter(field.name), settings);
  }
  return settings;
}

/// A description can narrow the model's limits, and tells whether an FR3 has the wider ones.
inline control::RobotLimits described(const control::RobotLimits& stock, const std::string& xml,
                                      const std::vector<std::string>& joints) {
  urdf::Model model;
  if (xml.empty() || !model.initString(xml)) return stock;
  geofik::Limits range;
  geofik::Joints velocity = stock.velocity;
  for (int j = 0; j < geofik::kJoints; ++j) {
    const auto joint = model.getJoint(joints[j]);
    if (!joint || !joint->limits) {
      throw std::invalid_argument("the description has no joint " + joints[j] + " with limits");
    }
    range.lower[j] = joint->limits->lower, range.upper[j] = joint->limits->upper;
    if (joint->limits->velocity > 0) velocity[j] = std::min(velocity[j], joint->limits->velocity);
  }
  control::RobotLimits limits = stock;
  if (stock.envelope)
    limits = control::fits_narrow_fr3(range) ? control::kNarrowFr3 : control::kWideFr3;
  limits.range = {limits.range.clamp(range.lower), limits.range.clamp(range.upper)};
  limits.velocity = velocity;
  return limits;
}

inline Setup read_setup(const LifecycleNode& node, const std::string& xml) {
  const auto text = [&](const char* name) { return node.get_parameter(name).value_to_string(); };
  const rclcpp::Parameter joints = node.get_parameter("joints");
  if (joints.get_type() != rclcpp::PARAMETER_STRING_ARRAY ||
      joints.as_string_array().size() != geofik::kJoints) {
    throw std::invalid_argument("joints must name the seven joints, not " + text("joints"));
  }
  const std::string interface = text("command_interface");
  if (interface != "effort" && interface != "position") {
    throw std::invalid_argument("command_interface must be effort or position, not " + interface);
  }
  const control::RobotLimits* stock = control::limits_of(text("robot_type"));
  if (!stock) {
    std::string known;
    for (const control::NamedLimits& model : control::kModels)
      known += model.name + std::string(", ");
    throw std::invalid_argument("robot_type must be one of " + known + "not " + text("robot_type"));
  }
  double rate = 0;
  const std::string problem = control::Field{"state_rate", "", &rate, 1, 20, {1000}}.assign(
      numbers_of(node.get_parameter("state_rate")));
  if (!problem.empty()) throw std::invalid_argument(problem);
  return {joints.as_string_array(), interface, text("robot_clock"),
          described(*stock, xml, joints.as_string_array()), rate};
}

inline bool is_read_once(const std::string& name) {
  return name == "joints" || name == "robot_type" || name == "command_interface" ||
         name == "robot_clock" || name == "state_rate";
}

}  // namespace geofik_ros
