// geofik_ros._native.path: the inner loops of plan_path.
#include "boxes.hpp"
// Python.h has to come before any standard header.
#include <geofik/path/lattice.hpp>
#include <geofik/path/tension.hpp>

namespace binding {

using namespace geofik::path;
using geofik::Joints;

template <>
struct Convert<Prices> : AsArray<Prices, 5> {};

namespace {

void require(bool sizes_fit) {
  if (!sizes_fit) PyErr_SetString(PyExc_ValueError, "the arrays of a path differ in length");
  checked(sizes_fit);
}

std::vector<geofik::Limits> boxes_of(const Rows<Joints>& lower, const Rows<Joints>& upper) {
  require(lower.size() == upper.size());
  std::vector<geofik::Limits> boxes(lower.size());
  for (std::size_t row = 0; row < boxes.size(); ++row) boxes[row] = {lower[row], upper[row]};
  return boxes;
}

Rows<Joints> angles_of(const std::vector<Lattice::Node>& nodes) {
  Rows<Joints> rows;
  rows.reserve(nodes.size());
  for (const Lattice::Node& node : nodes) rows.push_back(node.q);
  return rows;
}

PyMethodDef lattice_methods[] = {
    method_of("last_layer", [](const Lattice& lattice) { return angles_of(lattice.last_layer()); }),
    method_of("add_layer",
              [](Lattice& lattice, const Rows<Joints>& q, const Rows<Joints>& lower,
                 const Rows<Joints>& upper, double margin) {
                require(!q.empty() && lower.size() == lattice.last_layer().size());
                const auto pairs = lattice.add_layer(q, boxes_of(lower, upper), margin);
                return std::vector<std::tuple<long, long>>(pairs.begin(), pairs.end());
              }),
    method_of("add_steered",
              [](Lattice& lattice, const Flat<double>& sources, const Rows<Joints>& q) {
                require(sources.size() == q.size());
                for (std::size_t row = 0; row < q.size(); ++row)
                  lattice.add_steered(sources[row], q[row]);
              }),
    method_of("leaders",
              [](const Lattice& lattice) {
                const std::vector<int> nodes = lattice.leaders();
                return std::vector<long>(nodes.begin(), nodes.end());
              }),
    method_of("has_new_break", [](const Lattice& lattice) { return lattice.has_new_break(); }),
    method_of("drop_layer", [](Lattice& lattice) { lattice.drop_layer(); }),
    method_of("charge", [](Lattice& lattice, const Flat<Spring>& springs,
                           double span) { lattice.charge(springs, span); }),
    method_of("end_chords", [](Lattice& lattice) { lattice.end_chords(); }),
    method_of("best_path",
              [](const Lattice& lattice) {
                const std::vector<Lattice::Node> nodes = lattice.best_path();
                Flat<double> breaks;
                for (const Lattice::Node& node : nodes) breaks.push_back(node.breaks);
                return std::tuple(angles_of(nodes), breaks);
              }),
    {},
};

PyMethodDef tension_methods[] = {
    method_of("add_springs",
              [](Tension& tension, const Flat<Spring>& springs, const Flat<double>& weights) {
                tension.pulls.push_back({springs, weights});
              }),
    method_of("slides",
              [](const Tension& tension, const Rows<Joints>& q, const Rows<Joints>& tangents,
                 const Flat<double>& damping) {
                require(q.size() == tension.step_weights.size() + 1 &&
                        tangents.size() == q.size() && damping.size() == q.size());
                return Flat<double>{tension.slides(q, tangents, damping)};
              }),
    method_of("merged",
              [](const Tension& tension, const Rows<Joints>& old_q, const Rows<Joints>& new_q,
                 const Rows<std::array<double, 4>>& forbidden) {
                require(forbidden.size() == tension.step_weights.size() &&
                        old_q.size() == forbidden.size() + 1 && new_q.size() == old_q.size());
                return Rows<Joints>{tension.merged({&old_q, &new_q}, forbidden)};
              }),
    {},
};

PyMethodDef functions[] = {
    function_of("lattice",
                [](const Prices& prices, const Rows<Joints>& first) {
                  require(!first.empty());
                  return Lattice(prices, first);
                }),
    function_of(
        "tension",
        [](const Flat<double>& step_weights, const Rows<Joints>& lower, const Rows<Joints>& upper,
           double wall_stiffness, const Flat<double>& bend_weights) {
          require(lower.size() == step_weights.size() && bend_weights.size() + 1 == lower.size());
          return Tension{step_weights, boxes_of(lower, upper), wall_stiffness, bend_weights, {}};
        }),
    function_of("tangents",
                [](const Flat<geofik::Jacobian>& jacobians) {
                  Rows<Joints> tangents;
                  tangents.resize(jacobians.size());
                  std::transform(jacobians.begin(), jacobians.end(), tangents.begin(), tangent_of);
                  return tangents;
                }),
    {},
};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "geofik_ros._native.path", nullptr, -1, functions, {}, {}, {}, {}};

}  // namespace

PyObject* create_path_module() {
  import_array();  // NumPy's table of functions is private to each source file
  const bool defined = Box<Lattice>::define("geofik_ros.Lattice", lattice_methods) &&
                       Box<Tension>::define("geofik_ros.Tension", tension_methods);
  return defined ? PyModule_Create(&definition) : nullptr;
}

}  // namespace binding
