// Reads Python arguments. Well-formed float64 input is read here; anything else goes through
// geofik_ros.inputs, which converts it or raises the error that names the cause.
#pragma once

#include "arrays.hpp"
// Python.h has to come before any standard header.
#include <geofik/geofik.hpp>

namespace binding {

using geofik::Joints;
using geofik::kJoints;

inline Owned package_attribute(const char* module_name, const char* name) {
  const Owned module(PyImport_ImportModule(module_name));
  return Owned(module ? PyObject_GetAttrString(module.get(), name) : nullptr);
}

/// geofik_ros.inputs.<converter>(object, name)
inline Owned convert(const char* converter, PyObject* object, const char* name) {
  const Owned function = package_attribute("geofik_ros.inputs", converter);
  return Owned(function ? PyObject_CallFunction(function.get(), "Os", object, name) : nullptr);
}

inline bool convert_into(const char* converter, PyObject* object, const char* name, double* values,
                         npy_intp size) {
  const Owned array = convert(converter, object, name);
  const double* data = array ? packed_data(array.get(), size) : nullptr;
  if (data) std::copy_n(data, size, values);
  return data;
}

/// Sets the error geofik_ros.errors.<type>.
template <class... Values>
std::nullptr_t fail(const char* type, const char* format, Values... values) {
  if (const Owned error = package_attribute("geofik_ros.errors", type)) {
    PyErr_Format(error.get(), format, values...);
  }
  return nullptr;
}

inline bool copy_number(PyObject* object, double& value) {
  if (PyFloat_Check(object)) {
    value = PyFloat_AS_DOUBLE(object);
    return true;
  }
  if (!PyLong_CheckExact(object)) return false;
  int overflow = 0;
  value = static_cast<double>(PyLong_AsLongAndOverflow(object, &overflow));
  return !overflow;
}

inline bool is_sequence_of(PyObject* object, Py_ssize_t size) {
  return (PyList_CheckExact(object) || PyTuple_CheckExact(object)) &&
         PySequence_Fast_GET_SIZE(object) == size;
}

inline void copy_strided(const char* source, npy_intp stride, double* values, int size) {
  for (int i = 0; i < size; ++i) std::memcpy(values + i, source + i * stride, sizeof(double));
}

inline bool copy_vector(PyObject* object, double* values, int size) {
  if (is_float_array(object)) {
    PyArrayObject* array = as_array(object);
    if (PyArray_NDIM(array) != 1 || PyArray_DIM(array, 0) != size) return false;
    copy_strided(PyArray_BYTES(array), PyArray_STRIDE(array, 0), values, size);
    return true;
  }
  if (!is_sequence_of(object, size)) return false;
  for (int i = 0; i < size; ++i) {
    if (!copy_number(PySequence_Fast_GET_ITEM(object, i), values[i])) return false;
  }
  return true;
}

/// The 16 entries of a 4x4 matrix, in place where it is packed and otherwise in `copy`.
inline const double* matrix_entries(PyObject* object, double (&copy)[16]) {
  if (is_float_array(object)) {
    PyArrayObject* array = as_array(object);
    if (PyArray_NDIM(array) != 2 || PyArray_DIM(array, 0) != 4 || PyArray_DIM(array, 1) != 4) {
      return nullptr;
    }
    if (PyArray_ISCARRAY_RO(array)) return data_of(object);
    for (int row = 0; row < 4; ++row) {
      copy_strided(PyArray_BYTES(array) + row * PyArray_STRIDE(array, 0), PyArray_STRIDE(array, 1),
                   copy + 4 * row, 4);
    }
    return copy;
  }
  if (!is_sequence_of(object, 4)) return nullptr;
  for (int row = 0; row < 4; ++row) {
    if (!copy_vector(PySequence_Fast_GET_ITEM(object, row), copy + 4 * row, 4)) return nullptr;
  }
  return copy;
}

inline bool read_pose(PyObject* object, geofik::Pose& pose) {
  double copy[16];
  const double* entries = matrix_entries(object, copy);
  if (entries && geofik::read_pose(entries, pose) == geofik::PoseFault::none) return true;
  if (!convert_into("as_pose", object, "pose", copy, 16)) return false;
  std::memcpy(pose.m, copy, sizeof pose.m);
  return true;
}

/// Takes None, or the top three rows of seven poses as a packed array.
inline bool read_origins(PyObject* object, std::optional<geofik::Origins>& origins) {
  if (object == Py_None) return true;
  const double* entries = packed_data(object, sizeof(geofik::Origins) / sizeof(double));
  if (entries) std::memcpy(static_cast<void*>(&origins.emplace()), entries, sizeof *origins);
  return entries;
}

inline bool read_angle(PyObject* object, const char* name, double& angle) {
  if (copy_number(object, angle) && std::abs(angle) <= geofik::kTurn) return true;
  const Owned converted = convert("as_angle", object, name);
  return converted && copy_number(converted.get(), angle);
}

/// Seven values within [least, most] are taken as they are; `converter` judges any others.
struct JointsRule {
  const char* converter;
  double least, most;
  bool one_for_all;
};

using geofik::kMaxAngle;
inline constexpr JointsRule kAngles = {"as_joints", -kMaxAngle, kMaxAngle, false};
inline constexpr JointsRule kWeights = {"as_weights", 1e-100, 1e100, true};
inline constexpr JointsRule kSteps = {"as_per_joint", 0, geofik::kInfinity, true};
inline constexpr JointsRule kBounds = {"as_bounds", -geofik::kInfinity, geofik::kInfinity, false};

inline bool copy_joints(PyObject* object, const JointsRule& rule, Joints& values) {
  if (double one; rule.one_for_all && copy_number(object, one)) {
    values.fill(one);
  } else if (!copy_vector(object, values.data(), kJoints)) {
    return false;
  }
  return std::all_of(values.begin(), values.end(),
                     [&](double x) { return x >= rule.least && x <= rule.most; });
}

inline bool read_joints(PyObject* object, const char* name, const JointsRule& rule,
                        Joints& values) {
  return copy_joints(object, rule, values) ||
         convert_into(rule.converter, object, name, values.data(), kJoints);
}

/// Reads weights, max_step, lower and upper, each of which may be None.
inline bool read_options(PyObject* const* args, geofik::Query& query) {
  return (args[0] == Py_None || read_joints(args[0], "weights", kWeights, query.weights)) &&
         (args[1] == Py_None || read_joints(args[1], "max_step", kSteps, query.max_step)) &&
         (args[2] == Py_None || read_joints(args[2], "lower", kBounds, query.lower)) &&
         (args[3] == Py_None || read_joints(args[3], "upper", kBounds, query.upper));
}

/// The keywords of the ik methods. The first eight are in the order of geofik::Lock.
inline constexpr const char* kKeywords[] = {"q1", "q2",     "q3",     "q4",   "q5",  "q6",
                                            "q7", "swivel", "limits", "seed", "pose"};
enum Keyword { kLimitsKeyword = 8, kSeedKeyword, kPoseKeyword, kKeywordCount };
inline PyObject* interned_keywords[kKeywordCount];

inline int keyword_index(PyObject* name) {
  for (int index = 0; index < kKeywordCount; ++index) {
    if (name == interned_keywords[index]) return index;
  }
  for (int index = 0; index < kKeywordCount; ++index) {
    if (PyUnicode_CompareWithASCIIString(name, kKeywords[index]) == 0) return index;
  }
  return -1;
}

struct IkCall {
  geofik::Pose pose;
  geofik::Lock lock;
  double value;
  geofik::IkOptions options;
  Joints seed;
};

/// Reads (pose, *, q1=None, ..., swivel=None, limits=True, seed=None).
inline bool read_ik_call(PyObject* const* args, Py_ssize_t count, PyObject* names, IkCall& call) {
  PyObject* pose = count ? args[0] : nullptr;
  Py_ssize_t poses = count;
  int locks = 0;
  for (Py_ssize_t i = 0; names && i < PyTuple_GET_SIZE(names); ++i) {
    PyObject* value = args[count + i];
    const int index = keyword_index(PyTuple_GET_ITEM(names, i));
    if (index < 0) {
      PyErr_Format(PyExc_TypeError, "unexpected keyword argument %R", PyTuple_GET_ITEM(names, i));
      return false;
    } else if (index == kPoseKeyword) {
      pose = value;
      ++poses;
    } else if (value == Py_None) {
      continue;
    } else if (index < kLimitsKeyword) {
      if (!read_angle(value, kKeywords[index], call.value)) return false;
      call.lock = static_cast<geofik::Lock>(index);
      ++locks;
    } else if (index == kSeedKeyword) {
      if (!read_joints(value, "seed", kAngles, call.seed)) return false;
      call.options.seed = &call.seed;
    } else {
      const int truth = PyObject_IsTrue(value);
      if (truth < 0) return false;
      call.options.within_limits = truth;
    }
  }
  if (poses != 1) {
    PyErr_SetString(PyExc_TypeError, "expected one pose, then keywords, as in ik(pose, q7=0.3)");
    return false;
  }
  if (locks != 1) {
    fail("InvalidInput", "lock exactly one of q1 ... q7 or swivel, not %d", locks);
    return false;
  }
  return read_pose(pose, call.pose);
}

}  // namespace binding
