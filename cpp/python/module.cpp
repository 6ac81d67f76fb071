// geofik_ros._native. It uses CPython's own API because a solve takes less time than a binding
// library needs to dispatch a call with keywords.
#include "methods.hpp"

namespace binding {

PyObject* create_collision_module();
PyObject* create_control_module();
PyObject* create_path_module();

namespace {

int init_solver(PyObject* self, PyObject* args, PyObject*) {
  PyObject *lower, *upper, *tip, *origins = Py_None;
  const char* instruction_set;
  geofik::Settings settings;
  if (!PyArg_ParseTuple(args, "OOOddds|O", &lower, &upper, &tip, &settings.emergency_q1,
                        &settings.emergency_q7, &settings.sing_tol, &instruction_set, &origins) ||
      !read_origins(origins, settings.origins) ||
      !read_joints(lower, "lower", kAngles, settings.limits.lower) ||
      !read_joints(upper, "upper", kAngles, settings.limits.upper) ||
      !read_pose(tip, settings.tip_in_flange)) {
    return -1;
  }
  const geofik::Solver*& solver = reinterpret_cast<SolverObject*>(self)->solver;
  try {
    // A batch on another thread may be using the old solver.
    if (solver) throw std::invalid_argument("an arm cannot be changed; use replace()");
    solver = new geofik::Solver(settings, instruction_set);
    return 0;
  } catch (const std::exception& error) {
    fail("InvalidInput", "%s", error.what());
    return -1;
  }
}

void free_solver(PyObject* self) {
  PyTypeObject* type = Py_TYPE(self);
  delete reinterpret_cast<SolverObject*>(self)->solver;
  type->tp_free(self);
  Py_DECREF(type);
}

/// Cleans packed 4x4 matrices in place. Returns None, or (index, fault) of the first bad one.
PyObject* clean_poses(PyObject*, PyObject* array) {
  constexpr const char* kFaults[] = {"",        "not_finite",  "transposed", "bottom_row",
                                     "too_far", "no_rotation", "reflection"};
  const npy_intp count = packed_items(array, 16);
  double* matrices = packed_data(array, 16 * count, true);
  if (!matrices) return nullptr;
  for (npy_intp index = 0; index < count; ++index) {
    geofik::Pose pose;
    const geofik::PoseFault fault = geofik::read_pose(matrices + 16 * index, pose);
    if (fault != geofik::PoseFault::none) {
      return Py_BuildValue("ns", index, kFaults[static_cast<int>(fault)]);
    }
    write_pose(pose, matrices + 16 * index);
  }
  Py_RETURN_NONE;
}

PyObject* instruction_sets(PyObject*, PyObject*) {
  Owned names(PyList_New(0));
  for (const auto& loops : geofik::detail::available_loops()) {
    const Owned name(names ? PyUnicode_FromString(loops.name) : nullptr);
    if (!name || PyList_Append(names.get(), name.get()) < 0) return nullptr;
  }
  return names.release();
}

template <PyObject* (*function)(const geofik::Solver&, const Call&)>
PyMethodDef define(const char* name, const char* doc = nullptr) {
  return {name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(method<function>)),
          METH_FASTCALL | METH_KEYWORDS, doc};
}

#define IK_SIGNATURE(name)                                                       \
  name "($self, pose, *, q1=None, q2=None, q3=None, q4=None, q5=None, q6=None, " \
       "q7=None, swivel=None, limits=True, seed=None)\n--\n\n"

PyMethodDef solver_methods[] = {
    define<ik<true, false>>("ik", IK_SIGNATURE("ik") R"(Return every distinct solution, as (k, 7).

Lock exactly one of q1 to q7 or swivel, in radians. k may be 0.

Args:
    pose: 4x4, the tip in link0, in metres.
    limits: False keeps the solutions outside the joint limits too.
    seed: Singular joints stay near it, instead of taking the emergency values.

Raises:
    InvalidInput: An argument is malformed.
    SwivelUndefined: The swivel angle is locked and the wrist is on axis 1.)"),
    define<ik<false, true>>(
        "ik_jacobians",
        IK_SIGNATURE(
            "ik_jacobians") "Return the Jacobians (k, 6, 7) of the solutions of `ik`, in order."),
    define<ik<true, true>>(
        "ik_with_jacobians",
        IK_SIGNATURE(
            "ik_with_jacobians") "Return the results of `ik` and `ik_jacobians` as a pair."),
    define<fk>("fk", "fk($self, q)\n--\n\nReturn the tip in link0, (..., 4, 4), for q (..., 7)."),
    define<jacobian>("jacobian",
                     "jacobian($self, q)\n--\n\nReturn the tip's Jacobian (..., 6, 7) in link0, "
                     "linear rows first."),
    define<angles_from_jacobians>("_angles_from_jacobians"),
    define<swivel>("_swivel"),
    define<singularity>("_singularity"),
    define<nearest>("_nearest"),
    define<nearest_for>("_nearest_for"),
    define<closest>("_closest"),
    define<trace>("_trace"),
    define<trace_arcs>("_trace_arcs"),
    define<trace_ends>("_trace_ends"),
    define<trace_sample>("_trace_sample"),
    define<ik_batch>("_ik_batch"),
    define<nearest_batch>("_nearest_batch"),
    {},
};

PyType_Slot solver_slots[] = {
    {Py_tp_new, reinterpret_cast<void*>(PyType_GenericNew)},
    {Py_tp_init, reinterpret_cast<void*>(init_solver)},
    {Py_tp_dealloc, reinterpret_cast<void*>(free_solver)},
    {Py_tp_methods, solver_methods},
    {},
};

PyType_Spec solver_spec = {"geofik_ros._native.Solver", sizeof(SolverObject), 0,
                           Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, solver_slots};

PyMethodDef functions[] = {
    {"link_frames", link_frames, METH_VARARGS,
     "link_frames(q, origins=None, /)\n--\n\nReturn link0 to link8 in link0, (..., 9, 4, 4), for q "
     "(..., 7)."},
    {"clean_poses", clean_poses, METH_O, nullptr},
    {"instruction_sets", instruction_sets, METH_NOARGS,
     "instruction_sets()\n--\n\nReturn the kernel's builds that this processor can run, the "
     "widest first."},
    {},
};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "geofik_ros._native", "The C++ kernel.", -1, functions, {}, {}, {}, {}};

