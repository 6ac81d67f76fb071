#include "franka_chain.hpp"

#include <geofik/origins.hpp>
#include <stdexcept>

namespace geofik_ros {
namespace {

using moveit::core::JointModel;
using moveit::core::LinkModel;

constexpr double kAxisTolerance = 5e-6;

/// A link, in the nearest link at or above it that no fixed joint carries.
struct Mount {
  const LinkModel* body;
  Eigen::Isometry3d link_in_body;
};

Mount mount_of(const LinkModel* link) {
  Mount mount = {link, Eigen::Isometry3d::Identity()};
  while (mount.body->getParentLinkModel() && mount.body->parentJointIsFixed()) {
    mount = {mount.body->getParentLinkModel(),
             mount.body->getJointOriginTransform() * mount.link_in_body};
  }
  return mount;
}

Mount mount_of(const moveit::core::RobotModel& model, const std::string& link) {
  if (!model.hasLinkModel(link)) throw std::invalid_argument("there is no link " + link);
  return mount_of(model.getLinkModel(link));
}

void check_axis(const JointModel& joint) {
  const auto* revolute = dynamic_cast<const moveit::core::RevoluteJointModel*>(&joint);
  if (!revolute || revolute->isContinuous() ||
      (revolute->getAxis() - Eigen::Vector3d::UnitZ()).cwiseAbs().maxCoeff() > kAxisTolerance) {
    throw std::invalid_argument(joint.getName() + " is not a limited revolute joint about its +z");
  }
}

}  // namespace

geofik::Pose to_kernel(const Eigen::Isometry3d& transform) {
  geofik::Pose pose;
  Eigen::Matrix<double, 3, 4, Eigen::RowMajor>::Map(&pose.m[0][0]) = transform.affine();
  return pose;
}

FrankaChain read_franka_chain(const moveit::core::JointModelGroup& group, const std::string& base,
                              const std::string& tip) {
  const std::vector<const JointModel*>& joints = group.getActiveJointModels();
  if (group.getVariableCount() != geofik::kJoints || joints.size() != geofik::kJoints) {
    throw std::invalid_argument("it has " + std::to_string(group.getVariableCount()) +
                                " moving joints, and a Franka arm has 7 independent ones");
  }
  FrankaChain chain;
  const Mount base_mount = mount_of(group.getParentModel(), base);
  const LinkModel* body = base_mount.body;
  for (int j = 0; j < geofik::kJoints; ++j) {
    const JointModel& joint = *joints[j];
    check_axis(joint);
    const Mount parent = mount_of(joint.getParentLinkModel());
    if (parent.body != body) {
      throw std::invalid_argument(joint.getName() + " is not the next joint after " +
                                  (j ? chain.joint_names.back() : base));
    }
    body = joint.getChildLinkModel();
    const Eigen::Isometry3d joint_in_parent = parent.link_in_body * body->getJointOriginTransform();
    // The base takes up joint 1's origin, which leaves a stock arm on the solver's quickest path.
    chain.origins[j] = j ? to_kernel(joint_in_parent) : geofik::stock_origin(0);
    if (j == 0) {
      chain.base_in_link0 = Eigen::Translation3d(0, 0, geofik::kD1) * joint_in_parent.inverse() *
                            base_mount.link_in_body;
    } else if (!geofik::is_near_stock(j, chain.origins[j])) {
      const geofik::Deviation off = geofik::deviation_of(j, chain.origins[j]);
      throw std::invalid_argument(joint.getName() + " is not where a Franka arm has it: off by " +
                                  std::to_string(off.shift) + " m and " + std::to_string(off.turn) +
                                  " rad");
    }
    chain.joint_names.push_back(joint.getName());
    chain.limits.lower[j] = joint.getVariableBounds()[0].min_position_;
    chain.limits.upper[j] = joint.getVariableBounds()[0].max_position_;
  }
  const Mount tip_mount = mount_of(group.getParentModel(), tip);
  if (tip_mount.body != body) {
    throw std::invalid_argument("the tip " + tip + " is not fixed to " + body->getName());
  }
  chain.tip_in_flange = Eigen::Translation3d(0, 0, -geofik::kFlangeOffset) * tip_mount.link_in_body;
  return chain;
}

}  // namespace geofik_ros
