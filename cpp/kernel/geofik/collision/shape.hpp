// The shapes that stand in the scene, and the parts that move with the arm.
#pragma once

#include "convex.hpp"

namespace geofik::collision {

/// One convex body, or many: the balls of a cloud, or the triangles of a mesh. It is in link0.
class Shape {
 public:
  enum class Kind { convex, cloud, mesh };

  /// `points` are in the frame `pose`, and a mesh has three for each triangle. `disc` is the
  /// radius of a convex body's disc, about that frame's z.
  Shape(Kind kind, std::vector<Vector> points, const Frame& pose, double radius, double disc)
      : kind_(kind), points_(std::move(points)), pose_(pose), radius_(radius) {
    for (Vector& point : points_) point = placed(pose, point);
    disc_ = scaled(disc, pose.z);
    const Four padding = four({1, 1, 1}) * (float(radius) + kRoundOff);
    if (kind == Kind::cloud) {
      tree_ = Tree(points_.size(), 16, [&](std::size_t index) {
        return AlignedBox::about(four(points_[index]), padding);
      });
    } else if (kind == Kind::mesh) {
      tree_ = Tree(points_.size() / 3, 4, [&](std::size_t index) {
        const Four a = four(points_[3 * index]), b = four(points_[3 * index + 1]);
        const Four c = four(points_[3 * index + 2]);
        return AlignedBox{least(least(a, b), c) - padding, most(most(a, b), c) + padding};
      });
    }
    box_ = kind == Kind::convex ? extent_along(kIdentity, padding) : tree_.box();
    if (kind == Kind::convex) {
      const AlignedBox own = extent_along(pose, padding);
      turned_ = {four({pose.x.x, pose.y.x, pose.z.x}), four({pose.x.y, pose.y.y, pose.z.y}),
                 four({pose.x.z, pose.y.z, pose.z.z}), own.centre(), own.half()};
    }
  }

  Kind kind() const { return kind_; }
  const AlignedBox& box() const { return box_; }

  Convex item(std::size_t index) const {
    if (kind_ == Kind::convex) return {points_.data(), points_.size(), radius_, disc_};
    const std::size_t corners = kind_ == Kind::mesh ? 3 : 1;
    return {&points_[corners * index], corners, radius_};
  }

  /// The directions along which an item is most likely thin.
  Frame axes(std::size_t index) const {
    if (kind_ != Kind::mesh) return pose_;
    const Vector* corners = &points_[3 * index];
    const Vector normal =
        cross(difference(corners[1], corners[0]), difference(corners[2], corners[0]));
    return norm(normal) > 0 ? Frame{pose_.x, pose_.y, normal, {}} : pose_;
  }

  /// Whether visit(index) is true for an item near the bound. `is_clear(box)` may rule out more.
  template <class IsClear, class Visit>
  bool any_near(const Bound& bound, const IsClear& is_clear, const Visit& visit) const {
    if (kind_ == Kind::convex) return turned_.may_meet(bound) && visit(0);
    return tree_.any([&](const AlignedBox& box) { return bound.may_meet(box) && !is_clear(box); },
                     visit);
  }

 private:
  AlignedBox extent_along(const Frame& axes, Four padding) const {
    const Convex body = item(0);
    const auto reach = [&](double sign) {
      return four({body.reach(scaled(sign, axes.x)), body.reach(scaled(sign, axes.y)),
                   body.reach(scaled(sign, axes.z))});
    };
    const Four low = -reach(-1), high = reach(1);
    padding += 1e-6f * most(size_of(low), size_of(high));  // a wall may be a kilometre long
    return {low - padding, high + padding};
  }

  Kind kind_;
  std::vector<Vector> points_;
  Frame pose_;
  double radius_;
  Vector disc_;
  AlignedBox box_;
  TurnedBox turned_ = {};
  Tree tree_;
};

/// A convex body on one of link0 to link8, and a capsule around it. It is in that link's frame.
class Part {
 public:
  Part(int link_number, std::vector<Vector> corners, double radius, const Vector& disc)
      : link(link_number), corners_(std::move(corners)), radius_(radius), disc_(disc) {
    for (std::size_t first = 0; first < corners_.size(); first += 4) {
      Four xyz[3];
      for (int lane = 0; lane < 4; ++lane) {
        const Four corner = four(corners_[std::min(first + lane, corners_.size() - 1)]);
        for (int axis = 0; axis < 3; ++axis) xyz[axis][lane] = corner[axis];
      }
      lanes_.insert(lanes_.end(), xyz, xyz + 3);
    }
    fit_capsule();
  }

  /// Whether the capsule is all there is to it.
  bool is_capsule() const { return corners_.size() <= 2 && dot(disc_, disc_) == 0; }

  Convex at(const Frame& frame) const {
    return {corners_.data(), corners_.size(), radius_, disc_, lanes_.data(), &frame};
  }

  int link;
  Vector centre, half;
  double girth;  // the capsule's radius

 private:
  void fit_capsule() {
    const auto furthest_from = [&](const Vector& point) {
      return *std::max_element(corners_.begin(), corners_.end(), [&](auto& a, auto& b) {
        return norm(difference(a, point)) < norm(difference(b, point));
      });
    };
    const Vector start = furthest_from(corners_[0]), end = furthest_from(start);
    const Vector span = difference(end, start);
    const Vector axis = norm(span) > 0 ? scaled(1 / norm(span), span) : Vector{0, 0, 1};
    Vector middle = combined(0.5, start, 0.5, end);
    const auto across = [&](const Vector& point) { return cross(axis, difference(point, middle)); };
    const auto widest = [&] {
      return *std::max_element(corners_.begin(), corners_.end(),
                               [&](auto& a, auto& b) { return norm(across(a)) < norm(across(b)); });
    };
    // Ever shorter steps toward the furthest corner find the middle of the cross section.
    for (int step = 2; step < 12 && corners_.size() > 2; ++step) {
      middle = combined(1, middle, 1.0 / step, cross(across(widest()), axis));
    }
    const double thickness = norm(across(widest()));
    double low = kInfinity, high = -kInfinity;
    for (const Vector& corner : corners_) {
      const double along = dot(difference(corner, middle), axis), out = norm(across(corner));
      const double cap = std::sqrt(std::max(thickness * thickness - out * out, 0.0));
      low = std::min(low, along + cap), high = std::max(high, along - cap);
    }
    centre = combined(1, middle, (low + high) / 2, axis);
    half = scaled(std::max(high - low, 0.0) / 2, axis);
    girth = thickness + norm(disc_) + radius_;
  }

  std::vector<Vector> corners_;
  std::vector<Four> lanes_;
  double radius_;
  Vector disc_;
};

}  // namespace geofik::collision
