// The nearest solution of a pose that a collision check lets through.
#pragma once

#include "obstruction.hpp"
#include "solver.hpp"

namespace geofik {
namespace detail {

/// Halves the stretches of the self-motion that may hold something nearer than the best so far.
class FreeSearch {
 public:
  FreeSearch(const SelfMotion& motion, const Metric& metric, const Obstruction& obstruction,
             const Contact& likely)
      : motion_(motion), metric_(metric), obstruction_(obstruction), likely_(likely) {
    const double heaviest = *std::max_element(metric.weights.begin(), metric.weights.end());
    scale_ = std::sqrt(heaviest);
    points_.reserve(256), queue_.reserve(256);
    motion.for_each_link([&](const SelfMotion::Link& link) {
      if (points_.empty() || points_.back().q != link.from)
        points_.push_back({link.from, {}, false});
      points_.push_back({link.to, {}, false});
      const int last = points_.size() - 1;
      push(&link, 0, 1, last - 1, last);
    });
  }

  Best run() {
    std::vector<Stretch> taken;
    while (take_block(taken)) {
      check_ends(taken);
      for (const Stretch& stretch : taken) {
        if (is_open(stretch)) halve(stretch);
      }
    }
    return best_;
  }

 private:
  static constexpr double kEdge = 5e-4;   // rad to which the edge of a contact is found
  static constexpr double kShort = 0.11;  // rad per joint; such a stretch is all but straight
  static constexpr double kGain = 1e-4;   // rad; less is not worth a look

  struct Point {
    Joints q;
    Contact contact;
    bool is_checked;
  };
  struct Stretch {
    double bound, length;
    const SelfMotion::Link* link;
    double first, last;  // fractions of the link
    int start, end;      // points

    bool operator<(const Stretch& other) const { return bound > other.bound; }
  };

  bool promising(const Stretch& stretch) const {
    return stretch.bound < best_.distance - kGain * scale_;
  }

  void push(const SelfMotion::Link* link, double first, double last, int start, int end) {
    const Joints &from = points_[start].q, &to = points_[end].q;
    double length2 = 0, span2 = 0, along = 0, offset2 = 0;
    for (int j = 0; j < kJoints; ++j) {
      const double step = to[j] - from[j], offset = metric_.seed[j] - from[j];
      length2 += step * step, span2 += metric_.weights[j] * step * step;
      along += metric_.weights[j] * step * offset, offset2 += metric_.weights[j] * offset * offset;
    }
    const double x = std::clamp(along / (span2 + 1e-300), 0.0, 1.0);
    const double to_chord = std::sqrt(std::max(offset2 - x * (2 * along - x * span2), 0.0));
    // The curve is taken to bend no more sharply than a circle of 0.25 rad.
    queue_.push_back(
        {to_chord - scale_ * length2 / 2, std::sqrt(length2), link, first, last, start, end});
    std::push_heap(queue_.begin(), queue_.end());
  }

  bool take_block(std::vector<Stretch>& taken) {
    taken.clear();
    while (taken.size() < obstruction_.block_size() && !queue_.empty() && promising(queue_[0])) {
      std::pop_heap(queue_.begin(), queue_.end());
      taken.push_back(queue_.back());
      queue_.pop_back();
    }
    return !taken.empty();
  }

  void check_ends(const std::vector<Stretch>& stretches) {
    indices_.clear(), rows_.clear(), contacts_.clear();
    for (const Stretch& stretch : stretches) {
      for (const int index : {stretch.start, stretch.end}) {
        if (std::exchange(points_[index].is_checked, true)) continue;
        const Contact& beside = points_[stretch.start + stretch.end - index].contact;
        indices_.push_back(index), rows_.push_back(points_[index].q);
        contacts_.push_back(beside ? beside : likely_);
      }
    }
    if (!rows_.empty()) obstruction_.check(rows_.data(), rows_.size(), contacts_.data());
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      points_[indices_[row]].contact = contacts_[row];
      if (contacts_[row]) likely_ = contacts_[row];
      if (!contacts_[row]) best_.offer(metric_, rows_[row]);
    }
  }

  bool is_open(const Stretch& stretch) const {
    const Point &start = points_[stretch.start], &end = points_[stretch.end];
    // At a singularity, the curve may leap however near its parameters are.
    if (!promising(stretch) || stretch.last - stretch.first < 1e-5) return false;
    if (!(start.contact && end.contact)) return stretch.length > kEdge;
    const bool is_short = largest_difference(start.q, end.q) <= kShort;
    return stretch.length > obstruction_.resolution() &&
           !(is_short && start.contact.is_convex_and(end.contact));
  }

  void halve(const Stretch& stretch) {
    const double middle = (stretch.first + stretch.last) / 2;
    const int index = points_.size();
    points_.push_back({motion_.along(*stretch.link, middle), {}, false});
    push(stretch.link, stretch.first, middle, stretch.start, index);
    push(stretch.link, middle, stretch.last, index, stretch.end);
  }

  const SelfMotion& motion_;
  const Metric& metric_;
  const Obstruction& obstruction_;
  Contact likely_;
  double scale_;  // the most that the distance changes in a radian
  Best best_;
  std::vector<Point> points_;
  std::vector<Stretch> queue_;
  std::vector<int> indices_;
  std::vector<Joints> rows_;
  std::vector<Contact> contacts_;
};

}  // namespace detail

/// The solver's nearest solution if that is free, and otherwise the nearest one that is.
inline Nearest nearest_free(const Solver& solver, const Pose& pose, const Query& query,
                            const Obstruction* obstruction) {
  const Nearest nearest = solver.nearest(pose, query);
  if (nearest.status != Status::solved || !obstruction) return nearest;
  const Contact contact = obstruction->at(nearest.q);
  if (!contact) return nearest;
  if (contact.kind == Contact::Kind::tip) return Nearest::none(Status::collision);
  const SelfMotion motion = solver.self_motion(pose, query);
  const detail::Metric metric = {query.seed, query.weights};
  const detail::Best best = detail::FreeSearch(motion, metric, *obstruction, contact).run();
  return best.found() ? Nearest{Status::solved, best.q, 0} : Nearest::none(Status::collision);
}

}  // namespace geofik
