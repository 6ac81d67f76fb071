// Times RobotState::setFromIK with the planning scene's collision check. See scenes.py.

#include <chrono>
#include <cstdio>

#include "loaded_robot.hpp"
#if __has_include(<moveit/planning_scene/planning_scene.hpp>)
#include <moveit/planning_scene/planning_scene.hpp>
#else
#include <moveit/planning_scene/planning_scene.h>
#endif

namespace {

using moveit::core::JointModelGroup;
using moveit::core::RobotState;

const std::vector<double> kReady = {0, -M_PI / 4, 0, -3 * M_PI / 4, 0, M_PI / 2, M_PI / 4};

// Each line of `goals` has seven angles, and a .scene file for the rest.
void measure(const moveit::core::RobotModelPtr& model, const std::string& plugin, double timeout,
             const std::string& goals) {
  JointModelGroup* group = model->getJointModelGroup("panda_arm");
  if (!attach_solver(group, plugin)) throw std::runtime_error(plugin + " refused the group");
  std::ifstream lines(goals);
  std::chrono::duration<double, std::micro> total{};
  int count = 0, solved = 0;
  for (std::vector<double> q(7); lines >> q[0] >> q[1] >> q[2] >> q[3] >> q[4] >> q[5] >> q[6];) {
    std::string file;
    std::getline(lines >> std::ws, file);
    std::ifstream text(file);
    planning_scene::PlanningScene scene(model);
    if (!scene.loadGeometryFromStream(text)) throw std::runtime_error("cannot read " + file);
    RobotState state(model);
    state.setToDefaultValues();
    state.setVariablePosition("panda_finger_joint1", 0.04);
    state.setJointGroupPositions(group, q);
    const Eigen::Isometry3d pose = state.getGlobalLinkTransform(group->getLinkModels().back());
    const auto is_free = [&](RobotState* tried, const JointModelGroup*, const double* angles) {
      tried->setJointGroupPositions(group, angles);
      return !scene.isStateColliding(*tried, group->getName());
    };
    is_free(&state, group, kReady.data());  // which also builds FCL's trees

    const auto start = std::chrono::steady_clock::now();
    solved += state.setFromIK(group, pose, timeout, is_free);
    total += std::chrono::steady_clock::now() - start;
    ++count;
  }
  std::printf("%s %g %d %.1f\n", plugin.c_str(), timeout, solved, total.count() / count);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) {
    std::fprintf(stderr, "usage: %s URDF SRDF GOALS\n", argv[0]);
    return 2;
  }
  rclcpp::init(1, argv);
  const auto model = load_model(read_file(argv[1]), read_file(argv[2]));
  for (const char* plugin : {"kdl_kinematics_plugin/KDLKinematicsPlugin", kGeofikPlugin}) {
    for (const double timeout : {0.005, 0.05}) measure(model, plugin, timeout, argv[3]);
  }
  rclcpp::shutdown();
}
