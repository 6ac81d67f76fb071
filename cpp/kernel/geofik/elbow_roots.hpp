// The elbow angles at which joint 5 takes a given value: P^2 + (U sin q5)^2 = radius^2.
// With sin q5 = 1 these are the folds where the two wrist branches meet.
#pragma once

#include "forward.hpp"

namespace geofik::detail {

// One elbow branch is charted by t in [-1, 1], from stretched to folded, in which the equation is
// a quartic: cos(bend) = -2t / (1 + t^2) and |sin(bend)| = (1 - t^2) / (1 + t^2).
inline Turn bend_at(double t, double elbow_sign) {
  const double scale = 1 / (1 + t * t);
  return {-2 * t * scale, elbow_sign * (1 - t) * (1 + t) * scale};
}

struct Slope {
  double value, derivative;
};

/// The root of a function that is monotone on [low, high] and changes sign there.
template <class Function>
double bracketed_root(const Function& function, double low, double high, double at_low,
                      double at_high, double last_step) {
  double x = low + (high - low) * at_low / (at_low - at_high);
  for (int iteration = 0; iteration < 100; ++iteration) {
    const Slope slope = function(x);
    ((slope.value < 0) == (at_low < 0) ? low : high) = x;
    const double step = slope.value / slope.derivative;
    // Newton's next error is step^2 over the distance to a turning point.
    if (std::abs(step) < last_step) return std::clamp(x - step, low, high);
    x = x - step > low && x - step < high ? x - step : 0.5 * (low + high);
    if (high - low < 1e-15) break;
  }
  return x;
}

class ElbowEquation {
 public:
  struct Root {
    double t;
    bool touch;  // the curve comes within the tolerance of zero without crossing it
  };
  using Roots = SmallList<Root, 6>;

  ElbowEquation(double bend_mean, double radius, double sin_q5, double elbow_sign)
      : along_{-kAlongPerCos * bend_mean, -2 * kAlongPerCos, -kAlongPerCos * bend_mean},
        side_{sin_q5 * (kA4 + elbow_sign * kOffsetSin), sin_q5 * -2 * kOffsetCos,
              sin_q5 * (kA4 - elbow_sign * kOffsetSin)},
        radius_(radius) {}

  /// (1 + t^2)^2 (P^2 + Z^2 - radius^2), unexpanded so that a small radius keeps its digits.
  Slope operator()(double t) const {
    const double p = along_[0] + t * (along_[1] + t * along_[2]);
    const double z = side_[0] + t * (side_[1] + t * side_[2]);
    const double r = radius_ * (1 + t * t);
    return {(p - r) * (p + r) + z * z,
            2 * (p * (along_[1] + 2 * t * along_[2]) + z * (side_[1] + 2 * t * side_[2]) -
                 2 * t * r * radius_)};
  }

  /// The roots in [low, high], rising, with the turning points and ends that miss by no more than
  /// `tolerance` metres.
  Roots roots(double low, double high, double tolerance) const {
    return roots(turning_points(low, high), tolerance);
  }

  using Points = SmallList<double, 5>;

  Roots roots(const Points& turning, double tolerance) const {
    Roots found;
    double previous = kNaN, at_previous = kNaN;
    for (const double t : turning) {
      const double value = (*this)(t).value;
      if (value * at_previous < 0) {
        found.push({bracketed_root(*this, previous, t, at_previous, value, 1e-12), false});
      }
      const double scale = 1 + t * t;
      if (std::abs(value) <= tolerance * (2 * radius_ + tolerance) * scale * scale) {
        found.push({t, value != 0});
      }
      previous = t;
      at_previous = value;
    }
    return found;
  }

  /// Both ends, and the points between that split the range into monotone parts.
  Points turning_points(double low, double high) const {
    const double *p = along_, *z = side_, r2 = radius_ * radius_;
    const double c0 = 2 * (p[0] * p[1] + z[0] * z[1]);
    const double c1 = 2 * (p[1] * p[1] + z[1] * z[1] + 2 * (p[0] * p[2] + z[0] * z[2] - r2));
    const double c2 = 6 * (p[1] * p[2] + z[1] * z[2]);
    const double c3 = 4 * (p[2] * p[2] + z[2] * z[2] - r2);
    const auto cubic = [&](double t) {
      return Slope{c0 + t * (c1 + t * (c2 + t * c3)), c1 + t * (2 * c2 + t * 3 * c3)};
    };
    double splits[] = {high, high, high};
    const double discriminant = c2 * c2 - 3 * c3 * c1;
    if (discriminant > 0) {
      const double larger = -(c2 + std::copysign(std::sqrt(discriminant), c2));
      splits[0] = std::clamp(std::min(larger / (3 * c3), c1 / larger), low, high);
      splits[1] = std::clamp(std::max(larger / (3 * c3), c1 / larger), low, high);
    }
    Points points;
    points.push(low);
    double previous = low, at_previous = cubic(low).value;
    for (const double t : splits) {
      const double value = cubic(t).value;
      if ((value < 0) != (at_previous < 0)) {
        points.push(bracketed_root(cubic, previous, t, at_previous, value, 1e-7));
      }
      previous = t;
      at_previous = value;
    }
    points.push(high);
    return points;
  }

 private:
  double along_[3], side_[3];  // (1 + t^2) P and (1 + t^2) Z, by rising power
  double radius_;
};

}  // namespace geofik::detail
