// Times RobotState::setFromIK with GeoFIK and with KDL on the same poses. See moveit_plugin.py.

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <numeric>

#include "loaded_robot.hpp"

namespace {

constexpr double kTimeout = 0.005;   // s, as in Franka's kinematics.yaml
constexpr double kTolerance = 1e-4;  // Looser than KDL's own stopping rule, so as to be fair to it.

// Prints one row of the table, and returns the mean time of a call in microseconds.
double measure(moveit::core::JointModelGroup* group, const moveit::core::RobotModelPtr& model,
               const std::string& plugin, int count) {
  if (!attach_solver(group, plugin)) throw std::runtime_error(plugin + " refused the group");
  const moveit::core::LinkModel* tip = group->getLinkModels().back();
  random_numbers::RandomNumberGenerator random(1);
  moveit::core::RobotState state(model);
  state.setToDefaultValues();

  std::vector<double> times;
  int solved = 0;
  for (int i = 0; i < count; ++i) {
    state.setToRandomPositions(group, random);
    const Eigen::Isometry3d pose = state.getGlobalLinkTransform(tip);
    state.setToRandomPositions(group, random);
    state.update();

    const auto start = std::chrono::steady_clock::now();
    const bool found = state.setFromIK(group, pose, kTimeout);
    const auto elapsed = std::chrono::steady_clock::now() - start;

    times.push_back(std::chrono::duration<double, std::micro>(elapsed).count());
    const Eigen::Matrix4d error = state.getGlobalLinkTransform(tip).matrix() - pose.matrix();
    solved += found && state.satisfiesBounds(group) && error.cwiseAbs().maxCoeff() < kTolerance;
  }
  std::sort(times.begin(), times.end());
  const double mean = std::accumulate(times.begin(), times.end(), 0.0) / count;
  std::printf("%-44s %7.2f %% %9.1f %9.1f %9.1f\n", plugin.c_str(), 100.0 * solved / count, mean,
              times[count / 2], times[count * 99 / 100]);
  return mean;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 5 || std::atoi(argv[4]) < 1) {
    std::fprintf(stderr, "usage: %s URDF SRDF GROUP POSES\n", argv[0]);
    return 2;
  }
  rclcpp::init(1, argv);
  const auto model = load_model(read_file(argv[1]), read_file(argv[2]));
  moveit::core::JointModelGroup* group = model->getJointModelGroup(argv[3]);
  const int count = std::atoi(argv[4]);

  std::printf("%-44s %9s %9s %9s %9s\n", argv[3], "solved", "mean us", "median us", "99 % us");
  const double ours = measure(group, model, kGeofikPlugin, count);
  const double kdl = measure(group, model, "kdl_kinematics_plugin/KDLKinematicsPlugin", count);
  std::printf("KDL / GeoFIK, mean time: %.1f\n", kdl / ours);
  rclcpp::shutdown();
}
