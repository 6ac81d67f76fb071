// Contacts of the arm with itself, with a floor and with obstacles.
#pragma once

#include <memory>
#include <utility>

#include "../obstruction.hpp"
#include "../origins.hpp"
#include "shape.hpp"

namespace geofik::collision {

struct Robot {
  std::optional<Origins> origins;
  std::vector<Part> parts;
  std::vector<std::array<int, 2>> pairs;  // of parts to hold apart
  /// For equal sectors of q7 from 0 up, the q6 below which link7 may touch link5. May be empty.
  std::vector<double> least_free_q6;
  double margin;
  double floor_height;  // which does not bind link0
};

struct Surroundings {
  std::vector<std::shared_ptr<const Shape>> shapes;
  std::vector<int> obstacle_of_shape;
  /// For each obstacle, a flag for each part that may touch it.
  std::vector<bool> allowed;
};

/// It never changes, so any number of threads may share one.
class Checker : public Obstruction {
 public:
  /// Contact::other is a shape's index, one of these, or kPart minus a second part's index.
  static constexpr int kFloor = -1, kWrist = -2, kPart = -3;

  Checker(Robot robot, Surroundings world) : robot_(std::move(robot)), world_(std::move(world)) {
    const auto box_of = [&](std::size_t shape) { return world_.shapes[shape]->box(); };
    tree_ = Tree(world_.shapes.size(), 2, box_of);
    for (const Part& part : robot_.parts) {
      const float radius = part.girth + robot_.margin + kRoundOff;
      capsules_.push_back(Bound{four(part.centre), four(part.half), radius, {}});
    }
    const Pose base =
        robot_.origins ? product((*robot_.origins)[0], inverse(stock_origin(0))) : Pose();
    base_ = detail::scalar::frame_of(base);
    const Posture posture = posture_at({});
    for (int part = 0; part < part_count() && !base_contact_; ++part) {
      if (!robot_.parts[part].link) base_contact_ = obstacle_at(posture, part);
    }
  }

  Contact contact(const Joints& q, const Contact& likely = {}) const {
    if (base_contact_) return base_contact_;
    const Posture posture = posture_at(q);
    if (likely && persists(posture, likely)) return likely;
    // From the tip inward, since a contact there spares a search all the rest.
    if (robot_.floor_height > -kInfinity || !world_.shapes.empty()) {
      for (int part = part_count() - 1; part >= 0; --part) {
        if (!robot_.parts[part].link) continue;
        const bool is_low = posture.bounds[part].box.low[2] < robot_.floor_height;
        if (is_low && floor_depth(posture, part) > 0) return with_world(part, kFloor, 0);
        if (const Contact found = obstacle_at(posture, part)) return found;
      }
    }
    if (wrist_overturn(q) > 0) return {Contact::Kind::other, 0, kWrist};
    return pair_at(posture);
  }

  void check(const Joints* q, std::size_t count, Contact* contacts) const override {
    for (std::size_t row = 0; row < count; ++row) contacts[row] = contact(q[row], contacts[row]);
  }

  int part_count() const { return robot_.parts.size(); }
  const Part& part(int index) const { return robot_.parts[index]; }

  std::size_t depth_count() const {
    return robot_.pairs.size() + robot_.parts.size() + 1 + world_.allowed.size();
  }

  /// Writes how deep each contact is: of the pairs, of the parts with the floor, of the wrist as
  /// the arc that link7 has to turn back, and of the parts with each obstacle. A gap is negative,
  /// and one to an obstacle may be -infinity.
  void depths(const Joints& q, double* depth) const {
    const Posture posture = posture_at(q);
    for (const auto& [first, second] : robot_.pairs) *depth++ = pair_depth(posture, first, second);
    for (int part = 0; part < part_count(); ++part) {
      *depth++ = robot_.parts[part].link ? floor_depth(posture, part) : -kInfinity;
    }
    *depth++ = kA7 * wrist_overturn(q);
    std::fill_n(depth, world_.allowed.size(), -kInfinity);
    for (int part = 0; part < part_count(); ++part) {
      for_each_touched(posture, part, [&](int shape, int item) {
        const Convex own = posture.body(robot_.parts[part]),
                     other = world_.shapes[shape]->item(item);
        const Vector guess = difference(other.corners[0], posture.centre(robot_.parts[part]));
        const double found = depth_of(own, other, guess, world_.shapes[shape]->axes(item));
        double& deepest = depth[world_.obstacle_of_shape[shape] * part_count() + part];
        deepest = std::max({deepest, found + robot_.margin, 0.0});
        return false;
      });
    }
  }

