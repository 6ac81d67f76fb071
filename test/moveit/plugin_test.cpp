// The plugin's contract, through pluginlib and MoveIt's own types. test_plugin.py runs this.

#include <gtest/gtest.h>

#include <regex>
#include <set>
#include <thread>

#include "loaded_robot.hpp"

namespace {

using geometry_msgs::msg::Pose;
using kinematics::KinematicsQueryOptions;
using Code = moveit_msgs::msg::MoveItErrorCodes;
using Joints = std::vector<double>;
namespace Errors = kinematics::KinematicErrors;
namespace Methods = kinematics::DiscretizationMethods;

std::string urdf_xml, robot;  // From the command line.

const Joints kReady = {0, -M_PI / 4, 0, -3 * M_PI / 4, 0, M_PI / 2, M_PI / 4};
const Joints kGoal = {0.3, -0.4, 0.2, -2.0, 0.3, 1.8, 0.6};
constexpr double kAmpleTime = 60;  // s

double largest_difference(const Joints& a, const Joints& b) {
  double largest = 0;
  for (size_t i = 0; i < a.size(); ++i) largest = std::max(largest, std::abs(a[i] - b.at(i)));
  return largest;
}

class Plugin : public testing::Test {
 protected:
  void SetUp() override { ASSERT_TRUE(load("link8")); }

  bool load(const std::string& tip, const std::vector<rclcpp::Parameter>& parameters = {},
            const std::string& urdf = urdf_xml, const std::string& base = robot + "_link0") {
    state.reset();
    solver.reset();
    model = load_model(urdf, "<robot name='" + robot + "'><group name='arm'><chain base_link='" +
                                 base + "' tip_link='" + robot + "_" + tip + "'/></group></robot>");
    group = model->getJointModelGroup("arm");
    state = std::make_unique<moveit::core::RobotState>(model);
    state->setToDefaultValues();
    solver = attach_solver(group, kGeofikPlugin, parameters);
    return solver != nullptr;
  }

  // MoveIt's own forward kinematics, in the model frame.
  Eigen::Isometry3d tip_at(const Joints& q) {
    state->setJointGroupPositions(group, q);
    return state->getGlobalLinkTransform(solver->getTipFrame());
  }

  Pose pose_at(const Joints& q) const {
    std::vector<Pose> poses;
    EXPECT_TRUE(solver->getPositionFK(solver->getTipFrames(), q, poses));
    return poses.at(0);
  }

  void expect_solution(const Joints& q, const Joints& same_pose_as) {
    ASSERT_EQ(q.size(), 7u);
    EXPECT_TRUE(group->satisfiesPositionBounds(q.data()));
    EXPECT_LT((tip_at(q).matrix() - tip_at(same_pose_as).matrix()).cwiseAbs().maxCoeff(), 1e-8);
  }

  void expect_random_poses_solved() {
    random_numbers::RandomNumberGenerator random(7);
    for (int i = 0; i < 300; ++i) {
      Joints goal;
      group->getVariableRandomPositions(random, goal);
      const Eigen::Isometry3d pose = tip_at(goal);
      state->setToRandomPositions(group, random);
      ASSERT_TRUE(state->setFromIK(group, pose, 0.005));
      state->copyJointGroupPositions(group, solution);
      expect_solution(solution, goal);
    }
  }

  std::vector<Joints> many_solutions() {
    const Joints goal = {0.8, -0.4, 0.6, -2.0, 0.3, 1.8, 0.6};  // Both shoulders are within limits.
    std::vector<Joints> solutions;
    solver->getPositionIK({pose_at(goal)}, goal, solutions, result, options);
    for (const Joints& q : solutions) expect_solution(q, goal);
    return solutions;
  }

