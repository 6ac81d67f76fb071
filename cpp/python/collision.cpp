// geofik_ros._native.collision: the check behind SelfCollision and Scene.
#include "boxes.hpp"
// Python.h has to come before any standard header.
#include <numpy/arrayscalars.h>

#include <geofik/collision/checker.hpp>

namespace binding {

template <>
struct Convert<geofik::Origins> : AsArray<geofik::Origins, geofik::kJoints, 3, 4> {};
template <>
struct Convert<geofik::Pose> : AsArray<geofik::Pose, 3, 4> {};

namespace {

using geofik::Contact;
using geofik::Joints;
using namespace geofik::collision;
using SharedShape = std::shared_ptr<const Shape>;

}  // namespace

template <>
struct Convert<Vector> : AsArray<Vector, 3> {};

namespace {

/// Returns None unless q is packed float64 of shape (..., 7) with usable angles, so that Python
/// converts it or words the error.
PyObject* collide(PyObject* self, PyObject* q) {
  if (!is_packed(q)) Py_RETURN_NONE;
  const int axes = PyArray_NDIM(as_array(q));
  npy_intp* shape = PyArray_DIMS(as_array(q));
  if (axes < 1 || shape[axes - 1] != geofik::kJoints) Py_RETURN_NONE;
  const npy_intp size = PyArray_SIZE(as_array(q));
  const auto is_usable = [](double angle) { return std::abs(angle) <= geofik::kMaxAngle; };
  if (!std::all_of(data_of(q), data_of(q) + size, is_usable)) Py_RETURN_NONE;
  const Checker& checker = Convert<Checker>::read(self);
  const auto* rows = reinterpret_cast<const Joints*>(data_of(q));
  try {
    if (axes == 1) PyArrayScalar_RETURN_BOOL_FROM_LONG(bool(checker.contact(*rows)));
    Owned flags(PyArray_SimpleNew(axes - 1, shape, NPY_BOOL));
    if (!flags) return nullptr;
    std::transform(rows, rows + size / geofik::kJoints,
                   static_cast<npy_bool*>(PyArray_DATA(as_array(flags.get()))),
                   [&](const Joints& row) { return bool(checker.contact(row)); });
    return flags.release();
  } catch (const std::bad_alloc&) {
    return PyErr_NoMemory();
  }
}

PyMethodDef checker_methods[] = {
    {"collide", collide, METH_O, nullptr},
    method_of("contact",
              [](const Checker& checker, const Rows<Joints>& rows) {
                const Contact found = checker.contact(rows.at(0));
                return found ? std::optional(std::tuple<long, long>(found.part, found.other))
                             : std::nullopt;
              }),
    method_of("depths",
              [](const Checker& checker, const Rows<Joints>& rows) {
                npy_intp shape[] = {npy_intp(rows.size()), npy_intp(checker.depth_count())};
                Owned depths = checked(Owned(PyArray_SimpleNew(2, shape, NPY_DOUBLE)));
                for (npy_intp row = 0; row < shape[0]; ++row) {
                  checker.depths(rows[row], data_of(depths.get()) + row * shape[1]);
                }
                return depths;
              }),
    method_of("capsules",
              [](const Checker& checker) {
                Rows<std::array<double, 7>> rows;
                for (int index = 0; index < checker.part_count(); ++index) {
                  const Part& part = checker.part(index);
                  const Vector &centre = part.centre, &half = part.half;
                  rows.push_back(
                      {centre.x, centre.y, centre.z, half.x, half.y, half.z, part.girth});
                }
                return rows;
              }),
    {},
};

PyMethodDef no_methods[] = {{}};

PyMethodDef functions[] = {
    function_of("part",
                [](double link, Flat<Vector> corners, double radius, const Vector& disc) {
                  return Part(static_cast<int>(link), std::move(corners), radius, disc);
                }),
    function_of("shape",
                [](double kind, Flat<Vector> points, const geofik::Pose& pose, double radius,
                   double disc) -> SharedShape {
                  return std::make_shared<Shape>(Shape::Kind(int(kind)), std::move(points),
                                                 geofik::detail::scalar::frame_of(pose), radius,
                                                 disc);
                }),
    function_of("checker",
                [](std::optional<geofik::Origins> origins, std::vector<Part> parts,
                   const Rows<std::array<double, 2>>& pairs, Flat<double> least_free_q6,
                   double margin, double floor_height, std::vector<SharedShape> shapes,
                   const Flat<double>& obstacle_of_shape, const Flat<double>& allowed) {
                  Robot robot = {origins, std::move(parts), {}, std::move(least_free_q6),
                                 margin,  floor_height};
                  for (const auto& [first, second] : pairs)
                    robot.pairs.push_back({int(first), int(second)});
                  return Checker(std::move(robot),
                                 {std::move(shapes),
                                  {obstacle_of_shape.begin(), obstacle_of_shape.end()},
                                  {allowed.begin(), allowed.end()}});
                }),
    {},
};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "geofik_ros._native.collision", nullptr, -1, functions, {}, {}, {}, {}};

}  // namespace

const geofik::Obstruction* native_obstruction(PyObject* object) {
  return Py_TYPE(object) == Box<Checker>::type ? &Convert<Checker>::read(object) : nullptr;
}

PyObject* create_collision_module() {
  import_array();  // NumPy's table of functions is private to each source file
  if (!Box<Checker>::define("geofik_ros.Checker", checker_methods) ||
      !Box<Part>::define("geofik_ros.Part", no_methods) ||
      !Box<SharedShape>::define("geofik_ros.Shape", no_methods)) {
    return nullptr;
  }
  Owned module(PyModule_Create(&definition));
  const bool added = module &&
                     PyModule_AddIntConstant(module.get(), "FLOOR", Checker::kFloor) == 0 &&
                     PyModule_AddIntConstant(module.get(), "WRIST", Checker::kWrist) == 0 &&
                     PyModule_AddIntConstant(module.get(), "PART", Checker::kPart) == 0;
  return added ? module.release() : nullptr;
}

}  // namespace binding