 private:
  /// The arm stands on what reaches no higher above its mounting plane than this, in metres.
  static constexpr double kSole = 0.005;

  struct Posture {
    detail::Chain chain;
    const Bound* bounds;  // of each part, with the margin; good until this thread's next posture

    const Frame& frame(const Part& part) const {
      return part.link ? chain[part.link - 1] : kIdentity;
    }
    Convex body(const Part& part) const { return part.at(frame(part)); }
    Vector centre(const Part& part) const { return placed(frame(part), part.centre); }
  };

  Posture posture_at(const Joints& q) const {
    const auto [c, s] = detail::Sines(q);
    thread_local std::vector<Bound> store;
    if (store.size() < capsules_.size()) store.resize(capsules_.size());
    Bound* bound = store.data();
    const Posture posture = {
        robot_.origins ? detail::chain_of(*robot_.origins, c, s) : detail::chain_of(c, s), bound};
    Four x = {}, y = {}, z = {}, origin = {};
    for (int part = 0, link = -1; part < part_count(); ++part, ++bound) {
      if (std::exchange(link, robot_.parts[part].link) != robot_.parts[part].link) {
        const Frame& frame = posture.frame(robot_.parts[part]);
        x = four(frame.x), y = four(frame.y), z = four(frame.z), origin = four(frame.origin);
      }
      const Bound& own = capsules_[part];
      const Four centre = origin + x * own.centre[0] + y * own.centre[1] + z * own.centre[2];
      const Four half = x * own.half[0] + y * own.half[1] + z * own.half[2];
      *bound = {centre, half, own.radius, AlignedBox::about(centre, size_of(half) + own.radius)};
    }
    return posture;
  }

  bool persists(const Posture& posture, const Contact& known) const {
    if (known.other == kWrist) return false;
    if (known.other == kFloor) return floor_depth(posture, known.part) > 0;
    if (known.other <= kPart) return pair_touches(posture, known.part, kPart - known.other);
    const Part& part = robot_.parts[known.part];
    return !gap_to(posture, part, world_.shapes[known.other]->item(known.item));
  }

  Contact with_world(int part, int other, int item) const {
    const bool moves_with_tip = robot_.parts[part].link == 0 || robot_.parts[part].link >= 7;
    return {moves_with_tip ? Contact::Kind::tip : Contact::Kind::convex, part, other, item};
  }

  double wrist_overturn(const Joints& q) const {
    const long count = robot_.least_free_q6.size();
    if (!count) return -kInfinity;
    const long sector = static_cast<long>(std::floor(q[6] * (count / kTurn))) % count;
    return robot_.least_free_q6[sector < 0 ? sector + count : sector] - q[5];
  }

  double floor_depth(const Posture& posture, int index) const {
    const Convex body = posture.body(robot_.parts[index]);
    return robot_.floor_height + robot_.margin + body.radius + body.reach({0, 0, -1});
  }

  /// Empty if the two are within the margin.
  std::optional<Gap> gap_to(const Posture& posture, const Part& part, const Convex& other) const {
    const Convex own = posture.body(part);
    const double needed = own.radius + other.radius + robot_.margin + kTouching;
    const Vector centre = posture.centre(part);
    const Vector inside = combined(0.5, other.corners[0], 0.5, other.corners[other.count - 1]);
    const Vector guess = difference(other.frame ? placed(*other.frame, inside) : inside, centre);
    const Gap gap = gap_between(own, other, guess, needed, needed);
    return gap.width > needed ? std::optional(gap) : std::nullopt;
  }

  double pair_depth(const Posture& posture, int first, int second) const {
    const Part &one = robot_.parts[first], &other = robot_.parts[second];
    const Vector w = difference(posture.centre(other), posture.centre(one));
    if (!(one.is_capsule() && other.is_capsule())) {
      return robot_.margin +
             depth_of(posture.body(one), posture.body(other), w, posture.frame(other));
    }
    const Vector u = rotated(posture.frame(one), one.half);
    const Vector v = rotated(posture.frame(other), other.half);
    const double distance2 =
        segment_distance2<double>({w.x, w.y, w.z}, {u.x, u.y, u.z}, {v.x, v.y, v.z});
    return one.girth + other.girth + robot_.margin - std::sqrt(distance2);
  }

  bool pair_touches(const Posture& posture, int first, int second) const {
    const Part &one = robot_.parts[first], &other = robot_.parts[second];
    if (one.is_capsule() && other.is_capsule()) return pair_depth(posture, first, second) >= 0;
    return !gap_to(posture, one, posture.body(other));
  }

