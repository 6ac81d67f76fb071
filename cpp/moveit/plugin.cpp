// MoveIt's kinematics interface, translated to the kernel's. The search is geofik/search.hpp.

#include <geofik/search.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <random>

#include "franka_chain.hpp"
#include "settings.hpp"

namespace geofik_ros {
namespace {

using geofik::Joints;
using geofik::kJoints;
using geometry_msgs::msg::Pose;
using Code = moveit_msgs::msg::MoveItErrorCodes;
using Options = kinematics::KinematicsQueryOptions;
using Values = std::vector<double>;
namespace Errors = kinematics::KinematicErrors;
namespace Methods = kinematics::DiscretizationMethods;

rclcpp::Logger logger() { return rclcpp::get_logger("geofik_ros.kinematics"); }

Values to_values(const Joints& q) { return {q.begin(), q.end()}; }

Pose to_message(const Eigen::Isometry3d& transform) {
  const Eigen::Vector3d p = transform.translation();
  const Eigen::Quaterniond r(transform.linear());
  Pose pose;
  pose.position.set__x(p.x()).set__y(p.y()).set__z(p.z());
  pose.orientation.set__x(r.x()).set__y(r.y()).set__z(r.z()).set__w(r.w());
  return pose;
}

std::nullopt_t refuse(const char* reason) {
  RCLCPP_ERROR(logger(), "Cannot solve: %s", reason);
  return std::nullopt;
}

bool report(const std::optional<Joints>& q, bool timed_out, Values& solution, Code& code) {
  if (q) solution.assign(q->begin(), q->end());
  code.val = q ? Code::SUCCESS : timed_out ? Code::TIMED_OUT : Code::NO_IK_SOLUTION;
  return q.has_value();
}

}  // namespace

/// Queries change nothing in it, so any number of threads may share one.
class GeofikKinematicsPlugin : public kinematics::KinematicsBase {
 public:
  bool initialize(const rclcpp::Node::SharedPtr& node, const moveit::core::RobotModel& model,
                  const std::string& group, const std::string& base,
                  const std::vector<std::string>& tips, double discretization) override {
    redundant_joint_indices_ = {kJoints - 1};
    storeValues(model, group, base, tips, discretization);
    supported_methods_ = {Methods::NO_DISCRETIZATION, Methods::ALL_DISCRETIZED,
                          Methods::SOME_DISCRETIZED, Methods::ALL_RANDOM_SAMPLED,
                          Methods::SOME_RANDOM_SAMPLED};
    solver_.reset();
    try {
      if (!model.hasJointModelGroup(group)) throw std::invalid_argument("there is no such group");
      if (tips.size() != 1) throw std::invalid_argument("it must have exactly one tip");
      group_ = model.getJointModelGroup(group);
      chain_ = read_franka_chain(*group_, base_frame_, tip_frames_[0]);
      settings_ = read_settings(*node, group);
      settings_.solver.limits = chain_.limits;
      settings_.solver.origins = chain_.origins;
      settings_.solver.tip_in_flange = to_kernel(chain_.tip_in_flange);
      solver_.emplace(settings_.solver);
    } catch (const std::exception& error) {
      RCLCPP_ERROR(logger(), "GeoFIK cannot serve the group %s: %s", group.c_str(), error.what());
    }
    return solver_.has_value();
  }

  bool supportsGroup(const moveit::core::JointModelGroup* group,
                     std::string* reason) const override {
    try {
      if (!group || group->getLinkModels().empty()) throw std::invalid_argument("it is empty");
      const moveit::core::LinkModel* first = group->getLinkModels().front();
      const auto* base = first->getParentLinkModel() ? first->getParentLinkModel() : first;
      read_franka_chain(*group, base->getName(), group->getLinkModelNames().back());
      return true;
    } catch (const std::invalid_argument& error) {
      if (reason) *reason = error.what();
      return false;
    }
  }

  const std::vector<std::string>& getJointNames() const override { return chain_.joint_names; }
  const std::vector<std::string>& getLinkNames() const override { return tip_frames_; }

  /// Any joint can be the redundant one, but there is only one to spare.
  bool setRedundantJoints(const std::vector<unsigned int>& indices) override {
    return indices.size() <= 1 && KinematicsBase::setRedundantJoints(indices);
  }

  bool getPositionFK(const std::vector<std::string>& links, const Values& q,
                     std::vector<Pose>& poses) const override {
    poses.clear();
    if (!solver_ || q.size() != kJoints) return false;
    moveit::core::RobotState state = default_state();
    state.setJointGroupPositions(group_, q);
    const Eigen::Isometry3d model_in_base = state.getGlobalLinkTransform(base_frame_).inverse();
    for (const std::string& link : links) {
      if (!robot_model_->hasLinkModel(link)) return false;
      poses.push_back(to_message(model_in_base * state.getGlobalLinkTransform(link)));
    }
    return true;
  }

