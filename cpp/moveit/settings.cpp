#include "settings.hpp"

#include <locale>
#include <sstream>
#include <stdexcept>

namespace geofik_ros {
namespace {

/// Looks in both layouts. move_group declares every override, but other hosts do not.
rclcpp::ParameterValue find(rclcpp::Node& host, const std::string& group, const std::string& key) {
  const auto& overrides = host.get_node_parameters_interface()->get_parameter_overrides();
  for (const char* layout : {"", "robot_description_kinematics."}) {
    const std::string name = layout + group + "." + key;
    if (host.has_parameter(name)) return host.get_parameter(name).get_parameter_value();
    if (overrides.count(name)) return overrides.at(name);
  }
  return {};
}

/// NaN for what is no number. Python's YAML reader takes 1e-5 for text, so text is read too.
double as_number(const rclcpp::ParameterValue& value) {
  if (value.get_type() == rclcpp::PARAMETER_DOUBLE) return value.get<double>();
  std::istringstream text(rclcpp::to_string(value));
  text.imbue(std::locale::classic());  // RViz runs in the user's locale.
  double number = 0;
  return text >> number && text.eof() ? number : geofik::kNaN;
}

}  // namespace

PluginSettings read_settings(rclcpp::Node& host, const std::string& group) {
  const auto read_number = [&](const std::string& key, double& number, double low, double high) {
    const rclcpp::ParameterValue value = find(host, group, key);
    if (value.get_type() == rclcpp::PARAMETER_NOT_SET) return;
    number = as_number(value);
    if (number >= low && number <= high) return;
    std::ostringstream message;
    message << key << " must be a number from " << low << " to " << high << ", not "
            << rclcpp::to_string(value);
    throw std::invalid_argument(message.str());
  };
  PluginSettings settings;
  read_number("emergency_q1", settings.solver.emergency_q1, -geofik::kPi, geofik::kPi);
  read_number("emergency_q7", settings.solver.emergency_q7, -geofik::kPi, geofik::kPi);
  read_number("sing_tol", settings.solver.sing_tol, 1e-12, 1e-2);
  read_number("approximate_step", settings.approximate_step, 1e-4, 1.0);

  const auto read_flag = [&](const std::string& key, bool& flag) {
    const rclcpp::ParameterValue value = find(host, group, key);
    if (value.get_type() == rclcpp::PARAMETER_BOOL) {
      flag = value.get<bool>();
    } else if (value.get_type() != rclcpp::PARAMETER_NOT_SET) {
      throw std::invalid_argument(key + " must be true or false, not " + rclcpp::to_string(value));
    }
  };
  read_flag("prefer_emergency_values", settings.prefer_emergency_values);
  read_flag("position_only_ik", settings.position_only_ik);
  return settings;
}

}  // namespace geofik_ros
