// Recognises a Franka arm in a MoveIt robot model.
#pragma once

#include <geofik/types.hpp>
#include <string>
#include <vector>

#include "moveit_headers.hpp"

namespace geofik_ros {

struct FrankaChain {
  std::vector<std::string> joint_names;
  geofik::Limits limits;
  geofik::Origins origins;
  Eigen::Isometry3d base_in_link0;
  Eigen::Isometry3d tip_in_flange;
};

geofik::Pose to_kernel(const Eigen::Isometry3d& transform);

/// Throws std::invalid_argument, with the reason, unless the group is a Franka's seven joints and
/// the base and the tip are fixed to its two ends.
FrankaChain read_franka_chain(const moveit::core::JointModelGroup& group, const std::string& base,
                              const std::string& tip);

}  // namespace geofik_ros
