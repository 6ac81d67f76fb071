// geofik_ros._native.control: the code of the 1 kHz loop, for the tracker and the simulated arm.
#include "boxes.hpp"
// Python.h has to come before any standard header.
#include <geofik/control/control_loop.hpp>
#include <geofik/control/foresight.hpp>
#include <geofik/control/posture.hpp>

namespace binding {

using namespace geofik::control;
using geofik::Joints;
using geofik::kJoints;
using geofik::Limits;

template <>
struct Convert<Joints> : AsArray<Joints, kJoints> {};
template <>
struct Convert<Limits> : AsArray<Limits, 2, kJoints> {};
template <>
struct Convert<JointState> : AsArray<JointState, 3, kJoints> {};
template <>
struct Convert<Envelope> : AsArray<Envelope, 4, kJoints> {};
template <>
struct Convert<geofik::Pose> : AsArray<geofik::Pose, 3, 4> {};

template <>
struct Convert<Route> {
  static Route read(PyObject* object) {
    Route route;
    for (const Joints& q : Convert<Rows<Joints>>::read(object)) {
      if (route.push(q)) continue;
      PyErr_Format(PyExc_ValueError, "a route has at most %d points", kLongestRoute);
      throw Raised();
    }
    return route;
  }
};

template <>
struct Convert<std::optional<Aim>> {
  static PyObject* write(const std::optional<Aim>& aim) {
    if (!aim) return Py_BuildValue("OO", Py_None, Py_None);
    return to_python(std::tuple(aim->q, aim->velocity));
  }
};

namespace {

template <class T>
using Maybe = std::optional<T>;

PyMethodDef limits_methods[] = {
    method_of("values",
              [](const RobotLimits& robot) {
                return std::tuple(robot.range, robot.velocity, robot.acceleration, robot.jerk,
                                  robot.envelope);
              }),
    method_of("safe_envelope", [](const RobotLimits& robot) { return safe_envelope(robot); }),
    method_of("drivable_range", [](const RobotLimits& robot) { return drivable_range(robot); }),
    {},
};

PyMethodDef motion_methods[] = {
    method_of("at_time", [](const Motion& motion, double time) { return motion.at(time); }),
    method_of("rest_after", [](const Motion& motion) { return motion.rest_after(); }),
    {},
};

using Limiter = const JerkLimiter&;
PyMethodDef limiter_methods[] = {
    method_of("lead", [](Limiter limiter) { return limiter.lead(); }),
    method_of("walls", [](Limiter limiter) { return limiter.walls(); }),
    method_of("top_speed", [](Limiter limiter) { return limiter.top_speed(); }),
    method_of("scale", [](JerkLimiter& limiter, double share) { limiter.scale(share); }),
    method_of("walls_for", [](Limiter limiter, double q4) { return limiter.walls_for(q4); }),
    method_of(
        "velocities",
        [](Limiter limiter, Joints q) { return limiter.velocities(q, limiter.walls_for(q[3])); }),
    method_of("brake", [](Limiter limiter, JointState joints) { return limiter.brake(joints); }),
    method_of("way_to_rest",
              [](Limiter limiter, Joints q, JointState joints, double spacing) {
                Rows<Joints> path = {{q}};
                add_stop(path, limiter, joints, spacing);
                return path;
              }),
    method_of("slow_down",
              [](Limiter limiter, JointState joints) { return limiter.slow_down(joints); }),
    method_of("follow",
              [](Limiter limiter, JointState joints, Joints aim, Maybe<Joints> velocity,
                 Limits walls, const TargetBuffer* buffer) {
                const OvershootGuard* guard = buffer ? buffer->active_guard() : nullptr;
                return limiter.follow(joints, {aim, velocity}, walls, guard);
              }),
    {},
};

using Buffer = TargetBuffer&;
PyMethodDef buffer_methods[] = {
    method_of("cadence",
              [](Buffer buffer) {
                const Cadence& it = buffer.playback.cadence;
                return std::tuple(it.time(), it.count(), it.interval(), it.window(), it.wait());
              }),
    method_of("is_overdue",
              [](Buffer buffer, double now) { return buffer.playback.cadence.is_overdue(now); }),
    method_of("restart", [](Buffer buffer) { buffer.playback.cadence.restart(); }),
    method_of("tick", [](Buffer buffer, double arrival,
                         Maybe<double> stamp) { buffer.playback.cadence.tick(arrival, stamp); }),
    method_of("delay", [](Buffer buffer) { return buffer.playback.delay(); }),
    method_of("end", [](Buffer buffer) { return buffer.playback.end(); }),
    method_of("since_end", [](Buffer buffer) { return buffer.playback.since_end(); }),
    method_of("hold", [](Buffer buffer, Joints q) { buffer.playback.hold(q); }),
    method_of("extend",
              [](Buffer buffer, const Route& route) {
                buffer.playback.extend(route.begin(), route.end());
              }),
    method_of("sample",
              [](Buffer buffer, double now) { return Maybe<Aim>(buffer.playback.sample(now)); }),
    method_of("mode", [](Buffer buffer) { return static_cast<long>(buffer.mode()); }),
    method_of("latest", [](Buffer buffer) { return buffer.latest(); }),
    method_of("keeps_up", [](Buffer buffer, Joints q) { return buffer.keeps_up(q); }),
    method_of("time_for_step", [](Buffer buffer, Joints q) { return buffer.time_for_step(q); }),
    method_of("halt", [](Buffer buffer) { buffer.halt(); }),
    method_of("take", [](Buffer buffer, const Route& route, double now, Joints q,
                         Joints top_speed) { buffer.take(route, now, q, top_speed); }),
    method_of("aim", [](Buffer buffer, double now, Joints q,
                        Joints top_speed) { return buffer.aim(now, q, top_speed); }),
    method_of("foresee",
              [](Buffer buffer, Limiter limiter, JointState joints, double now, double until,
                 double spacing) {
                return Rows<Joints>{foresee(buffer, limiter, joints, now, until, spacing)};
              }),
    {},
};

PyMethodDef posture_methods[] = {
    method_of("seed", [](const Posture& posture, geofik::Pose pose, Joints q,
                         double progress) { return posture.seed(pose, q, progress); }),
    {},
};

PyMethodDef settings_methods[] = {
    method_of("copy", [](const Settings& settings) { return settings; }),
    method_of("fields",
              [](Settings& settings) {
                std::vector<std::tuple<const char*, std::vector<double>, const char*>> fields;
                for (const Field& it : fields_of(settings)) {
                  fields.push_back({it.name, {it.values, it.values + it.size}, it.description});
                }
                return fields;
              }),
    method_of("assign",
              [](Settings& settings, const char* name, const std::vector<double>& values) {
                for (const Field& field : fields_of(settings)) {
                  if (std::string_view(field.name) == name) return field.assign(values);
                }
                return std::string("there is no setting ") + name;
              }),
    {},
};

using Loop = ControlLoop&;
PyMethodDef loop_methods[] = {
    method_of("configure", [](Loop loop, const Settings& settings) { loop.configure(settings); }),
    method_of("enable", [](Loop loop, bool enabled) { loop.enable(enabled); }),
    method_of("receive",
              [](Loop loop, bool is_route, const Route& route, Maybe<double> stamp,
                 Maybe<Joints> top_speed) {
                const Source source = is_route ? Source::route : Source::joint_target;
                return loop.receive({source, route, stamp, top_speed});
              }),
    method_of("update", [](Loop loop, double elapsed, Joints q,
                           Joints qd) { return loop.update(elapsed, {q, qd}); }),
    method_of("report",
              [](Loop loop) {
                return std::tuple(name_of(loop.activity()), loop.command(), loop.walls());
              }),
    {},
};

PyMethodDef functions[] = {
    function_of("robot_limits",
                [](Limits range, Joints velocity, Joints acceleration, Joints jerk,
                   Maybe<Envelope> envelope) {
                  return RobotLimits{range, velocity, acceleration, jerk, envelope};
                }),
    function_of("models",
                [] {
                  std::vector<std::tuple<const char*, RobotLimits>> models;
                  for (const NamedLimits& each : kModels)
                    models.push_back({each.name, *each.limits});
                  return models;
                }),
    function_of("fits_narrow_fr3", [](Limits range) { return fits_narrow_fr3(range); }),
    function_of("approach_speed",
                [](double distance, double deceleration, double knee) {
                  return approach_speed(distance, deceleration, knee);
                }),
    function_of("inverse_dynamics",
                [](Joints q, Joints qd, Joints qdd) {
                  return inverse_dynamics(Placement(q, {}).chain(), qd, qdd, Settings().load());
                }),
    function_of("jerk_limiter",
                [](const RobotLimits& robot, double cycle) { return JerkLimiter(robot, cycle); }),
    function_of("target_buffer",
                [](Joints q, double lead, geofik::Pose tip_in_flange) {
                  TargetBuffer buffer(q, lead);
                  buffer.guard.tip_in_flange = tip_in_flange;
                  return buffer;
                }),
    function_of("posture",
                [](Limits limits, Joints rest, geofik::Pose tip_in_flange) {
                  return Posture{limits, rest, tip_in_flange};
                }),
    function_of("settings", [] { return Settings(); }),
    function_of("control_loop",
                [](const RobotLimits& robot, bool commands_torque, Joints q, double period) {
                  return ControlLoop(robot, commands_torque, q, period);
                }),
    {},
};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "geofik_ros._native.control", nullptr, -1, functions, {}, {}, {}, {}};

template <class Value>
bool add(const Owned& module, const char* name, Value value) {
  return PyModule_AddObjectRef(module.get(), name, Owned(to_python(value)).get()) == 0;
}

}  // namespace

PyObject* create_control_module() {
  import_array();  // NumPy's table of functions is private to each source file
  Owned module(PyModule_Create(&definition));
  const bool added = module && Box<RobotLimits>::define("geofik_ros.RobotLimits", limits_methods) &&
                     Box<Motion>::define("geofik_ros.Motion", motion_methods) &&
                     Box<JerkLimiter>::define("geofik_ros.JerkLimiter", limiter_methods) &&
                     Box<TargetBuffer>::define("geofik_ros.TargetBuffer", buffer_methods) &&
                     Box<Posture>::define("geofik_ros.Posture", posture_methods) &&
                     Box<Settings>::define("geofik_ros.Settings", settings_methods) &&
                     Box<ControlLoop>::define("geofik_ros.ControlLoop", loop_methods) &&
                     add(module, "CYCLE", ControlLoop::kCycle) && add(module, "LEASH", kLeash) &&
                     add(module, "LONGEST_INTERVAL", kLongestInterval) &&
                     add(module, "LONGEST_ROUTE", long{kLongestRoute}) &&
                     add(module, "STAMP_MEMORY", kStampMemory) &&
                     add(module, "STRAIGHT_ELBOW", kStraightElbow);
  return added ? module.release() : nullptr;
}

}  // namespace binding