  moveit::core::RobotModelPtr model;
  moveit::core::JointModelGroup* group = nullptr;
  kinematics::KinematicsBasePtr solver;
  std::unique_ptr<moveit::core::RobotState> state;
  KinematicsQueryOptions options;
  kinematics::KinematicsResult result{};
  Joints solution;
  Code code;
};

TEST_F(Plugin, SolvesForTheFlange) { expect_random_poses_solved(); }

TEST_F(Plugin, SolvesForAnyToolOnAnyMount) {
  const std::string additions =
      "<link name='wall'/><link name='" + robot + "_tool'/>" +
      "<joint name='mount' type='fixed'><parent link='wall'/><child link='" +
      model->getRootLinkName() + "'/><origin xyz='1 2 3' rpy='0.4 -1.2 2'/></joint>" +
      "<joint name='tool' type='fixed'><parent link='" + robot + "_hand'/><child link='" + robot +
      "_tool'/><origin xyz='0.02 -0.05 0.2' rpy='0.3 0.5 -0.7'/></joint></robot>";
  ASSERT_TRUE(load("tool", {}, urdf_xml.substr(0, urdf_xml.rfind("</robot>")) + additions, "wall"));
  EXPECT_EQ(solver->getBaseFrame(), "wall");
  expect_random_poses_solved();
}

TEST_F(Plugin, SolvesForTheHandTcp) {
  if (!model->hasLinkModel(robot + "_hand_tcp")) GTEST_SKIP() << "this description has none";
  ASSERT_TRUE(load("hand_tcp"));
  expect_random_poses_solved();
}

TEST_F(Plugin, TakesLimitsFromTheModel) {
  moveit::core::JointModel* joint = model->getJointModel(robot + "_joint1");
  moveit::core::VariableBounds bounds = joint->getVariableBounds()[0];
  bounds.min_position_ = 0.29;
  joint->setVariableBounds(joint->getName(), bounds);
  solver = attach_solver(group, kGeofikPlugin);
  ASSERT_TRUE(solver->getPositionIK(pose_at(kGoal), kReady, solution, code));
  EXPECT_GE(solution[0], 0.29);
}

TEST_F(Plugin, RefusesWhatIsNoFrankaArm) {
  std::string reason;
  const auto short_arm =
      load_model(urdf_xml, "<robot name='" + robot + "'><group name='six'><chain base_link='" +
                               robot + "_link0' tip_link='" + robot + "_link6'/></group></robot>");
  EXPECT_TRUE(solver->supportsGroup(group, &reason));
  EXPECT_FALSE(solver->supportsGroup(short_arm->getJointModelGroup("six"), &reason));
  EXPECT_NE(reason.find("has 6 moving joints"), std::string::npos) << reason;
  EXPECT_FALSE(load("link6"));
  EXPECT_FALSE(load("leftfinger"));
  EXPECT_FALSE(load("link8", {}, std::regex_replace(urdf_xml, std::regex("-0\\.316"), "-0.35")));
}

TEST_F(Plugin, ReadsSettingsInBothLayouts) {
  const Joints singular = {0.2, 0, 0.3, -2, 0.1, 2, 0.5};
  for (const std::string prefix : {"arm.", "robot_description_kinematics.arm."}) {
    // A whole number is as good as a real one.
    ASSERT_TRUE(load("link8", {{prefix + "emergency_q1", 1}}));
    ASSERT_TRUE(solver->getPositionIK(pose_at(singular), singular, solution, code));
    EXPECT_LT(largest_difference(solution, singular), 1e-6);

    ASSERT_TRUE(
        load("link8", {{prefix + "emergency_q1", 1}, {prefix + "prefer_emergency_values", true}}));
    ASSERT_TRUE(solver->getPositionIK(pose_at(singular), singular, solution, code));
    EXPECT_NEAR(solution[0], 1.0, 1e-9);
    expect_solution(solution, singular);

    EXPECT_FALSE(load("link8", {{prefix + "sing_tol", -1.0}}));
    EXPECT_FALSE(load("link8", {{prefix + "emergency_q7", "zero"}}));
  }
}

TEST_F(Plugin, HonoursPositionOnlyIkAsKdlDoes) {
  Pose pose;  // pointing up, which is out of reach this far out and this low
  pose.position.set__x(0.82).set__z(0.2);
  EXPECT_FALSE(solver->searchPositionIK(pose, kReady, kAmpleTime, solution, code));
  const auto expect_at_position = [&](const Joints& q) {
    EXPECT_TRUE(group->satisfiesPositionBounds(q.data()));
    EXPECT_LT((tip_at(q).translation() - Eigen::Vector3d(0.82, 0, 0.2)).norm(), 1e-8);
  };
  for (const std::string prefix : {"arm.", "robot_description_kinematics.arm."}) {
    EXPECT_FALSE(load("link8", {{prefix + "position_only_ik", "yes"}}));
    ASSERT_TRUE(load("link8", {{prefix + "position_only_ik", true}}));
    ASSERT_TRUE(solver->searchPositionIK(pose, kReady, kAmpleTime, solution, code));
    expect_at_position(solution);
  }
  const auto turned_base = [](const Pose&, const Joints& q, Code& verdict) {
    verdict.val = q[0] > 1 ? Code::SUCCESS : Code::FAILURE;
  };
  ASSERT_TRUE(solver->searchPositionIK(pose, kReady, kAmpleTime, solution, turned_base, code));
  EXPECT_GT(solution[0], 1);
  expect_at_position(solution);

  pose.orientation.w = 0;
  options.discretization_method = Methods::ALL_DISCRETIZED;
  std::vector<Joints> solutions;
  ASSERT_TRUE(solver->getPositionIK({pose}, kReady, solutions, result, options));
  EXPECT_GT(solutions.size(), 1u);
  for (const Joints& q : solutions) expect_at_position(q);
}

TEST_F(Plugin, GivesThePoseOfAnyLink) {
  const std::vector<std::string> links = {robot + "_link4", robot + "_hand"};
  std::vector<Pose> poses;
  ASSERT_TRUE(solver->getPositionFK(links, kGoal, poses));
  ASSERT_EQ(poses.size(), 2u);
  tip_at(kGoal);
  for (size_t i = 0; i < links.size(); ++i) {
    const Eigen::Vector3d position(poses[i].position.x, poses[i].position.y, poses[i].position.z);
    EXPECT_TRUE(position.isApprox(state->getGlobalLinkTransform(links[i]).translation(), 1e-9));
  }
  EXPECT_FALSE(solver->getPositionFK({"no_such_link"}, kGoal, poses));
  EXPECT_FALSE(solver->getPositionFK(links, {0, 0, 0}, poses));
}

TEST_F(Plugin, RefusesMalformedQueries) {
  Pose not_a_number = pose_at(kGoal), no_rotation = pose_at(kGoal);
  not_a_number.position.x = NAN;
  no_rotation.orientation.x = no_rotation.orientation.y = 0;
  no_rotation.orientation.z = no_rotation.orientation.w = 0;
  const Pose pose = pose_at(kGoal);
  for (const bool approximate : {false, true}) {
    options.return_approximate_solution = approximate;
    EXPECT_FALSE(solver->getPositionIK(not_a_number, kReady, solution, code, options));
    EXPECT_FALSE(solver->getPositionIK(no_rotation, kReady, solution, code, options));
    EXPECT_FALSE(solver->getPositionIK(pose, Joints(6), solution, code, options));
    EXPECT_FALSE(solver->getPositionIK(pose, Joints(7, NAN), solution, code, options));
    EXPECT_FALSE(solver->searchPositionIK(pose, kReady, 1, Joints(2, 1), solution, code, options));
    EXPECT_FALSE(
        solver->searchPositionIK({pose, pose}, kReady, 1, {}, solution, {}, code, options));
    EXPECT_EQ(code.val, Code::NO_IK_SOLUTION);
  }
}

TEST_F(Plugin, AnUnreachablePoseDoesNotUseUpTheTimeout) {
  Pose pose = pose_at(kGoal);
  pose.position.x += 1;
  const double a_day = 86400;
  EXPECT_FALSE(solver->searchPositionIK(pose, kReady, a_day, solution, code));
  EXPECT_EQ(code.val, Code::NO_IK_SOLUTION);
}

TEST_F(Plugin, KeepsConsistencyLimits) {
  Joints limits(7, 1.0);
  limits[0] = 0.05;
  ASSERT_TRUE(solver->searchPositionIK(pose_at(kGoal), kReady, 1, limits, solution, code));
  EXPECT_LE(std::abs(solution[0] - kReady[0]), 0.05 + 1e-12);
  expect_solution(solution, kGoal);
  EXPECT_FALSE(
      solver->searchPositionIK(pose_at(kGoal), kReady, 1, Joints(7, 0.05), solution, code));
}

TEST_F(Plugin, GoesOnAlongTheSelfMotionWhenRejected) {
  std::vector<Joints> offered;
  const auto accept_far = [&](const Pose&, const Joints& q, Code& verdict) {
    offered.push_back(q);
    verdict.val = q[0] < -1.0 ? Code::SUCCESS : Code::NO_IK_SOLUTION;
  };
  Joints nearest;
  ASSERT_TRUE(solver->searchPositionIK(pose_at(kGoal), kReady, kAmpleTime, nearest, code));
  ASSERT_TRUE(
      solver->searchPositionIK(pose_at(kGoal), kReady, kAmpleTime, solution, accept_far, code));
  EXPECT_EQ(offered.front(), nearest);
  EXPECT_EQ(offered.back(), solution);
  EXPECT_LT(offered.size(), 25u);
  for (const Joints& q : offered) expect_solution(q, kGoal);
}

TEST_F(Plugin, TellsATimeoutFromAnExhaustedSearch) {
  int calls = 0;
  const auto reject = [&](const Pose&, const Joints&, Code& verdict) {
    ++calls;
    verdict.val = Code::GOAL_IN_COLLISION;
  };
  EXPECT_FALSE(solver->searchPositionIK(pose_at(kGoal), kReady, 0.0, solution, reject, code));
  EXPECT_EQ(code.val, Code::TIMED_OUT);
  EXPECT_EQ(calls, 1);
  EXPECT_FALSE(
      solver->searchPositionIK(pose_at(kGoal), kReady, kAmpleTime, solution, reject, code));
  EXPECT_EQ(code.val, Code::NO_IK_SOLUTION);
  EXPECT_GT(calls, 100);
}

TEST_F(Plugin, MinimisesACostAmongAcceptedSolutions) {
  const auto cost = [](const Pose&, const moveit::core::RobotState& candidate,
                       const moveit::core::JointModelGroup*, const Joints&) {
    return std::abs(candidate.getVariablePosition(robot + "_joint1") + 0.5);
  };
  const auto at_least_zero = [](moveit::core::RobotState*, const moveit::core::JointModelGroup*,
                                const double* q) { return q[0] >= 0; };
  const Eigen::Isometry3d pose = tip_at(kGoal);
  ASSERT_TRUE(state->setFromIK(group, pose, kAmpleTime, {}, options, cost));
  EXPECT_NEAR(state->getVariablePosition(robot + "_joint1"), -0.5, 0.05);
  ASSERT_TRUE(state->setFromIK(group, pose, kAmpleTime, at_least_zero, options, cost));
  EXPECT_NEAR(state->getVariablePosition(robot + "_joint1"), 0.025, 0.025);
}

TEST_F(Plugin, LocksAnyOneRedundantJoint) {
  options.lock_redundant_joints = true;
  std::vector<unsigned> redundant;
  solver->getRedundantJoints(redundant);
  EXPECT_EQ(redundant, std::vector<unsigned>{6});
  for (unsigned joint = 0; joint < 7; ++joint) {
    ASSERT_TRUE(solver->setRedundantJoints(std::vector<unsigned>{joint}));
    Joints seed = kReady;
    seed[joint] = kGoal[joint];
    ASSERT_TRUE(solver->getPositionIK(pose_at(kGoal), seed, solution, code, options)) << joint;
    EXPECT_NEAR(solution[joint], seed[joint], 1e-9);
    expect_solution(solution, kGoal);
  }
  EXPECT_FALSE(solver->setRedundantJoints(std::vector<unsigned>{0, 6}));
  EXPECT_FALSE(solver->setRedundantJoints(std::vector<unsigned>{7}));
}

TEST_F(Plugin, GivesManySolutionsByEveryMethod) {
  const std::vector<Joints> branches = many_solutions();
  ASSERT_GT(branches.size(), 1u);
  for (const Joints& q : branches) EXPECT_NEAR(q[6], branches[0][6], 1e-12);

  EXPECT_EQ(solver->getSupportedDiscretizationMethods().size(), 5u);
  for (const auto method : {Methods::ALL_DISCRETIZED, Methods::SOME_DISCRETIZED,
                            Methods::ALL_RANDOM_SAMPLED, Methods::SOME_RANDOM_SAMPLED}) {
    options.discretization_method = method;
    solver->setSearchDiscretization(0.1);
    const size_t coarse = many_solutions().size();
    solver->setSearchDiscretization(0.01);
    EXPECT_GT(many_solutions().size(), 4 * coarse);
    EXPECT_EQ(result.kinematic_error, Errors::OK);
    EXPECT_TRUE(result.solution_percentage > 0 && result.solution_percentage <= 1);
  }
  solver->setSearchDiscretization(0.0);
  EXPECT_TRUE(many_solutions().empty());
  EXPECT_EQ(result.kinematic_error, Errors::DISCRETIZATION_NOT_INITIALIZED);

  std::vector<Joints> solutions;
  EXPECT_FALSE(solver->getPositionIK({}, kReady, solutions, result, options));
  EXPECT_EQ(result.kinematic_error, Errors::EMPTY_TIP_POSES);
  EXPECT_FALSE(solver->getPositionIK({Pose(), Pose()}, kReady, solutions, result, options));
  EXPECT_EQ(result.kinematic_error, Errors::MULTIPLE_TIPS_NOT_SUPPORTED);
}

TEST_F(Plugin, ServoGetsSmallStepsOutOfReachAndBack) {
  options.return_approximate_solution = true;
  Joints q = kReady;
  for (const double step : {0.005, -0.005}) {
    for (int i = 0; i < (step > 0 ? 200 : 60); ++i) {
      Pose next = pose_at(q);
      next.position.x += step;
      ASSERT_TRUE(solver->searchPositionIK(next, q, 0.005, solution, code, options));
      ASSERT_LE(largest_difference(solution, q), 0.1 + 1e-12);
      ASSERT_TRUE(group->satisfiesPositionBounds(solution.data()));
      q = solution;
    }
    EXPECT_TRUE(step > 0 ? pose_at(q).position.x > 0.7 : pose_at(q).position.x < 0.6);
    EXPECT_NEAR(pose_at(q).position.z, pose_at(kReady).position.z, 1e-6);
  }
  EXPECT_LT(q[3], -1.0);  // The elbow has bent back the way it came.
}

TEST_F(Plugin, ThreadsGetTheSameAnswers) {
  const auto solve_all = [this](std::vector<Joints>* answers) {
    random_numbers::RandomNumberGenerator random(3);
    for (Joints& answer : *answers) {
      Joints goal;
      Code outcome;
      int calls = 0;
      const auto accept_third = [&calls](const Pose&, const Joints&, Code& verdict) {
        verdict.val = ++calls == 3 ? Code::SUCCESS : Code::FAILURE;
      };
      group->getVariableRandomPositions(random, goal);
      solver->searchPositionIK(pose_at(goal), kReady, kAmpleTime, answer, accept_third, outcome);
    }
  };
  std::vector<Joints> alone(300);
  solve_all(&alone);
  EXPECT_GT(std::set<Joints>(alone.begin(), alone.end()).size(), 250u);
  std::vector<std::vector<Joints>> together(4, std::vector<Joints>(alone.size()));
  std::vector<std::thread> threads;
  for (auto& answers : together) threads.emplace_back(solve_all, &answers);
  for (std::thread& thread : threads) thread.join();
  for (const auto& answers : together) EXPECT_EQ(answers, alone);
}

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  if (argc != 3) {
    std::fprintf(stderr, "usage: %s URDF panda|fr3\n", argv[0]);
    return 2;
  }
  urdf_xml = read_file(argv[1]);
  robot = argv[2];
  rclcpp::init(1, argv);
  const int status = RUN_ALL_TESTS();
  rclcpp::shutdown();
  return status;
}
