// A robot model with a kinematics plugin, loaded the way MoveIt loads one.
#pragma once

#include <urdf_parser/urdf_parser.h>

#include <fstream>
#include <memory>
#include <pluginlib/class_loader.hpp>
#include <rclcpp/rclcpp.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "moveit_headers.hpp"

inline constexpr char kGeofikPlugin[] = "geofik_ros/GeofikKinematicsPlugin";

inline std::string read_file(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

inline moveit::core::RobotModelPtr load_model(const std::string& urdf_xml,
                                              const std::string& srdf_xml) {
  const auto urdf_model = urdf::parseURDF(urdf_xml);
  const auto srdf_model = std::make_shared<srdf::Model>();
  if (!urdf_model || !srdf_model->initString(*urdf_model, srdf_xml)) {
    throw std::runtime_error("cannot read the robot description");
  }
  return std::make_shared<moveit::core::RobotModel>(urdf_model, srdf_model);
}

// Makes the plugin the group's solver. Returns null if the plugin refuses the group.
inline kinematics::KinematicsBasePtr attach_solver(
    moveit::core::JointModelGroup* group, const std::string& plugin,
    const std::vector<rclcpp::Parameter>& parameters = {}) {
  // Never destroyed, since it must outlive every solver.
  static auto* loader = new pluginlib::ClassLoader<kinematics::KinematicsBase>(
      "moveit_core", "kinematics::KinematicsBase");
  const auto options = rclcpp::NodeOptions().parameter_overrides(parameters).enable_rosout(false);
  const kinematics::KinematicsBasePtr solver = loader->createUniqueInstance(plugin);
  const auto& links = group->getLinkModels();
  if (!solver->initialize(rclcpp::Node::make_shared("host", options), group->getParentModel(),
                          group->getName(), links.front()->getParentLinkModel()->getName(),
                          {links.back()->getName()}, 0.05)) {
    return nullptr;
  }
  group->setSolverAllocators([solver](const moveit::core::JointModelGroup*) { return solver; });
  return solver;
}