  /// Sifts the pairs by their boxes, then four at a time by their capsules, and then exactly.
  Contact pair_at(const Posture& posture) const {
    constexpr std::size_t kAtOnce = 128;
    const Bound* bounds = posture.bounds;
    for (std::size_t start = 0; start < robot_.pairs.size(); start += kAtOnce) {
      std::array<int, 2> near[kAtOnce + 1];
      int count = 0;
      const std::size_t end = std::min(start + kAtOnce, robot_.pairs.size());
      for (std::size_t index = start; index < end; ++index) {
        const auto [first, second] = near[count] = robot_.pairs[index];
        count += bounds[first].box.meets(bounds[second].box);
      }
      for (int group = 0; group < count; group += 4) {
        const auto pair = [&](int lane) { return near[std::min(group + lane, count - 1)]; };
        for (unsigned left = capsules_meet(bounds, {pair(0), pair(1), pair(2), pair(3)}); left;
             left &= left - 1) {
          const auto [first, second] = pair(__builtin_ctz(left));
          if (pair_touches(posture, first, second)) {
            return {Contact::Kind::convex, first, kPart - second};
          }
        }
      }
    }
    return {};
  }

  /// One bit for each pair.
  unsigned capsules_meet(const Bound* bounds, const std::array<int, 2> (&pairs)[4]) const {
    Four offsets[4], firsts[4], seconds[4], reach;
    for (int lane = 0; lane < 4; ++lane) {
      const Bound &one = bounds[pairs[lane][0]], &other = bounds[pairs[lane][1]];
      offsets[lane] = one.centre - other.centre;
      firsts[lane] = one.half, seconds[lane] = other.half;
      reach[lane] = one.radius + other.radius;
    }
    reach -= float(robot_.margin);  // both radii hold it
    Four w[3], u[3], v[3];
    transpose(offsets, w), transpose(firsts, u), transpose(seconds, v);
    return ~bits_of(segment_distance2(w, u, v) > reach * reach) & 15;
  }

  static void transpose(const Four (&points)[4], Four (&xyz)[3]) {
    for (int axis = 0; axis < 3; ++axis) {
      xyz[axis] = Four{points[0][axis], points[1][axis], points[2][axis], points[3][axis]};
    }
  }

  Contact obstacle_at(const Posture& posture, int part) const {
    Contact found;
    for_each_touched(posture, part, [&](int shape, int item) {
      found = with_world(part, shape, item);
      return true;
    });
    return found;
  }

  /// Calls visit(shape, item) for what a part touches, until that returns true.
  template <class Visit>
  void for_each_touched(const Posture& posture, int index, const Visit& visit) const {
    const Bound& bound = posture.bounds[index];
    const Part& part = robot_.parts[index];
    // The plane that cleared one point or triangle clears most of its neighbours too.
    Vector way = {};
    double beyond = kInfinity;
    const auto is_clear = [&](const AlignedBox& box) {
      const Four along = four(way);
      return sum_of(along * box.centre() - size_of(along) * box.half()) > beyond;
    };
    const auto is_near = [&](const AlignedBox& box) { return bound.box.meets(box); };
    tree_.any(is_near, [&](int number) {
      const Shape& shape = *world_.shapes[number];
      if (!is_near(shape.box())) return false;
      if (world_.allowed[world_.obstacle_of_shape[number] * part_count() + index]) return false;
      return shape.any_near(bound, is_clear, [&](int item) {
        const Convex other = shape.item(item);
        if (beyond < kInfinity && -other.reach(negated(way)) - other.radius > beyond) return false;
        if (!part.link && is_underfoot(shape, other)) return false;
        const std::optional<Gap> gap = gap_to(posture, part, other);
        if (gap && shape.kind() != Shape::Kind::convex) {
          const Convex own = posture.body(part);
          way = gap->way, beyond = own.reach(way) + own.radius + robot_.margin + kTouching;
        }
        return !gap && visit(number, item);
      });
    });
  }

  bool is_underfoot(const Shape& shape, const Convex& item) const {
    const double padding = shape.kind() == Shape::Kind::cloud ? 0 : item.radius;
    return item.reach(base_.z) + padding - dot(base_.origin, base_.z) <= kSole;
  }

  Robot robot_;
  Surroundings world_;
  Tree tree_;
  std::vector<Bound> capsules_;  // in their links
  Frame base_;
  Contact base_contact_;
};

}  // namespace geofik::collision
