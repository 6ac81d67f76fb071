// geofik_ros/TrackingController: connects the control loop to ros2_control. Only queues and atomics
// pass between update() and the callbacks, which all run in one mutually exclusive group.
#include <atomic>
#include <controller_interface/controller_interface.hpp>
#include <diagnostic_msgs/msg/diagnostic_array.hpp>
#include <mutex>
#include <pluginlib/class_list_macros.hpp>
#include <realtime_tools/lock_free_queue.hpp>
#include <std_srvs/srv/set_bool.hpp>

#include "messages.hpp"
#include "parameters.hpp"

namespace geofik_ros {

using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using diagnostic_msgs::msg::DiagnosticArray;
using diagnostic_msgs::msg::DiagnosticStatus;
using geofik::kJoints;
using rclcpp_lifecycle::State;
using std_srvs::srv::SetBool;
using trajectory_msgs::msg::JointTrajectory;

class TrackingController : public controller_interface::ControllerInterface {
 public:
  CallbackReturn on_init() override {
    declare_parameters(*get_node());
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const State&) override {
    const auto node = get_node();
    try {
      setup_ = read_setup(*node, urdf_of(*this, 0));
      settings_ = read_settings(*node);
    } catch (const std::invalid_argument& error) {
      RCLCPP_ERROR(node->get_logger(), "bad parameter: %s", error.what());
      return CallbackReturn::FAILURE;
    }
    subscriptions_ = {subscribe<JointTrajectory>("~/route"),
                      subscribe<sensor_msgs::msg::JointState>("~/joint_target"),
                      subscribe<std_msgs::msg::Float64MultiArray>("~/commands")};
    state_publisher_ = rclcpp::create_publisher<JointTrajectory>(*node, "~/state", 10);
    diagnostics_ = rclcpp::create_publisher<DiagnosticArray>(*node, "/diagnostics", 10);
    timer_ = node->create_wall_timer(std::chrono::duration<double>(1 / setup_.state_rate),
                                     [this] { publish_report(); });
    enable_service_ = node->create_service<SetBool>(
        "~/enable",
        [this](SetBool::Request::SharedPtr request, SetBool::Response::SharedPtr reply) {
          is_enabled_ = request->data;
          reply->success = is_active_;
          reply->message = !is_active_   ? "the controller is not active"
                           : is_enabled_ ? "enabled"
                                         : "disabled: the arm brakes and stays put";
        });
    parameter_callback_ = node->add_on_set_parameters_callback(
        [this](const std::vector<rclcpp::Parameter>& changes) { return change(changes); });
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State&) override {
    subscriptions_.clear();
    timer_.reset(), enable_service_.reset(), parameter_callback_.reset();
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override {
    return interfaces({setup_.command_interface});
  }

  InterfaceConfiguration state_interface_configuration() const override {
    InterfaceConfiguration wanted = interfaces({"position", "velocity"});
    if (!setup_.robot_clock.empty()) wanted.names.push_back(setup_.robot_clock);
    return wanted;
  }

  CallbackReturn on_activate(const State&) override {
    const control::Measurement arm = measure();
    if (!control::is_finite(arm.q)) {
      RCLCPP_ERROR(get_node()->get_logger(), "the hardware gives no joint positions");
      return CallbackReturn::FAILURE;
    }
    const double period =
        get_update_rate() ? 1.0 / get_update_rate() : control::ControlLoop::kCycle;
    loop_.emplace(setup_.limits, setup_.command_interface == "effort", arm.q, period);
    robot_time_ = geofik::kNaN;
    while (messages_.pop(message_)) continue;

    const std::lock_guard lock(settings_mutex_);
    for (control::Settings outdated; changed_settings_.pop(outdated);) continue;
    loop_->configure(settings_);
    is_enabled_ = is_active_ = true;
    // The hardware writes once before the first update, and may still hold an older command.
    write(loop_->update(0, arm));
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const State&) override {
    is_active_ = false;
    if (setup_.command_interface == "effort") write({});
    return CallbackReturn::SUCCESS;
  }

  controller_interface::return_type update(const rclcpp::Time& time,
                                           const rclcpp::Duration& period) override {
    for (control::Settings settings; changed_settings_.pop(settings);) loop_->configure(settings);
    loop_->enable(is_enabled_);
    for (int count = 0; count < kQueued && messages_.pop(message_); ++count) {
      if (const char* refusal = loop_->receive(message_)) refusal_ = refusal;
    }
    const control::Measurement arm = measure();
    if (!write(loop_->update(elapsed(period), arm))) refusal_ = "the hardware refused a command";
    // The queue is full only while nothing reads it.
    std::ignore = reports_.push(
        Report{time, loop_->activity(), loop_->command(), arm, loop_->torque(), loop_->walls()});
    return controller_interface::return_type::OK;
  }

 private:
  static constexpr int kQueued = 16;

  InterfaceConfiguration interfaces(const Names& kinds) const {
    InterfaceConfiguration wanted{controller_interface::interface_configuration_type::INDIVIDUAL,
                                  {}};
    for (const std::string& kind : kinds) {
      for (const std::string& joint : setup_.joints) wanted.names.push_back(joint + "/" + kind);
    }
    return wanted;
  }

  control::Measurement measure() const {
    return {control::per_joint([&](int j) { return value_of(state_interfaces_[j], 0); }),
            control::per_joint([&](int j) { return value_of(state_interfaces_[kJoints + j], 0); })};
  }

  bool write(const geofik::Joints& values) {
    bool is_taken = true;
    for (int j = 0; j < kJoints; ++j) is_taken &= command(command_interfaces_[j], values[j], 0);
    return is_taken;
  }

  double elapsed(const rclcpp::Duration& period) {
    if (setup_.robot_clock.empty()) return period.seconds();
    const double now = value_of(state_interfaces_.back(), 0);
    return std::isnan(now) ? 0 : now - std::exchange(robot_time_, now);
  }

  template <class Ros>
  rclcpp::SubscriptionBase::SharedPtr subscribe(const std::string& topic) {
    const auto callback = [this, topic](const Ros& message) {
      try {
        if (!is_active_) throw std::invalid_argument("the controller is not active");
        if (!messages_.push(message_of(message, setup_.joints))) {
          throw std::invalid_argument("the control loop does not keep up");
        }
      } catch (const std::invalid_argument& error) {
        note_ignored("ignoring a message on " + topic + ": " + error.what());
      }
    };
    return get_node()->create_subscription<Ros>(topic, rclcpp::QoS(kQueued).best_effort(),
                                                callback);
  }

  rcl_interfaces::msg::SetParametersResult change(const std::vector<rclcpp::Parameter>& changes) {
    rcl_interfaces::msg::SetParametersResult result;
    try {
      const std::lock_guard lock(settings_mutex_);
      control::Settings settings = settings_;
      for (const rclcpp::Parameter& parameter : changes) {
        if (is_read_once(parameter.get_name())) {
          throw std::invalid_argument(parameter.get_name() + " is fixed once it is configured");
        }
        apply(parameter, settings);
      }
      if (is_active_ && !changed_settings_.push(settings)) {
        throw std::invalid_argument("the control loop is not running");
      }
      settings_ = settings, result.successful = true;
    } catch (const std::invalid_argument& error) {
      result.successful = false, result.reason = error.what();
    }
    return result;
  }

  void note_ignored(const std::string& why) {
    last_ignored_ = why;
    RCLCPP_WARN_THROTTLE(get_node()->get_logger(), steady_clock_, 2000, "%s", why.c_str());
  }

  void publish_report() {
    if (const char* refusal = refusal_.exchange(nullptr)) {
      note_ignored(std::string("ignoring a message: ") + refusal);
    }
    Report report;
    if (!reports_.get_latest(report)) return;
    state_publisher_->publish(state_message(report, setup_.joints));
    const double now = steady_clock_.now().seconds();
    if (report.activity == diagnosed_ && now < diagnosed_at_ + 1) return;
    diagnosed_ = report.activity, diagnosed_at_ = now;

    DiagnosticArray array;
    array.header.stamp = report.stamp;
    DiagnosticStatus& status = array.status.emplace_back();
    status.name = get_node()->get_node_base_interface()->get_fully_qualified_name();
    status.message = name_of(report.activity);
    status.level = report.activity == control::Activity::robot_stopped ? DiagnosticStatus::ERROR
                   : report.activity == control::Activity::pushing     ? DiagnosticStatus::WARN
                                                                       : DiagnosticStatus::OK;
    status.values.resize(2);
    status.values[0].set__key("state").set__value(status.message);
    status.values[1].set__key("last_ignored_input").set__value(last_ignored_);
    diagnostics_->publish(array);
  }

  Setup setup_;

  // Of update() alone.
  std::optional<control::ControlLoop> loop_;
  control::Message message_;
  double robot_time_ = geofik::kNaN;

  // Shared with it.
  realtime_tools::LockFreeSPSCQueue<control::Message, kQueued> messages_;
  realtime_tools::LockFreeSPSCQueue<control::Settings, kQueued> changed_settings_;
  realtime_tools::LockFreeSPSCQueue<Report, 256> reports_;
  std::atomic<const char*> refusal_ = nullptr;
  std::atomic<bool> is_active_ = false, is_enabled_ = true;

  std::mutex settings_mutex_;  // between a change and on_activate()
  control::Settings settings_;
  std::string last_ignored_;
  control::Activity diagnosed_ = control::Activity::idle;
  double diagnosed_at_ = -geofik::kInfinity;
  rclcpp::Clock steady_clock_{RCL_STEADY_TIME};
  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions_;
  rclcpp::Publisher<JointTrajectory>::SharedPtr state_publisher_;
  rclcpp::Publisher<DiagnosticArray>::SharedPtr diagnostics_;
  rclcpp::TimerBase::SharedPtr timer_;
  rclcpp::Service<SetBool>::SharedPtr enable_service_;
  rclcpp::node_interfaces::OnSetParametersCallbackHandle::SharedPtr parameter_callback_;
};

}  // namespace geofik_ros

PLUGINLIB_EXPORT_CLASS(geofik_ros::TrackingController, controller_interface::ControllerInterface)
