// What differs between the ros2_control of Humble, Jazzy and Kilted. The first overload of each
// pair is taken where it compiles.
#pragma once

#include <geofik/types.hpp>
#include <string>

#if __has_include(<urdf/model.hpp>)
#include <urdf/model.hpp>
#else
#include <urdf/model.h>
#endif

namespace geofik_ros {

/// NaN if another thread holds the value.
template <class Interface>
auto value_of(const Interface& interface, int) -> decltype(interface.get_optional(), 0.0) {
  return interface.get_optional().value_or(geofik::kNaN);
}
template <class Interface>
double value_of(const Interface& interface, long) {
  return interface.get_value();
}

/// Whether the value was taken.
template <class Interface>
auto command(Interface& interface, double value, int) -> decltype(!interface.set_value(value)) {
  return interface.set_value(value);
}
template <class Interface>
bool command(Interface& interface, double value, long) {
  interface.set_value(value);
  return true;
}

/// Empty on Humble, whose manager does not pass it on.
template <class Controller>
auto urdf_of(const Controller& controller, int)
    -> decltype(std::string(controller.get_robot_description())) {
  return controller.get_robot_description();
}
template <class Controller>
std::string urdf_of(const Controller&, long) {
  return {};
}

}  // namespace geofik_ros
