// Slows the arm so that it can always stop where the targets have been.
#pragma once

#include "joint_math.hpp"

namespace geofik::control {

/// Keeps the point where the tip would come to rest inside a hull around the recent targets.
class OvershootGuard {
 public:
  Pose tip_in_flange;

  /// Lets the arm go as far as q, and forgets the targets that are old.
  void include(const Joints& q, double now) {
    const auto is_old = [&](const Slot& slot) {
      return !(now - kMemory < slot.time && slot.time <= now);
    };
    slots_.resize(std::remove_if(slots_.begin(), slots_.end(), is_old) - slots_.begin());
    // A fast stream shares slots, which keeps the cost of a target the same at any rate.
    if (!slots_.empty() && now < (slots_.end() - 1)->time + kMemory / kSlots) {
      widen((slots_.end() - 1)->extent, extent_of(q));
    } else {
      slots_.push({now, extent_of(q)});
    }
    hull_ = slots_[0].extent;
    for (const Slot& slot : slots_) widen(hull_, slot.extent);
  }

  /// What to add to `velocity + gain (aim - q)` for the tip to head for the aim's. Joints that lag
  /// and go straight for their aim swing the tip out, and so out of the hull.
  Joints straighten(const Joints& q, const Joints& aim, const Joints& velocity, double gain) const {
    if (largest_difference(aim, q) < kSmallLag) return {};
    const Placement here(q, tip_in_flange), there(aim, tip_in_flange);
    const Jacobian jacobian = here.jacobian();
    const Twist gap = detail::twist_between(here.tip(), there.tip());
    const Twist given = times(jacobian, velocity + gain * (aim - q));
    Twist missing = times(there.jacobian(), velocity);
    for (int row = 0; row < 6; ++row) missing[row] += gain * gap[row] - given[row];
    return detail::damped_step(jacobian, missing, kDamping, 0);
  }

  /// The largest share of a wanted velocity after which the arm could stop in time. `rest_after`
  /// gives where it would stop after a cycle toward a velocity.
  template <class RestAfter>
  Joints restrain(const Joints& q, const Joints& wanted, RestAfter rest_after) const {
    if (slots_.empty()) return wanted;
    Extent bounds = extent_of(q);
    for (int way = 0; way < kWays; ++way) {
      const double room = hull_[way] + kAllowance - bounds[way];
      bounds[way] += room < -kStrayed ? kInfinity : std::max(room, kCreep);
    }
    double best_share = 1, least = kInfinity, before = kInfinity;
    for (int step = 0; step <= kSteps; ++step) {
      const double share = 1 - static_cast<double>(step) / kSteps;
      const double excess = excess_over(bounds, q, rest_after(share * wanted));
      if (excess <= 0) return (step ? share + excess / (excess - before) / kSteps : 1) * wanted;
      if (excess < least) best_share = share, least = excess;
      before = excess;
    }
    return best_share * wanted;
  }

 private:
  // Metres by which a stop may end past the targets. With none, the arm would have to lag by its
  // whole braking distance, and a smooth stream would pay for a dead stop that rarely comes.
  static constexpr double kAllowance = 0.0075;
  static constexpr double kMemory = 1.0;  // s for which a target counts
  static constexpr double kCreep = 1e-3;  // m of room that there always is, lest it be stuck
  static constexpr double kStrayed =
      0.002;  // m past the allowance, where overshoot is not to blame
  static constexpr double kSmallLag = 0.02;  // rad
  static constexpr double kDamping = 0.005;
  static constexpr double kBeside = 0.1;  // m from the tip to two more points, which hold in turns
  static constexpr int kSlots = 10, kSteps = 16;
  static constexpr int kWays = 3 * 26;  // each point, toward a cube's faces, edges and corners

  using Extent = std::array<double, kWays>;
  struct Slot {
    double time;
    Extent extent;
  };

  static void widen(Extent& extent, const Extent& other) {
    for (int way = 0; way < kWays; ++way) extent[way] = std::max(extent[way], other[way]);
  }

  Extent extent_of(const Joints& q) const {
    constexpr double kPerLength[] = {0, 1, 0.70710678118654752, 0.57735026918962576};
    const Frame tip = Placement(q, tip_in_flange).tip();
    Extent extent;
    int way = 0;
    for (const Vector& point : {tip.origin, combined(1, tip.origin, kBeside, tip.x),
                                combined(1, tip.origin, -kBeside, tip.z)}) {
      for (int cell = 0; cell < 27; ++cell) {
        const int x = cell / 9 - 1, y = cell / 3 % 3 - 1, z = cell % 3 - 1;
        if (!x && !y && !z) continue;
        extent[way++] = (x * point.x + y * point.y + z * point.z) * kPerLength[!!x + !!y + !!z];
      }
    }
    return extent;
  }

  /// The tip curves during a stop, so its stages count as well as its end.
  double excess_over(const Extent& bounds, const Joints& q, const Joints& rest) const {
    double excess = -kInfinity;
    for (const double stage : {0.35, 0.7, 1.0}) {
      const Extent extent = extent_of(q + stage * (rest - q));
      for (int way = 0; way < kWays; ++way) excess = std::max(excess, extent[way] - bounds[way]);
    }
    return excess;
  }

  SmallList<Slot, kSlots + 2> slots_;
  Extent hull_ = {};
};

}  // namespace geofik::control
