// Preloaded into ros2_control_node, it counts the allocations and locks in the controller's
// update().
#include <cstdio>

#include "forbidden_calls.hpp"

#define UPDATE "_ZN10geofik_ros18TrackingController6updateERKN6rclcpp4TimeERKNS1_8DurationE"
using Update = unsigned char (*)(void*, const void*, const void*);

unsigned char watched_update(void* controller, const void* time, const void* period) asm(UPDATE);

unsigned char watched_update(void* controller, const void* time, const void* period) {
  static const auto real = reinterpret_cast<Update>(
      dlsym(dlopen("libgeofik_tracking_controller.so", RTLD_LAZY | RTLD_NOLOAD), UPDATE));
  forbidden::is_watched = true;
  const unsigned char result = real(controller, time, period);
  forbidden::is_watched = false;
  static long updates;
  if (++updates % 1000 == 0) {
    std::fprintf(stderr, "%ld updates made %ld allocations and took %ld locks\n", updates,
                 forbidden::allocations, forbidden::locks);
  }
  return result;
}
