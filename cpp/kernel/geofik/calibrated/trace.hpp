// Follows a calibrated arm's self-motion step by step, and finds where it crosses a value.
#pragma once

#include <vector>

#include "curve.hpp"

namespace geofik::detail {

/// Nodes along one curve, each near enough to the next for a cubic to stand in for the curve.
using Strand = std::vector<Node>;

/// A quantity at a node, and its rate along the tangent.
struct Gauge {
  double value, rate;
};

/// The cubic with given values and slopes at 0 and 1.
struct Cubic {
  double a, b, c, d;

  Cubic(double first, double first_slope, double last, double last_slope)
      : a(first),
        b(first_slope),
        c(3 * (last - first) - 2 * first_slope - last_slope),
        d(2 * (first - last) + first_slope + last_slope) {}

  double operator()(double x) const { return a + x * (b + x * (c + x * d)); }
  double slope(double x) const { return b + x * (2 * c + 3 * x * d); }

  /// An extremum that is clearly between the ends, or NaN.
  double extremum() const {
    const double half = -(c + std::copysign(std::sqrt(c * c - 3 * b * d), c));
    for (const double x : {b / half, half / (3 * d)}) {
      if (x > 0.002 && x < 0.998) return x;
    }
    return kNaN;
  }

  /// The values at the ends differ in sign.
  double root() const {
    double low = 0, high = 1, x = a / (a - (*this)(1));
    for (int iteration = 0; iteration < 12; ++iteration) {
      const double value = (*this)(x), next = x - value / slope(x);
      if (std::abs(next - x) < 1e-7 * std::min(x, 1 - x)) return next;
      ((value < 0) == (a < 0) ? low : high) = x;
      x = next > low && next < high ? next : (low + high) / 2;
    }
    return x;
  }
};

inline Joints between(const Node& from, const Node& to, double x) {
  const double length = distance_between(from.q, to.q);
  Joints q;
  for (int j = 0; j < kJoints; ++j) {
    q[j] = Cubic(from.q[j], length * from.tangent[j], to.q[j], length * to.tangent[j])(x);
  }
  return q;
}

/// Where along the chord between two nodes q is, from 0 to 1.
inline double share_of(const Node& from, const Node& to, const Joints& q) {
  const Joints chord = moved(to.q, -1, from.q);
  return inner_product(moved(q, -1, from.q), chord) / (inner_product(chord, chord) + 1e-300);
}

class Trace {
 public:
  /// It follows each curve until that leaves the box, or the ball about the metric's seed.
  Trace(const Curve& curve, const Limits& box, const Metric& metric = {}, double radius = kInfinity)
      : curve_(curve), box_(box), metric_(metric), radius_(radius) {}

  const Curve& curve() const { return curve_; }

  const Limits& box() const { return box_; }

  /// Adds the curve that is near a configuration, unless it is known, or a known node is within
  /// `gap`.
  void add(const Joints& near, double gap) {
    if (!(metric_.distance(near) <= radius_) || (gap > 0 && has_node_within(gap, near))) return;
    std::optional<Node> start = curve_.project(near, 25);
    if (!start) return;
    start->q = wrapped_into(box_, start->q);
    if (!holds(start->q) || is_known(*start)) return;
    Strand strand = {*start};
    if (!extend(strand, 1)) {
      std::reverse(strand.begin(), strand.end());
      extend(strand, -1);
      std::reverse(strand.begin(), strand.end());
    }
    strands_.push_back(std::move(strand));
  }

  /// Calls found(node) wherever gauge(node) is zero.
  template <class Measure, class Found>
  void roots(const Measure& gauge, const Found& found) const {
    for (const Strand& strand : strands_) {
      Gauge before = {};
      for (std::size_t i = 0; i < strand.size(); ++i) {
        const Gauge here = gauge(strand[i]);
        if (std::abs(here.value) <= kRoot) found(strand[i]);
        if (i) roots_between(strand[i - 1], before, strand[i], here, gauge, found, 0);
        before = here;
      }
    }
  }

  /// The stretches that are within limits, which must lie inside the box. Their ends are exact.
  std::vector<Strand> arcs(const Limits& limits) const {
    std::vector<Strand> result;
    for (const Strand& strand : strands_) {
      for (Strand& arc : clipped(cut_at(limits, strand), limits)) {
        const auto is_same = [&](const Strand& other) {
          return largest_difference(arc.front().q, other.front().q) < kSameSolution &&
                 largest_difference(arc.back().q, other.back().q) < kSameSolution;
        };
        // Two strands overlap where one stepped over a short way outside the box, and one did not.
        if (std::none_of(result.begin(), result.end(), is_same)) result.push_back(std::move(arc));
      }
    }
    return result;
  }

 private:
  static constexpr double kLongestStride = 0.35, kShortestStride = 1e-6;  // rad
  static constexpr double kLeastCosine = 0.9;  // of the turn of the tangent in one stride
  static constexpr double kRoot = 2e-12;
  static constexpr std::size_t kMostNodes = 2000;  // a whole curve takes about a hundred

  bool holds(const Joints& q) const {
    return excess(box_, q) == 0 && metric_.distance(q) <= radius_;
  }

  static bool lies_between(const Node& from, const Node& to, const Node& node) {
    const double x = share_of(from, to, node.q);
    return x > -0.01 && x < 1.01 && inner_product(node.tangent, from.tangent) > 0.5 &&
           distance_between(between(from, to, x), node.q) <= 0.03 * distance_between(from.q, to.q);
  }

