// Between ROS messages and the loop's plain values. A bad message is a std::invalid_argument.
#pragma once

#include <geofik/control/control_loop.hpp>
#include <rclcpp/time.hpp>
#include <sensor_msgs/msg/joint_state.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>
#include <trajectory_msgs/msg/joint_trajectory.hpp>

namespace geofik_ros {

namespace control = geofik::control;
using Names = std::vector<std::string>;

/// What the loop tells the rest of the controller after each update.
struct Report {
  builtin_interfaces::msg::Time stamp;
  control::Activity activity;
  control::JointState command;
  control::Measurement arm;
  geofik::Joints torque;
  geofik::Limits walls;
};

/// The values of our joints. Values without names are in our order, and others may be among them.
inline geofik::Joints in_order(const Names& joints, const Names& names,
                               const std::vector<double>& values) {
  const Names& given = names.empty() ? joints : names;
  if (values.size() != given.size()) {
    throw std::invalid_argument("it has " + std::to_string(values.size()) + " values for " +
                                std::to_string(given.size()) + " joints");
  }
  return control::per_joint([&](int j) {
    const auto found = std::find(given.begin(), given.end(), joints[j]);
    if (found == given.end()) throw std::invalid_argument("it lacks " + joints[j]);
    return values[found - given.begin()];
  });
}

inline std::optional<double> seconds_of(const builtin_interfaces::msg::Time& stamp) {
  if (!stamp.sec && !stamp.nanosec) return std::nullopt;
  return stamp.sec + 1e-9 * stamp.nanosec;
}

inline control::Message message_of(const trajectory_msgs::msg::JointTrajectory& route,
                                   const Names& joints) {
  control::Message message{control::Source::route, {}, seconds_of(route.header.stamp), {}};
  for (const auto& point : route.points) {
    if (point.time_from_start.sec || point.time_from_start.nanosec) {
      throw std::invalid_argument("it has times, and so is for a trajectory controller");
    }
    if (!message.route.push(in_order(joints, route.joint_names, point.positions))) {
      throw std::invalid_argument("it has more than " + std::to_string(control::kLongestRoute) +
                                  " points");
    }
  }
  if (!route.points.empty() && !route.points[0].velocities.empty()) {
    message.top_speed = in_order(joints, route.joint_names, route.points[0].velocities);
  }
  return message;
}

inline control::Message message_of(const sensor_msgs::msg::JointState& target,
                                   const Names& joints) {
  control::Message message{control::Source::joint_target, {}, seconds_of(target.header.stamp), {}};
  message.route.push(in_order(joints, target.name, target.position));
  return message;
}

inline control::Message message_of(const std_msgs::msg::Float64MultiArray& target,
                                   const Names& joints) {
  control::Message message;
  message.route.push(in_order(joints, {}, target.data));
  return message;
}

/// docs/controller.md gives the layout.
inline trajectory_msgs::msg::JointTrajectory state_message(const Report& report,
                                                           const Names& joints) {
  const auto values = [](const geofik::Joints& q) { return std::vector(q.begin(), q.end()); };
  trajectory_msgs::msg::JointTrajectory state;
  state.header.stamp = report.stamp;
  state.header.frame_id = name_of(report.activity);
  state.joint_names = joints;
  state.points.resize(4);
  state.points[0].positions = values(report.command.q);
  state.points[0].velocities = values(report.command.qd);
  state.points[0].accelerations = values(report.command.qdd);
  state.points[0].effort = values(report.torque);
  state.points[1].positions = values(report.arm.q);
  state.points[1].velocities = values(report.arm.qd);
  state.points[2].positions = values(report.walls.lower);
  state.points[3].positions = values(report.walls.upper);
  return state;
}

}  // namespace geofik_ros
