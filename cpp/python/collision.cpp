// geofik_ros._native.collision: the capsule check of SelfCollision.
#include "boxes.hpp"
// Python.h has to come before any standard header.
#include <geofik/capsules.hpp>

namespace binding {

template <>
struct Convert<geofik::Origins> : AsArray<geofik::Origins, geofik::kJoints, 3, 4> {};

namespace {

using geofik::Capsules;
using geofik::Joints;

PyMethodDef capsules_methods[] = {
    method_of("collide",
              [](const Capsules& capsules, const Rows<Joints>& rows) {
                npy_intp count = rows.size();
                Owned flags = checked(Owned(PyArray_SimpleNew(1, &count, NPY_BOOL)));
                std::transform(rows.begin(), rows.end(),
                               static_cast<npy_bool*>(PyArray_DATA(as_array(flags.get()))),
                               [&](const Joints& q) { return capsules.collide(q); });
                return flags;
              }),
    method_of("depths",
              [](const Capsules& capsules, const Rows<Joints>& rows) {
                std::vector<double> depths(rows.size() * capsules.contacts());
                for (std::size_t row = 0; row < rows.size(); ++row) {
                  capsules.depths(rows[row], &depths[row * capsules.contacts()]);
                }
                return Owned(new_array(depths.data(), rows.size(), capsules.contacts()));
              }),
    {},
};

PyMethodDef functions[] = {
    function_of(
        "capsules",
        [](const Rows<std::array<double, 8>>& part_rows,
           const Rows<std::array<double, 3>>& pair_rows, std::optional<geofik::Origins> origins) {
          std::vector<Capsules::Part> parts;
          for (const auto& [link, x, y, z, u, v, w, lowest] : part_rows) {
            parts.push_back({static_cast<int>(link), {x, y, z}, {u, v, w}, lowest});
          }
          std::vector<Capsules::Pair> pairs;
          for (const auto& [first, second, contact] : pair_rows) {
            pairs.push_back({static_cast<int>(first), static_cast<int>(second), contact});
          }
          return Capsules(parts, pairs, origins);
        }),
    {},
};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "geofik_ros._native.collision", nullptr, -1, functions, {}, {}, {}, {}};

}  // namespace

PyObject* create_collision_module() {
  import_array();  // NumPy's table of functions is private to each source file
  if (!Box<Capsules>::define("geofik_ros.Capsules", capsules_methods)) return nullptr;
  return PyModule_Create(&definition);
}

}  // namespace binding
