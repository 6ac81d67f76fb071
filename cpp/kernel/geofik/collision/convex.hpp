// Convex bodies, and the gap between two of them by the GJK algorithm.
#pragma once

#include "boxes.hpp"

namespace geofik::collision {

using detail::norm;
using detail::scaled;

inline constexpr Frame kIdentity = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
/// Bodies this many metres apart count as touching. It covers choosing a corner in floats.
inline constexpr double kTouching = 1e-6;

inline Vector placed(const Frame& frame, const Vector& point) {
  return sum(frame.origin, rotated(frame, point));
}

/// The hull of some corners, swept by a disc and then by a ball. So a sphere has one corner, a
/// capsule and a cylinder have two, and a box has eight. Without the ball, it is called the core.
struct Convex {
  const Vector* corners;
  std::size_t count;
  double radius = 0;
  Vector disc = {};              // its normal, as long as its radius
  const Four* lanes = nullptr;   // if set: x, y and z of four corners at a time
  const Frame* frame = nullptr;  // if set, all of the above is in this frame

  /// The point of the core that is furthest in a direction.
  Vector furthest(Vector way) const {
    if (frame) way = {dot(frame->x, way), dot(frame->y, way), dot(frame->z, way)};
    Vector point = corners[lanes ? furthest_in_lanes(way) : furthest_corner(way)];
    if (const double size2 = dot(disc, disc); size2 > 0) {
      const Vector across = cross(cross(disc, way), disc);
      const double length2 = dot(across, across);
      if (length2 > 1e-24 * size2 * size2 * dot(way, way)) {
        point = sum(point, scaled(std::sqrt(size2 / length2), across));
      }
    }
    return frame ? placed(*frame, point) : point;
  }

  double reach(const Vector& way) const { return dot(furthest(way), way); }

 private:
  std::size_t furthest_corner(const Vector& way) const {
    std::size_t best = 0;
    double longest = dot(corners[0], way);
    for (std::size_t index = 1; index < count; ++index) {
      const double reach = dot(corners[index], way);
      best = reach > longest ? index : best;
      longest = std::max(longest, reach);
    }
    return best;
  }

  std::size_t furthest_in_lanes(const Vector& way) const {
    const Four along = four(way);
    Four longest = Four{} - std::numeric_limits<float>::infinity();
    FourFlags index = {0, 1, 2, 3}, best = {};
    for (const Four* xyz = lanes; xyz < lanes + (count + 3) / 4 * 3; xyz += 3, index += 4) {
      const Four reach = xyz[0] * along[0] + xyz[1] * along[1] + xyz[2] * along[2];
      best = reach > longest ? index : best;
      longest = most(longest, reach);
    }
    const float top = std::max(std::max(longest[0], longest[1]), std::max(longest[2], longest[3]));
    return best[__builtin_ctz(bits_of(longest == top) | 8)];
  }
};

/// Up to four points, cut down to those that hold the point of their hull nearest the origin.
class Simplex {
 public:
  /// Returns that nearest point.
  Vector add(const Vector& newest) {
    Candidate best = {newest, {}, 0};
    const auto offer = [&](const Candidate& other) {
      if (dot(other.point, other.point) < dot(best.point, best.point)) best = other;
    };
    if (count_ == 3 && holds_origin(newest)) return {};
    for (int i = 0; i < count_; ++i) {
      const Vector u = difference(points_[i], newest);
      const double uu = dot(u, u), un = -dot(u, newest);
      if (un > 0 && un < uu) offer({combined(1, newest, un / uu, u), {points_[i]}, 1});
      for (int j = 0; j < i; ++j) {
        const Vector v = difference(points_[j], newest);
        const double vv = dot(v, v), uv = dot(u, v), vn = -dot(v, newest);
        const double s = un * vv - vn * uv, t = vn * uu - un * uv, area2 = uu * vv - uv * uv;
        if (s > 0 && t > 0 && s + t < area2) {
          offer({sum(newest, combined(s / area2, u, t / area2, v)), {points_[i], points_[j]}, 2});
        }
      }
    }
    std::copy_n(best.others, 2, points_);
    points_[best.count] = newest;
    count_ = best.count + 1;
    return best.point;
  }

 private:
  struct Candidate {
    Vector point, others[2];
    int count;
  };

