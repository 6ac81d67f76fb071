// The tables and inner loops of the search over a path. motion/path/search.py drives it.
#pragma once

#include <utility>

#include "box_search.hpp"
#include "springs.hpp"

namespace geofik::path {

/// Radians of motion that each thing counts as.
struct Prices {
  double reconfiguration;
  double jump;   // a radian of that
  double step;   // a radian of a single step, beside the chord that it is part of
  double haste;  // a radian into the rim of a box
  double rim_share;
};

/// Layers of solutions, one for each pose, in which every node knows the best way to it.
class Lattice {
 public:
  struct Node {
    Joints q;
    int parent, breaks;
  };

  Lattice(const Prices& prices, const std::vector<Joints>& first) : prices_(prices), layers_(1) {
    for (const Joints& q : first) append({q, 0, 0}, {q, 0});
  }

  const std::vector<Node>& last_layer() const { return layers_.back(); }

  /// Adds a layer. `boxes` are what each node of the one before can reach. Returns, for every new
  /// node that no leader reaches, the nearest leader whose box misses it by `margin` at most.
  std::vector<std::pair<int, int>> add_layer(const std::vector<Joints>& points,
                                             const std::vector<Limits>& boxes, double margin) {
    best_ = cheapest();
    before_ = std::exchange(tallies_, {});
    layers_.emplace_back().reserve(points.size());
    costs_.clear();
    rim_ = prices_.rim_share * narrowest(boxes);
    for (const Joints& q : points) add_by_break(q);

    BoxSearch search(points);
    const int count = points.size();
    // A node that a leader reaches has a distance below zero.
    std::vector<std::pair<double, int>> nearest(count, {kInfinity, -1});
    for (std::size_t source = 0; source < boxes.size(); ++source) {
      const bool leads = has_fewest_breaks(sources()[source]);
      for (const auto& [node, excess] : search.near(boxes[source], leads ? margin : 0)) {
        if (excess <= 0) link(source, node, std::max(excess + rim_, 0.0));
        if (!leads || nearest[node].first < 0) continue;
        const double distance =
            excess <= 0 ? -1 : distance_between(points[node], sources()[source].q);
        nearest[node] = std::min(nearest[node], {distance, source});
      }
    }
    std::vector<std::pair<int, int>> near_misses;
    for (int node = 0; node < count; ++node) {
      const auto [distance, leader] = nearest[node];
      if (distance >= 0 && leader >= 0) near_misses.emplace_back(leader, node);
    }
    return near_misses;
  }

  /// Adds a node to the last layer, in the rim of its source's box.
  void add_steered(int source, const Joints& q) {
    add_by_break(q);
    link(source, last_layer().size() - 1, rim_);
  }

  /// The nodes of the layer before the last that have the fewest breaks. Only they need care:
  /// what any other leads to can be had by breaking later.
  std::vector<int> leaders() const {
    std::vector<int> found;
    for (std::size_t node = 0; node < sources().size(); ++node) {
      if (has_fewest_breaks(sources()[node])) found.push_back(node);
    }
    return found;
  }

  /// Whether the last layer takes one more break than the one before.
  bool has_new_break() const {
    const auto is_linked = [&](const Node& node) { return has_fewest_breaks(node); };
    return std::none_of(last_layer().begin(), last_layer().end(), is_linked);
  }

  /// Only best_path() may follow this.
  void drop_layer() { layers_.pop_back(), tallies_ = before_; }

  void charge(const Springs& springs, double span) {
    for (std::size_t node = 0; node < tallies_.size(); ++node) {
      tallies_[node].before_chord += span * cost_of(springs, last_layer()[node].q);
    }
  }

  void end_chords() {
    for (std::size_t node = 0; node < tallies_.size(); ++node) {
      const Joints& q = last_layer()[node].q;
      tallies_[node] = {q, tallies_[node].up_to(q)};
    }
  }

  std::vector<Node> best_path() const {
    std::vector<Node> path(layers_.size());
    int node = cheapest();
    for (std::size_t layer = layers_.size(); layer--; node = path[layer].parent) {
      path[layer] = layers_[layer][node];
    }
    return path;
  }

 private:
  /// The motion on the way to a node.
  struct Tally {
    Joints chord_start;
    double before_chord;

    double up_to(const Joints& q) const { return before_chord + distance_between(q, chord_start); }
  };

  const std::vector<Node>& sources() const { return layers_[layers_.size() - 2]; }

  /// As few as the best node of the layer before the last.
  bool has_fewest_breaks(const Node& node) const { return node.breaks == sources()[best_].breaks; }

  double cost_of_way(const Node& node, const Tally& tally) const {
    return prices_.reconfiguration * node.breaks + tally.up_to(node.q);
  }

  int cheapest() const {
    std::pair<double, int> least = {kInfinity, 0};
    for (std::size_t node = 0; node < tallies_.size(); ++node) {
      least = std::min(least, {cost_of_way(last_layer()[node], tallies_[node]), node});
    }
    return least.second;
  }

  void append(const Node& node, const Tally& tally) {
    layers_.back().push_back(node);
    tallies_.push_back(tally);
    costs_.push_back(cost_of_way(node, tally));
  }

  /// Every node can be had by a break from the best one; the links then try to undercut that.
  void add_by_break(const Joints& q) {
    const Node& from = sources()[best_];
    append({q, best_, from.breaks + 1},
           {q, before_[best_].up_to(from.q) + prices_.jump * distance_between(q, from.q)});
  }

  void link(int source, int target, double haste) {
    const Node& from = sources()[source];
    if (prices_.reconfiguration * from.breaks + before_[source].before_chord > costs_[target])
      return;
    const Node node = {last_layer()[target].q, source, from.breaks};
    Tally tally = before_[source];
    tally.before_chord += prices_.haste * haste + prices_.step * distance_between(node.q, from.q);
    const double cost = cost_of_way(node, tally);
    if (cost <= costs_[target])
      layers_.back()[target] = node, tallies_[target] = tally, costs_[target] = cost;
  }

  /// The longest step of the joint that has the least room.
  double narrowest(const std::vector<Limits>& boxes) const {
    Joints steps = {};
    for (std::size_t node = 0; node < boxes.size(); ++node) {
      const Joints& q = sources()[node].q;
      for (int j = 0; j < kJoints; ++j) {
        steps[j] = std::max({steps[j], q[j] - boxes[node].lower[j], boxes[node].upper[j] - q[j]});
      }
    }
    return *std::min_element(steps.begin(), steps.end());
  }

  Prices prices_;
  std::vector<std::vector<Node>> layers_;
  std::vector<Tally> tallies_, before_;  // of the last layer, and of the one before
  std::vector<double> costs_;            // of the last layer, while it is being linked
  int best_ = 0;                         // in the layer before the last
  double rim_ = 0;
};

}  // namespace geofik::path
