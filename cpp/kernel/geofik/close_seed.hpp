// The nearest solution to a seed that almost is one, straight from a closed form.
#pragma once

#include "metric.hpp"
#include "patch.hpp"

namespace geofik::detail {

class CloseSeed {
 public:
  CloseSeed(const Model& model, const Orbit& orbit, const Joints& seed)
      : loops_(*model.loops),
        orbit_(orbit),
        seed_(seed),
        sines_(loops_, seed),
        bend_(scalar::bend_of(turn(3))) {}

  const Sines& sines() const { return sines_; }

  /// About how many metres joints 4 to 7 of the seed miss the shoulder by.
  double miss() const {
    const double x = orbit_.radius * orbit_.phi_cos, y = orbit_.radius * orbit_.phi_sin;
    const double along = turn(6).c * x - turn(6).s * y, side = turn(6).s * x + turn(6).c * y;
    const double offset = scalar::offset_of(bend_);
    const double across = turn(5).c * (kA7 + along) + turn(5).s * orbit_.height;
    const double stretch = (orbit_.bend_mean - bend_.c) * kSpanSwing + 2 * kA7 * along;
    return std::abs(stretch) + std::abs(across - offset * turn(4).c) +
           std::abs(side - offset * turn(4).s);
  }

  /// Follows the seed's own branch to where the distance is least. That is the nearest of all if it
  /// is within the limits, and every other branch and sharp bend is several times as far away.
  Best nearest(const Limits& limits, const Metric& metric) const {
    const auto [branch, clearance] = own_branch();
    const Region region = region_of(limits, metric);
    const double start = seed_[static_cast<int>(branch.lock)];
    const auto fit = [&, &branch = branch](double value, double spacing, Patch& patch) {
      loops_.fit_branch(orbit_, branch, value, spacing, region, patch);
    };
    const auto locate = [](const Patch& patch) {
      return patch.squares[0] < 0.1 ? nearest_place(patch) : kNaN;
    };
    Patch patch;
    const auto point = home_in(start, kPatchStep / 4, {start - 0.2, start + 0.2},
                               {-kInfinity, kInfinity}, fit, locate, patch);
    if (!point || limits.clamp(point->q) != point->q) return {};
    const double distance = metric.distance(point->q);
    const double lightest = *std::min_element(region.scale, region.scale + kJoints);
    const double bend_radius = patch.squares[1] / (2 * std::sqrt(patch.squares[2]));
    return kClear * distance < lightest * std::min(clearance, lightest * bend_radius)
               ? Best{point->q, distance}
               : Best{};
  }

 private:
  static constexpr double kClear = 3;

  Turn turn(int joint) const { return {sines_.c[joint], sines_.s[joint]}; }

  /// The branch of q6 or q7 that the seed is on, and about how many radians it is from any other.
  std::pair<Branch, double> own_branch() const {
    const double offset = scalar::offset_of(bend_);
    const Turn pivot = scalar::pivot_of(turn(5));
    const double pivot2 = pivot.c * pivot.c + pivot.s * pivot.s;
    const double from_pivot = pivot.c * bend_.s - pivot.s * bend_.c;
    // Joint 6 turns the pivot up to five times as fast as itself.
    const double rate = kAlongPerCos * turn(5).c * pivot.s / pivot2;
    const double signs[2][2] = {{bend_.s, turn(4).c},
                                {from_pivot / std::sqrt(pivot2 * (1 + rate * rate)), turn(4).s}};
    const double with_q7 = std::min(std::abs(signs[0][0]), std::abs(signs[0][1]));
    const double with_q6 = std::min(std::abs(signs[1][0]), std::abs(signs[1][1]));
    const int choice = with_q6 > with_q7;
    const Branch branch = {choice ? Lock::q6 : Lock::q7, std::copysign(1.0, signs[choice][0]),
                           std::copysign(1.0, signs[choice][1] * offset), turn(1).s < 0};
    return {branch, std::min({std::max(with_q7, with_q6), std::abs(turn(1).s),
                              std::abs(offset) / kUpperArm})};
  }

  const Loops& loops_;
  const Orbit& orbit_;
  const Joints& seed_;
  Sines sines_;
  Turn bend_;
};

}  // namespace geofik::detail
