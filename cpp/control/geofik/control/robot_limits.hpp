// The limits of each Franka model, from franka_description and libfranka, in radians and seconds.
#pragma once

#include <geofik/types.hpp>
#include <optional>
#include <string_view>

namespace geofik::control {

/// The FR3's speed limit toward a bound at distance d: sqrt(2 deceleration d) - offset.
struct Envelope {
  Limits bounds;
  Joints deceleration, offset;
};

struct RobotLimits {
  Limits range;
  Joints velocity, acceleration, jerk;
  std::optional<Envelope> envelope;  // the Panda has none
};

inline constexpr Joints kTorqueLimit = {87, 87, 87, 87, 12, 12, 12};  // Nm
inline constexpr double kTorqueRateLimit = 1000;                      // Nm/s
inline constexpr double kEnvelopeMargin = 0.002;  // rad/s; libfranka itself takes off 0.001

inline constexpr RobotLimits kPanda = {
    {{-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973},
     {2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973}},
    {2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61},
    {15, 7.5, 10, 12.5, 15, 20, 20},
    {7500, 3750, 5000, 6250, 7500, 10000, 10000},
    std::nullopt};

inline constexpr Joints kFr3Deceleration = {6.0, 2.585, 3.5, 4.0, 17.0, 5.5, 17.0};

/// The limits before system image 5.9.0, which every FR3 accepts.
inline constexpr RobotLimits kNarrowFr3 = {
    {{-2.7437, -1.7837, -2.9007, -3.0421, -2.8065, 0.5445, -3.0159},
     {2.7437, 1.7837, 2.9007, -0.1518, 2.8065, 4.5169, 3.0159}},
    {2.62, 2.62, 2.62, 2.62, 5.26, 4.18, 5.26},
    {10, 10, 10, 10, 10, 10, 10},
    {5000, 5000, 5000, 5000, 5000, 5000, 5000},
    Envelope{{{-2.7501, -1.7918, -2.9065, -3.0481, -2.8101, 0.54092, -3.0196},
              {2.7501, 1.7918, 2.9065, -0.1458, 2.8101, 4.5205, 3.0196}},
             kFr3Deceleration,
             {0.30, 0.20, 0.20, 0.30, 0.35, 0.35, 0.35}}};

inline constexpr Limits kWideRange = {
    {-2.9007, -1.8361, -2.9007, -3.0770, -2.8763, 0.4398, -3.0508},
    {2.9007, 1.8361, 2.9007, -0.1169, 2.8763, 4.6216, 3.0508}};
inline constexpr RobotLimits kWideFr3 = {
    kWideRange, kNarrowFr3.velocity, kNarrowFr3.acceleration, kNarrowFr3.jerk,
    Envelope{kWideRange, kFr3Deceleration, {0.6520, 0.25, 0.2005, 0.3542, 0.5738, 0.4885, 0.4592}}};

struct NamedLimits {
  const char* name;
  const RobotLimits* limits;
};
inline constexpr NamedLimits kModels[] = {{"panda", &kPanda},     {"fer", &kPanda},
                                          {"fr3", &kNarrowFr3},   {"fr3v2", &kWideFr3},
                                          {"fr3v2_1", &kWideFr3}, {"fp3", &kWideFr3}};

/// Null for an unknown model.
inline const RobotLimits* limits_of(std::string_view model) {
  for (const NamedLimits& known : kModels) {
    if (model == known.name) return known.limits;
  }
  return nullptr;
}

/// Every FR3 model has been released with both sets of limits, so only a description's range tells.
inline bool fits_narrow_fr3(const Limits& range) {
  const Limits& narrow = kNarrowFr3.envelope->bounds;
  return narrow.clamp(range.lower) == range.lower && narrow.clamp(range.upper) == range.upper;
}

/// The envelope to plan with. The old limits also serve for an FR3 on system 5.9, which enforces
/// its own envelope, so they get one that is below both.
inline std::optional<Envelope> safe_envelope(const RobotLimits& robot) {
  if (!robot.envelope || robot.envelope->offset != kNarrowFr3.envelope->offset) {
    return robot.envelope;
  }
  // Envelopes with one deceleration differ linearly in the speed, so the one that matches the
  // strictest at rest and at top speed is safe in between.
  Envelope safe = *robot.envelope;
  for (int j = 0; j < kJoints; ++j) {
    const double deceleration = safe.deceleration[j], top = robot.velocity[j];
    const auto furthest = [&](double side, double speed) {
      double least = kInfinity;
      for (const Envelope& each : {*robot.envelope, *kWideFr3.envelope}) {
        const double bound = side < 0 ? -each.bounds.lower[j] : each.bounds.upper[j];
        least = std::min(least, bound - std::pow(speed + each.offset[j], 2) / (2 * deceleration));
      }
      return least;
    };
    const auto run_out = [&](double side) { return furthest(side, 0) - furthest(side, top); };
    safe.offset[j] = deceleration * std::max(run_out(-1), run_out(1)) / top - top / 2;
    const double inset = safe.offset[j] * safe.offset[j] / (2 * deceleration);
    safe.bounds.lower[j] = -furthest(-1, 0) - inset;
    safe.bounds.upper[j] = furthest(1, 0) + inset;
  }
  return safe;
}

/// The range, cut to where the FR3's speed limit reaches zero.
inline Limits drivable_range(const RobotLimits& robot) {
  Limits range = robot.range;
  const std::optional<Envelope> envelope = safe_envelope(robot);
  for (int j = 0; envelope && j < kJoints; ++j) {
    const double offset = envelope->offset[j] + kEnvelopeMargin;
    const double inset = offset * offset / (2 * envelope->deceleration[j]);
    range.lower[j] = std::max(range.lower[j], envelope->bounds.lower[j] + inset);
    range.upper[j] = std::min(range.upper[j], envelope->bounds.upper[j] - inset);
  }
  return range;
}

}  // namespace geofik::control
