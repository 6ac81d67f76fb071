// The methods of geofik_ros._native.Solver, which geofik_ros.Arm derives from.
#pragma once

#include "goals.hpp"

namespace binding {

struct SolverObject {
  PyObject_HEAD const geofik::Solver* solver;
};

/// The positional arguments and keyword names of one call.
struct Call {
  PyObject* const* args;
  Py_ssize_t count;
  PyObject* names;

  bool has(Py_ssize_t expected) const {
    // The only argument that is ever passed by name is the q of fk() and jacobian().
    if (PyObject* name = names && PyTuple_GET_SIZE(names) ? PyTuple_GET_ITEM(names, 0) : nullptr;
        name && PyUnicode_CompareWithASCIIString(name, "q") != 0) {
      PyErr_Format(PyExc_TypeError, "unexpected keyword argument %R", name);
      return false;
    }
    if (count + (names ? PyTuple_GET_SIZE(names) : 0) == expected) return true;
    PyErr_Format(PyExc_TypeError, "expected %zd argument(s)", expected);
    return false;
  }
};

/// False if the user has made that warning an error.
inline bool warn_of_giving_up() {
  const Owned category = package_attribute("geofik_ros.errors", "IncompleteSearch");
  constexpr const char* kMessage =
      "the search gave up on a pose that is on several singularities at once. What it returns is "
      "valid, but it may have missed solutions, or a nearer one";
  return category && PyErr_WarnEx(category.get(), kMessage, 1) == 0;
}

/// Adapts a function of the solver to CPython's calling convention.
template <PyObject* (*function)(const geofik::Solver&, const Call&)>
PyObject* method(PyObject* self, PyObject* const* args, Py_ssize_t count, PyObject* names) {
  const geofik::Solver* solver = reinterpret_cast<SolverObject*>(self)->solver;
  if (!solver) return fail("GeofikError", "%s", "this arm's __init__ has not run");
  try {
    const unsigned dropped_before = geofik::dropped_looks;
    Owned result(function(*solver, {args, count, names}));
    const bool gave_up = result && geofik::dropped_looks != dropped_before;
    return gave_up && !warn_of_giving_up() ? nullptr : result.release();
  } catch (const Raised&) {
    return nullptr;
  } catch (const std::exception&) {
    return PyErr_NoMemory();  // nothing but allocation throws
  }
}

template <bool with_angles, bool with_jacobians>
PyObject* ik(const geofik::Solver& solver, const Call& call) {
  IkCall problem;
  if (!read_ik_call(call.args, call.count, call.names, problem)) return nullptr;
  Joints q[geofik::max_solutions(geofik::Lock::swivel)];
  geofik::Jacobians jacobians;
  const int count = solver.ik(problem.pose, problem.lock, problem.value, with_angles ? q : nullptr,
                              with_jacobians ? jacobians.data() : nullptr, problem.options);
  if (count == geofik::kSwivelUndefined) {
    const Owned error = package_attribute("geofik_ros.errors", "SwivelUndefined");
    if (error) PyErr_SetNone(error.get());
    return nullptr;
  }
  if (!with_jacobians) return new_array(q, count, kJoints);
  Owned matrices(new_array(jacobians.data(), count, 6, kJoints));
  if (!with_angles || !matrices) return matrices.release();
  const Owned angles(new_array(q, count, kJoints));
  return angles ? PyTuple_Pack(2, angles.get(), matrices.get()) : nullptr;
}

/// Applies write(q, count, out) to angles of shape (..., 7), giving shape (..., sizes).
template <class Writer, class... Sizes>
PyObject* map_configurations(const Call& call, const Writer& write, Sizes... sizes) {
  constexpr int kMostAxes = 30;
  constexpr int kAxes = sizeof...(sizes);
  if (!call.has(1)) return nullptr;
  Joints q;
  Owned rows;
  npy_intp shape[kMostAxes + kAxes];
  int axes = 0;
  if (!copy_joints(call.args[0], kAngles, q)) {
    rows = convert("as_joint_rows", call.args[0], "q");
    if (!rows) return nullptr;
    axes = PyArray_NDIM(as_array(rows.get())) - 1;
    if (axes > kMostAxes) return fail("InvalidInput", "q has over %d axes", kMostAxes);
    std::copy_n(PyArray_DIMS(as_array(rows.get())), axes, shape);
  }
  ((shape[axes++] = sizes), ...);
  PyObject* result = PyArray_SimpleNew(axes, shape, NPY_DOUBLE);
  if (!result) return nullptr;
  if (rows) {
    write(data_of(rows.get()), PyArray_SIZE(as_array(rows.get())) / kJoints, data_of(result));
  } else {
    write(q.data(), 1, data_of(result));
  }
  return result;
}

/// The same for a write(q, out) that takes one configuration.
template <class Writer, class... Sizes>
PyObject* map_each(const Call& call, const Writer& write, Sizes... sizes) {
  const auto write_all = [&](const double* angles, std::size_t count, double* out) {
    for (std::size_t row = 0; row < count; ++row) {
      Joints q;
      std::copy_n(angles + row * kJoints, kJoints, q.begin());
      write(q, out + row * (1 * ... * sizes));
    }
  };
  return map_configurations(call, write_all, sizes...);
}

inline PyObject* fk(const geofik::Solver& solver, const Call& call) {
  const auto write = [&](auto... rows) { geofik::fk_batch(solver, rows...); };
  return map_configurations(call, write, 4, 4);
}

inline PyObject* jacobian(const geofik::Solver& solver, const Call& call) {
  const auto write = [&](auto... rows) { geofik::jacobian_batch(solver, rows...); };
  return map_configurations(call, write, 6, kJoints);
}

inline PyObject* link_frames(PyObject*, PyObject* args) {
  PyObject *angles, *given = Py_None;
  std::optional<geofik::Origins> origins;
  if (!PyArg_ParseTuple(args, "O|O", &angles, &given) || !read_origins(given, origins))
    return nullptr;
  const auto write = [&](const Joints& q, double* out) {
    for (const geofik::Pose& link : geofik::link_poses(q, origins)) {
      write_pose(link, out);
      out += 16;
    }
  };
  return map_each({&angles, 1, nullptr}, write, 9, 4, 4);
}

/// NaN where the angle is undefined.
inline PyObject* swivel(const geofik::Solver& solver, const Call& call) {
  const auto write = [&](const Joints& q, double* out) {
    *out = solver.swivel(q).value_or(geofik::kNaN);
  };
  return map_each(call, write);
}

/// None, or (joint, its emergency value, the q7 at which ik() gives that).
inline PyObject* singularity(const geofik::Solver& solver, const Call& call) {
  Joints q;
  if (!call.has(1) || !read_joints(call.args[0], "q", kAngles, q)) return nullptr;
  const std::optional<geofik::Singularity> found = solver.singularity(q);
  if (!found) Py_RETURN_NONE;
  return Py_BuildValue("idd", found->joint, found->emergency_value, found->q7);
}

/// Takes (packed Jacobians, pose) and returns (N, 7).
inline PyObject* angles_from_jacobians(const geofik::Solver& solver, const Call& call) {
  geofik::Pose pose;
  if (!call.has(2) || !read_pose(call.args[1], pose)) return nullptr;
  geofik::Jacobian matrix;
  const npy_intp count = packed_items(call.args[0], matrix.size());
  const double* entries = packed_data(call.args[0], count * matrix.size());
  if (!entries) return nullptr;
  std::vector<Joints> q(count);
  for (npy_intp row = 0; row < count; ++row) {
    std::copy_n(entries + row * matrix.size(), matrix.size(), matrix.begin());
    q[row] = solver.angles_from_jacobian(matrix, pose);
  }
  return new_array(q.data(), count, kJoints);
}

/// Reads (pose, seed, weights, max_step, lower, upper), which `more` arguments follow.
inline bool read_query(const Call& call, geofik::Pose& pose, geofik::Query& query, int more = 0) {
  return call.has(6 + more) && read_pose(call.args[0], pose) &&
         read_joints(call.args[1], "seed", kAngles, query.seed) &&
         read_options(call.args + 2, query);
}

/// The solution, or (reason, metres out of reach).
inline PyObject* outcome(const geofik::Nearest& found) {
  constexpr const char* kReasons[] = {"",         "out_of_reach", "joint_limits",
                                      "max_step", "collision",    "gave_up"};
  if (found.status == geofik::Status::solved) return new_array(found.q.data(), kJoints);
  return Py_BuildValue("sd", kReasons[static_cast<int>(found.status)], found.overreach);
}

inline PyObject* nearest(const geofik::Solver& solver, const Call& call) {
  geofik::Pose pose;
  geofik::Query query;
  return read_query(call, pose, query) ? outcome(solver.nearest(pose, query)) : nullptr;
}

/// Takes what nearest() takes, and then a Goal.
inline PyObject* nearest_for(const geofik::Solver& solver, const Call& call) {
  geofik::Pose pose;
  geofik::Query query;
  if (!read_query(call, pose, query, 3)) return nullptr;
  const Goal goal(call.args + 6);
  return outcome(geofik::nearest_for(solver, pose, query, goal.freedom, goal.obstruction));
}

/// Takes what nearest() takes. None if the query leaves no range.
inline PyObject* closest(const geofik::Solver& solver, const Call& call) {
  geofik::Pose pose;
  geofik::Query query;
  if (!read_query(call, pose, query)) return nullptr;
  const std::optional<Joints> q = geofik::closest(solver, pose, query);
  if (!q) Py_RETURN_NONE;
  return new_array(q->data(), kJoints);
}

inline constexpr const char* kTraceName = "geofik_ros.trace";

/// (an opaque self-motion, its length)
inline PyObject* trace(const geofik::Solver& solver, const Call& call) {
  geofik::Pose pose;
  geofik::Query query;
  if (!read_query(call, pose, query)) return nullptr;
  auto motion = std::make_unique<geofik::SelfMotion>(solver.self_motion(pose, query));
  const Owned capsule(PyCapsule_New(motion.get(), kTraceName, [](PyObject* owner) {
    delete static_cast<geofik::SelfMotion*>(PyCapsule_GetPointer(owner, kTraceName));
  }));
  return capsule ? Py_BuildValue("Od", capsule.get(), motion.release()->length()) : nullptr;
}

inline const geofik::SelfMotion* read_trace(const Call& call, Py_ssize_t expected) {
  if (!call.has(expected)) return nullptr;
  return static_cast<geofik::SelfMotion*>(PyCapsule_GetPointer(call.args[0], kTraceName));
}

inline PyObject* trace_arcs(const geofik::Solver&, const Call& call) {
  const geofik::SelfMotion* motion = read_trace(call, 1);
  Owned list(motion ? PyList_New(0) : nullptr);
  if (!list) return nullptr;
  for (const auto& arc : motion->arcs()) {
    const Owned array(new_array(arc.data(), arc.size(), kJoints));
    if (!array || PyList_Append(list.get(), array.get()) < 0) return nullptr;
  }
  return list.release();
}

inline PyObject* trace_ends(const geofik::Solver&, const Call& call) {
  const geofik::SelfMotion* motion = read_trace(call, 1);
  if (!motion) return nullptr;
  const std::vector<Joints> points = motion->ends();
  return new_array(points.data(), points.size(), kJoints);
}

inline PyObject* trace_sample(const geofik::Solver&, const Call& call) {
  const geofik::SelfMotion* motion = read_trace(call, 2);
  if (!motion) return nullptr;
  const std::size_t count = PyLong_AsSize_t(call.args[1]);
  if (PyErr_Occurred()) return nullptr;
  const std::vector<Joints> points = motion->sample(count);
  return new_array(points.data(), points.size(), kJoints);
}

/// The data of an array that holds `count` items, or one for all of them.
inline const double* read_items(PyObject* array, std::size_t count, std::size_t item_size,
                                std::size_t& stride) {
  const bool one = packed_items(array, item_size) == 1;
  stride = one ? 0 : item_size;
  return packed_data(array, one ? item_size : count * item_size);
}

/// Reads (poses, values, out, threads) and runs solve(rows, count, out, threads): without the
/// GIL, or on this thread alone if it `needs_python`. Returns the first bad row, or None.
template <class Solve>
PyObject* run_batch(const Call& call, std::size_t value_size, std::size_t out_size,
                    bool needs_python, const Solve& solve) {
  const Py_ssize_t count = PyObject_Length(call.args[2]);
  const std::size_t threads = count < 0 ? 0 : PyLong_AsSize_t(call.args[3]);
  if (PyErr_Occurred()) return nullptr;
  geofik::Rows rows;
  double* out = packed_data(call.args[2], count * out_size, true);
  if (!out || !(rows.poses = read_items(call.args[0], count, 16, rows.pose_stride)) ||
      !(rows.values = read_items(call.args[1], count, value_size, rows.value_stride))) {
    return nullptr;
  }
  std::unique_ptr<PyThreadState, void (*)(PyThreadState*)> released(
      needs_python ? nullptr : PyEval_SaveThread(), PyEval_RestoreThread);
  const geofik::BadRow bad = solve(rows, count, out, needs_python ? 1 : threads);
  released.reset();
  if (bad) return PyLong_FromSize_t(*bad);
  Py_RETURN_NONE;
}

/// The fifth argument names the lock.
inline PyObject* ik_batch(const geofik::Solver& solver, const Call& call) {
  if (!call.has(5)) return nullptr;
  const int index = PyUnicode_Check(call.args[4]) ? keyword_index(call.args[4]) : -1;
  if (index < 0 || index >= kLimitsKeyword) return fail("InvalidInput", "no lock %R", call.args[4]);
  const auto lock = static_cast<geofik::Lock>(index);
  return run_batch(call, 1, geofik::max_solutions(lock) * kJoints, false,
                   [&](const geofik::Rows& rows, std::size_t count, double* out, size_t threads) {
                     return geofik::ik_batch(solver, rows, count, lock, out, threads);
                   });
}

/// After the first four come weights, max_step, lower and upper, and then a Goal.
inline PyObject* nearest_batch(const geofik::Solver& solver, const Call& call) {
  geofik::Query query = {};
  if (!call.has(11) || !read_options(call.args + 4, query)) return nullptr;
  const Goal goal(call.args + 8);
  return run_batch(call, kJoints, kJoints, goal.needs_python(),
                   [&](const geofik::Rows& rows, std::size_t count, double* out, size_t threads) {
                     return geofik::nearest_batch(solver, rows, count, query, out, threads,
                                                  goal.freedom, goal.obstruction);
                   });
}

}  // namespace binding
