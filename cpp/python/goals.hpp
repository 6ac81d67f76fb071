// Reads the arguments that loosen a goal or obstruct it.
#pragma once

#include "arguments.hpp"

namespace binding {

/// Null unless the object is a checker of collision.cpp.
const geofik::Obstruction* native_obstruction(PyObject* object);

/// A Python function from configurations (n, 7) to an array of n flags. It needs the GIL.
class PythonObstruction : public geofik::Obstruction {
 public:
  explicit PythonObstruction(PyObject* function) : function_(function) {}

  void check(const Joints* q, std::size_t count, geofik::Contact* contacts) const override {
    const Owned rows(new_array(q, count, kJoints));
    const Owned flags(rows ? PyObject_CallOneArg(function_, rows.get()) : nullptr);
    const Owned values(flags ? PyArray_FROM_OTF(flags.get(), NPY_DOUBLE, NPY_ARRAY_IN_ARRAY)
                             : nullptr);
    const double* data = values ? packed_data(values.get(), count) : nullptr;
    if (!data) throw Raised();
    using Kind = geofik::Contact::Kind;
    for (std::size_t row = 0; row < count; ++row)
      contacts[row] = {data[row] ? Kind::other : Kind::none};
  }

  std::size_t block_size() const override { return 64; }
  double resolution() const override { return 0.01; }

 private:
  PyObject* function_;
};

/// From (symmetry, the index of what is free, a checker or a function or None), which
/// geofik_ros.goals has checked.
class Goal {
 public:
  explicit Goal(PyObject* const* args) : python_(args[2]) {
    freedom = {geofik::Freedom::Turn(PyLong_AsLong(args[1])), int(PyLong_AsLong(args[0]))};
    if (PyErr_Occurred()) throw Raised();
    obstruction = native_obstruction(args[2]);
    if (!obstruction && args[2] != Py_None) obstruction = &python_;
  }
  Goal(const Goal&) = delete;

  bool needs_python() const { return obstruction == &python_; }

  geofik::Freedom freedom;
  const geofik::Obstruction* obstruction;

 private:
  PythonObstruction python_;
};

}  // namespace binding
