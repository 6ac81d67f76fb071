// Runs the control loop through all that it can meet: under sanitizers, or with COUNT_CALLS to show
// that it neither allocates nor locks. test/motion/test_control_loop.py builds it.
#include <cstdio>
#include <geofik/control/control_loop.hpp>
#include <mutex>
#include <random>

#ifdef COUNT_CALLS
#include "forbidden_calls.hpp"
#endif

using namespace geofik;
using namespace geofik::control;

/// Returns the activities that it saw, as bits.
unsigned exercise(ControlLoop& loop) {
  std::mt19937 engine(1);
  const auto within = [&](double size) {
    return std::uniform_real_distribution(-size, size)(engine);
  };
  unsigned seen = 0;
  double time = 0;
  for (int burst = 0; burst < 64; ++burst) {
    // Slow streams that turn into floods fill the buffer of timed waypoints.
    const int gap = burst % 2 ? 1 : 200, points = burst % 8 < 4 ? 1 : burst % 3 ? kLongestRoute : 2;
    const Joints start = loop.command().q, way = per_joint([&](int) { return within(burst % 5); });
    loop.enable(burst % 16 != 14);
    loop.configure({});
    for (int cycle = 0; cycle < 401; ++cycle, time += 1e-3) {
      if (cycle % gap == 0 && burst % 11) {
        Message message{points > 1 ? Source::route : Source::joint_target, {}, time, {}};
        for (int point = 0; point < points; ++point) {
          message.route.push(start + (cycle + point * 1.0 / points) * 1e-3 * way);
        }
        if (cycle == 300) message.route[0][0] = kNaN;
        loop.receive(message);
      }
      const Measurement arm = {burst % 7 == 5 ? start : loop.command().q, loop.command().qd};
      loop.update(burst == 40 ? 0 : 1e-3, arm);
      seen |= 1u << static_cast<int>(loop.activity());
    }
  }
  return seen;
}

int main() {
  static ControlLoop loop(kNarrowFr3, true, {0, -0.8, 0, -2.4, 0, 1.6, 0.8}, 1e-3);
#ifdef COUNT_CALLS
  forbidden::is_watched = true;
#endif
  const unsigned seen = exercise(loop);
  bool is_well = seen == 0b111111;
#ifdef COUNT_CALLS
  const long allocations = forbidden::allocations, locks = forbidden::locks;
  // The counters must be able to notice.
  static std::mutex mutex;
  static std::string text(100, 'x');
  const std::lock_guard lock(mutex);
  is_well &= !allocations && !locks && forbidden::allocations && forbidden::locks;
  std::printf("%ld allocations and %ld locks\n", allocations, locks);
#endif
  std::printf("activities seen: %#x\n", seen);
  return !is_well;
}