  bool has_node_within(double gap, const Joints& q) const {
    const auto is_near = [&](const Node& node) {
      return std::abs(node.q[0] - q[0]) < gap && largest_difference(node.q, q) < gap;
    };
    return std::any_of(strands_.begin(), strands_.end(), [&](const Strand& strand) {
      return std::any_of(strand.begin(), strand.end(), is_near);
    });
  }

  bool is_known(const Node& node) const {
    for (const Strand& strand : strands_) {
      if (distance_between(strand[0].q, node.q) < 10 * kShortestStride) return true;
      for (std::size_t i = 1; i < strand.size(); ++i) {
        const bool is_near = std::abs(strand[i].q[0] - node.q[0]) < 1.1 * kLongestStride;
        if (is_near && lies_between(strand[i - 1], strand[i], node)) return true;
      }
    }
    return false;
  }

  /// Goes on from the last node, along the tangent or against it. Returns whether the curve closed.
  bool extend(Strand& strand, double sense) const {
    Joints bend = {};
    for (double stride = kLongestStride / 2; stride > kShortestStride;) {
      const Node last = strand.back();
      const Joints guess =
          moved(moved(last.q, sense * stride, last.tangent), stride * stride, bend);
      const std::optional<Node> next = curve_.project(guess, 4);
      const double cosine = next ? inner_product(next->tangent, last.tangent) : -1;
      if (!(cosine > kLeastCosine && distance_between(next->q, guess) < 0.25 * stride)) {
        stride /= 2;
        continue;
      }
      const bool closes = sense > 0 && strand.size() > 2 && lies_between(last, *next, strand[0]);
      strand.push_back(closes ? Node(strand[0]) : *next);
      if (closes) return true;
      if (!holds(next->q) || strand.size() > kMostNodes) break;
      bend = moved({}, sense / (2 * stride), moved(next->tangent, -1, last.tangent));
      if (cosine > 0.97) stride = std::min(1.7 * stride, kLongestStride);
    }
    return false;
  }

  /// Splits at each extremum that could hide two roots, and then closes in on a change of sign.
  template <class Measure, class Found>
  void roots_between(const Node& from, Gauge first, const Node& to, Gauge last,
                     const Measure& gauge, const Found& found, int depth) const {
    const double length = distance_between(from.q, to.q);
    const double swing = length * (std::abs(first.rate) + std::abs(last.rate)) + 0.01 * length;
    const bool crosses = first.value * last.value < 0;
    if (!crosses && std::min(std::abs(first.value), std::abs(last.value)) > swing) return;
    const Cubic cubic(first.value, length * first.rate, last.value, length * last.rate);
    double x = depth < 4 ? cubic.extremum() : kNaN;
    const bool is_known = std::min(std::abs(first.value), std::abs(last.value)) <= kRoot;
    if (std::isnan(x) && crosses && !is_known && depth < 50) x = cubic.root();
    const auto middle = std::isnan(x) ? std::nullopt : curve_.project(between(from, to, x), 6);
    if (!middle) return;
    const Gauge here = gauge(*middle);
    if (std::abs(here.value) <= kRoot) found(*middle);
    roots_between(from, first, *middle, here, gauge, found, depth + 1);
    roots_between(*middle, here, to, last, gauge, found, depth + 1);
  }

  /// Adds a node wherever a limit is crossed.
  Strand cut_at(const Limits& limits, const Strand& strand) const {
    Strand result = {strand[0]};
    for (std::size_t i = 1; i < strand.size(); ++i) {
      const Node &from = strand[i - 1], &to = strand[i];
      const std::size_t first_cut = result.size();
      const double length = distance_between(from.q, to.q);
      const bool is_clear = std::max(excess(limits, from.q), excess(limits, to.q)) > 1.1 * length;
      for (int j = 0; j < kJoints && !is_clear; ++j) {
        for (const double limit : {limits.lower[j], limits.upper[j]}) {
          if (std::abs(from.q[j] - limit) > 1.1 * length) continue;
          const auto gauge = [&](const Node& at) { return Gauge{at.q[j] - limit, at.tangent[j]}; };
          const auto keep = [&](const Node& node) { result.push_back(node); };
          roots_between(from, gauge(from), to, gauge(to), gauge, keep, 0);
        }
      }
      std::sort(result.begin() + first_cut, result.end(), [&](const Node& a, const Node& b) {
        return share_of(from, to, a.q) < share_of(from, to, b.q);
      });
      result.push_back(to);
    }
    return result;
  }

  std::vector<Strand> clipped(const Strand& strand, const Limits& limits) const {
    std::vector<Strand> result;
    bool is_open = false;
    for (Node node : strand) {
      const bool is_inside = curve_.bring_inside(limits, node.q);
      // Between two nodes on one limit, the curve may be on either side of it.
      const auto stays_inside = [&](const Node& last) {
        const double length = distance_between(last.q, node.q);
        return length < kPolishRange || excess(limits, between(last, node, 0.5)) <= kLimitTolerance;
      };
      if (is_inside && !(is_open && stays_inside(result.back().back()))) result.emplace_back();
      if (is_inside) result.back().push_back(node);
      is_open = is_inside;
    }
    // A closed curve's first and last stretches are one.
    if (result.size() > 1 && result.back().back().q == result[0][0].q) {
      result[0].insert(result[0].begin(), result.back().begin(), result.back().end() - 1);
      result.pop_back();
    }
    return result;
  }

  Curve curve_;
  Limits box_;
  Metric metric_;
  double radius_;
  std::vector<Strand> strands_;
};

}  // namespace geofik::detail