  bool holds_origin(const Vector& newest) const {
    const Vector &a = points_[0], &b = points_[1], &c = points_[2];
    const double volumes[] = {dot(newest, cross(b, c)), dot(newest, cross(c, a)),
                              dot(newest, cross(a, b)), -dot(a, cross(b, c))};
    const auto [low, high] = std::minmax_element(volumes, volumes + 4);
    return *low > 0 || *high < 0;
  }

  Vector points_[3];
  int count_ = 0;
};

/// Two cores are at least `width` apart along the unit vector `way`, from the first to the second.
struct Gap {
  double width;
  Vector way;
};

/// Widens the gap until it is over `wanted`, or shown to be no more than `too_narrow`, or exact.
/// The result is always a plane between the cores, so round-off can hide no contact.
inline Gap gap_between(const Convex& first, const Convex& second, Vector guess, double too_narrow,
                       double wanted) {
  Gap gap = {-kInfinity, {0, 0, 1}};
  Simplex simplex;
  double distance = norm(guess);
  if (!(distance > 1e-9)) guess = gap.way, distance = 1;
  for (int iteration = 0; iteration < 40; ++iteration) {
    const Vector way = scaled(1 / distance, guess);
    const Vector corner = difference(second.furthest(negated(way)), first.furthest(way));
    if (const double width = dot(corner, way); width > gap.width) gap = {width, way};
    if (gap.width > wanted || (iteration && distance - gap.width < 1e-8)) break;
    guess = simplex.add(corner);
    distance = norm(guess);
    if (distance <= std::max(too_narrow, 1e-9)) break;
  }
  return gap;
}

/// How far one core has to move to leave the other. That is tried along the axes of both and along
/// 26 fixed directions, so it may be too large, but it grows as they are pushed together.
inline double overlap_of(const Convex& first, const Convex& second, const Frame& second_axes) {
  double overlap = kInfinity;
  const auto offer = [&](const Vector& way) {
    overlap = std::min(overlap, (first.reach(way) + second.reach(negated(way))) / norm(way));
  };
  for (const Frame* axes : {first.frame ? first.frame : &kIdentity, &second_axes}) {
    for (const Vector& axis : {axes->x, axes->y, axes->z}) offer(axis), offer(negated(axis));
  }
  for (int way = 0; way < 27; ++way) {
    if (way != 13) offer({way % 3 - 1.0, way / 3 % 3 - 1.0, way / 9 - 1.0});
  }
  return std::max(overlap, 0.0);
}

/// How deep two bodies are in each other; negative for a gap.
inline double depth_of(const Convex& first, const Convex& second, const Vector& guess,
                       const Frame& second_axes) {
  const double width = gap_between(first, second, guess, 0, kInfinity).width;
  const double in_cores = width > 0 ? -width : overlap_of(first, second, second_axes);
  return first.radius + second.radius + kTouching + in_cores;
}

/// The offset between the nearest points of two segments, given by the offset w of their middles
/// and their half axes u and v, as its squared length. It works on numbers, and on four at a time.
template <class Number>
Number segment_distance2(const Number (&w)[3], const Number (&u)[3], const Number (&v)[3]) {
  const auto times = [](const Number(&a)[3], const Number(&b)[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  };
  const Number one = Number{} + 1.f, tiny = Number{} + 1e-18f;  // for spheres and parallel axes
  const auto clamped = [&](Number x) { return x > one ? one : x < -one ? -one : x; };
  const Number uu = times(u, u) + tiny, vv = times(v, v) + tiny, uv = times(u, v);
  const Number wu = times(w, u), wv = times(w, v);
  // The normal itself keeps its digits where uu vv - uv uv would lose them.
  const Number normal[] = {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2],
                           u[0] * v[1] - u[1] * v[0]};
  const Number v_cross_w[] = {v[1] * w[2] - v[2] * w[1], v[2] * w[0] - v[0] * w[2],
                              v[0] * w[1] - v[1] * w[0]};
  const Number start = clamped(times(v_cross_w, normal) / (times(normal, normal) + tiny * tiny));
  const Number t = clamped((wv + start * uv) / vv), s = clamped((t * uv - wu) / uu);
  const Number offset[] = {w[0] + s * u[0] - t * v[0], w[1] + s * u[1] - t * v[1],
                           w[2] + s * u[2] - t * v[2]};
  return times(offset, offset);
}

}  // namespace geofik::collision