  /// MoveIt expects none of the many-solution call's answers to be nearer by its own measure, the
  /// sum of the joints' distances, so that decides between the branches.
  bool getPositionIK(const Pose& pose, const Values& seed, Values& solution, Code& code,
                     const Options& options) const override {
    std::optional<Joints> best;
    if (const auto request = make_request(pose, seed, {}, options)) {
      const auto distance = [&](const Joints& q) {
        return group_->distance(q.data(), seed.data());
      };
      for (const Joints& q : branches(*solver_, *request, redundant_joint())) {
        if (!best || distance(q) < distance(*best)) best = q;
      }
    }
    return report(best, false, solution, code);
  }

  bool getPositionIK(const std::vector<Pose>& poses, const Values& seed,
                     std::vector<Values>& solutions, kinematics::KinematicsResult& result,
                     const Options& options) const override {
    solutions.clear();
    const auto finish = [&result](kinematics::KinematicError error, double share = 0) {
      result = {error, share};
      return error == Errors::OK;
    };
    const auto method = options.discretization_method;
    if (!solver_) return finish(Errors::SOLVER_NOT_ACTIVE);
    if (poses.empty()) return finish(Errors::EMPTY_TIP_POSES);
    if (poses.size() > 1) return finish(Errors::MULTIPLE_TIPS_NOT_SUPPORTED);
    if (!std::count(supported_methods_.begin(), supported_methods_.end(), method)) {
      return finish(Errors::UNSUPORTED_DISCRETIZATION_REQUESTED);
    }
    const int joint = redundant_joint();
    const bool sweeps = method != Methods::NO_DISCRETIZATION && !options.lock_redundant_joints;
    if (sweeps && !(getSearchDiscretization(joint) >= kFinestDiscretization)) {
      return finish(Errors::DISCRETIZATION_NOT_INITIALIZED);
    }
    const auto request = make_request(poses[0], seed, {}, options);
    if (!request) return finish(Errors::NO_SOLUTION);

    // The nearest solution's value leads, so no grid is too coarse for a reachable pose.
    for (const Joints& q : branches(*solver_, *request, joint)) solutions.push_back(to_values(q));
    if (solutions.empty()) return finish(Errors::NO_SOLUTION);
    const Values values = sweeps ? sweep_values(joint, method) : Values();
    Joints nearest;
    std::copy_n(solutions[0].begin(), kJoints, nearest.begin());
    const geofik::Pose swept = request->position_only ? solver_->fk(nearest) : request->pose;
    double solved = 1;
    for (const double value : values) {
      const geofik::Query& query = request->query;
      const auto found = locked_solutions(*solver_, swept, query, joint, value, &query.seed);
      std::transform(found.begin(), found.end(), std::back_inserter(solutions), to_values);
      solved += !found.empty();
    }
    return finish(Errors::OK, solved / (values.size() + 1));
  }

  bool searchPositionIK(const Pose& pose, const Values& seed, double timeout, Values& solution,
                        Code& code, const Options& options) const override {
    return solve(pose, seed, timeout, {}, solution, {}, {}, code, options, nullptr);
  }

  bool searchPositionIK(const Pose& pose, const Values& seed, double timeout, const Values& limits,
                        Values& solution, Code& code, const Options& options) const override {
    return solve(pose, seed, timeout, limits, solution, {}, {}, code, options, nullptr);
  }

  bool searchPositionIK(const Pose& pose, const Values& seed, double timeout, Values& solution,
                        const IKCallbackFn& callback, Code& code,
                        const Options& options) const override {
    return solve(pose, seed, timeout, {}, solution, callback, {}, code, options, nullptr);
  }

  bool searchPositionIK(const Pose& pose, const Values& seed, double timeout, const Values& limits,
                        Values& solution, const IKCallbackFn& callback, Code& code,
                        const Options& options) const override {
    return solve(pose, seed, timeout, limits, solution, callback, {}, code, options, nullptr);
  }

  bool searchPositionIK(const std::vector<Pose>& poses, const Values& seed, double timeout,
                        const Values& limits, Values& solution, const IKCallbackFn& callback,
                        Code& code, const Options& options,
                        const moveit::core::RobotState* context) const override {
    return searchPositionIK(poses, seed, timeout, limits, solution, callback, {}, code, options,
                            context);
  }