PyObject* create_module() {
  for (int index = 0; index < kKeywordCount; ++index) {
    if (!(interned_keywords[index] = PyUnicode_InternFromString(kKeywords[index]))) return nullptr;
  }
  Owned module(PyModule_Create(&definition));
  const Owned type(PyType_FromSpec(&solver_spec));
  const Owned collision(create_collision_module()), control(create_control_module());
  const Owned path(create_path_module());
  bool added = module && PyModule_AddObjectRef(module.get(), "collision", collision.get()) == 0 &&
               PyModule_AddObjectRef(module.get(), "control", control.get()) == 0 &&
               PyModule_AddObjectRef(module.get(), "path", path.get()) == 0 &&
               PyModule_AddObjectRef(module.get(), "Solver", type.get()) == 0;
  for (const auto& [name, value] : {std::pair("MAX_ANGLE", kMaxAngle),
                                    {"MISS_LEVER", geofik::kMissLever},
                                    {"MOST_SHIFT", geofik::kMostShift},
                                    {"MOST_TURN", geofik::kMostTurn},
                                    {"SAME_ORIGIN", geofik::kSameOrigin}}) {
    const Owned number(PyFloat_FromDouble(value));
    added = added && PyModule_AddObjectRef(module.get(), name, number.get()) == 0;
  }
  return added ? module.release() : nullptr;
}

}  // namespace
}  // namespace binding

PyMODINIT_FUNC PyInit__native() {
  import_array();
  return binding::create_module();
}