  bool searchPositionIK(const std::vector<Pose>& poses, const Values& seed, double timeout,
                        const Values& limits, Values& solution, const IKCallbackFn& callback,
                        const IKCostFn& cost, Code& code, const Options& options,
                        const moveit::core::RobotState* context) const override {
    if (poses.size() != 1) return report(refuse("one tip needs one pose"), false, solution, code);
    return solve(poses[0], seed, timeout, limits, solution, callback, cost, code, options, context);
  }

 private:
  static constexpr double kFinestDiscretization = 1e-5;  // rad; already 600,000 values

  bool solve(const Pose& pose, const Values& seed, double timeout, const Values& limits,
             Values& solution, const IKCallbackFn& callback, const IKCostFn& cost, Code& code,
             const Options& options, const moveit::core::RobotState* context) const {
    auto request = make_request(pose, seed, limits, options);
    if (!request) return report(std::nullopt, false, solution, code);
    request->timeout = timeout;
    if (callback) {
      request->accept = [&](const Joints& q) {
        code.val = Code::FAILURE;
        callback(pose, to_values(q), code);
        return code.val == Code::SUCCESS;
      };
    }
    if (cost) {
      request->cost = [&, state = context ? *context : default_state()](const Joints& q) mutable {
        state.setJointGroupPositions(group_, q.data());
        state.update();
        return cost(pose, state, group_, seed);
      };
    }
    const unsigned dropped_before = geofik::dropped_looks;
    const geofik::SearchResult result = search(*solver_, *request);
    if (geofik::dropped_looks != dropped_before) {
      RCLCPP_WARN(logger(), "GeoFIK may have missed solutions of a pose on several singularities");
    }
    return report(result.q, result.timed_out, solution, code);
  }

  std::optional<geofik::Request> make_request(const Pose& pose, const Values& seed,
                                              const Values& limits, const Options& options) const {
    const auto& [p, r] = std::tie(pose.position, pose.orientation);
    const Eigen::Vector3d position(p.x, p.y, p.z);
    const auto rotation = settings_.position_only_ik ? Eigen::Quaterniond::Identity()
                                                     : Eigen::Quaterniond(r.w, r.x, r.y, r.z);
    if (!solver_) return refuse("the plugin is not initialised");
    if (!std::isfinite(position.norm() + rotation.norm())) return refuse("the pose is not finite");
    if (rotation.norm() < 1e-6) return refuse("the quaternion is zero");
    if (seed.size() != kJoints || !std::isfinite(Eigen::VectorXd::Map(&seed[0], kJoints).norm())) {
      return refuse("the seed must be 7 finite angles");
    }
    const auto valid = std::count_if(limits.begin(), limits.end(), [](double x) { return x >= 0; });
    if (!limits.empty() && (limits.size() != kJoints || valid != kJoints)) {
      return refuse("consistency limits must be 7 distances, or none");
    }

    geofik::Request request;
    request.pose =
        to_kernel(chain_.base_in_link0 * Eigen::Translation3d(position) * rotation.normalized());
    std::copy(seed.begin(), seed.end(), request.query.seed.begin());
    std::copy(limits.begin(), limits.end(), request.query.max_step.begin());
    request.position_only = settings_.position_only_ik;
    request.prefer_emergency_values = settings_.prefer_emergency_values;
    if (options.return_approximate_solution) request.approximate_step = settings_.approximate_step;
    if (options.lock_redundant_joints && !redundant_joint_indices_.empty()) {
      request.held_joint = redundant_joint();
    }
    return request;
  }

  int redundant_joint() const {
    const auto& indices = redundant_joint_indices_;
    return !indices.empty() && indices[0] < kJoints ? indices[0] : kJoints - 1;
  }

  /// A grid over the joint's range, or as many random values.
  Values sweep_values(int joint, kinematics::DiscretizationMethod method) const {
    const double lower = chain_.limits.lower[joint], upper = chain_.limits.upper[joint];
    const double step = getSearchDiscretization(joint);
    const bool on_grid = method == Methods::ALL_DISCRETIZED || method == Methods::SOME_DISCRETIZED;
    thread_local std::mt19937 engine;
    std::uniform_real_distribution<double> random(lower, upper);
    Values values(static_cast<std::size_t>((upper - lower) / step) + 1);
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = on_grid ? lower + i * step : random(engine);
    }
    return values;
  }

  moveit::core::RobotState default_state() const {
    moveit::core::RobotState state(robot_model_);
    state.setToDefaultValues();
    return state;
  }

  const moveit::core::JointModelGroup* group_ = nullptr;
  FrankaChain chain_;
  PluginSettings settings_;
  std::optional<geofik::Solver> solver_;
};

}  // namespace geofik_ros

PLUGINLIB_EXPORT_CLASS(geofik_ros::GeofikKinematicsPlugin, kinematics::KinematicsBase)
