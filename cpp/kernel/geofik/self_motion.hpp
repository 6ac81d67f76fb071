// The parts of a pose's self-motion that are within limits, as arcs with exact ends.
#pragma once

#include <iterator>
#include <utility>
#include <vector>

#include "calibrated/trace.hpp"
#include "patch.hpp"

namespace geofik {

class SelfMotion {
 public:
  /// A short stretch of one piece, or a straight line.
  struct Link {
    Joints from, to;
    int piece, branch;
    double first, last;

    double length() const { return detail::Metric{from, {1, 1, 1, 1, 1, 1, 1}}.distance(to); }
  };

  SelfMotion(const detail::Model& model, const Pose& pose, const Limits& limits)
      : SelfMotion(model, detail::orbit_of(model.mount, pose), pose, limits) {}

  /// Of a calibrated arm, whose arcs have been traced.
  SelfMotion(const detail::Curve& curve, const std::vector<detail::Strand>& arcs,
             const Limits& limits)
      : curve_(curve), limits_(limits) {
    for (const detail::Strand& nodes : arcs) {
      Arc& arc = arcs_.emplace_back();
      Joints from = nodes[0].q;
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        const double extent = largest_difference(from, nodes[i].q);
        const int parts = static_cast<int>(std::ceil(1.1 * extent / kLongestLink));
        for (int part = 1; part <= parts; ++part) {
          const Joints to =
              part < parts ? on_curve(between(nodes[i - 1], nodes[i], 1.0 * part / parts), from)
                           : nodes[i].q;
          arc.push_back({std::exchange(from, to), to, kTraced, 0, 0, 0});
          length_ += arc.back().length();
        }
      }
      if (arc.empty()) arc.push_back({from, from, kStraight, 0, 0, 0});
    }
  }

  /// Each arc as solutions in order, at most 0.1 rad apart in any joint. An isolated solution is
  /// an arc of one point.
  std::vector<std::vector<Joints>> arcs() const {
    std::vector<std::vector<Joints>> result;
    for (const Arc& arc : arcs_) {
      std::vector<Joints> points = {arc.front().from};
      for (const Link& link : arc) {
        const double extent = largest_difference(link.from, link.to);
        const int parts = static_cast<int>(std::ceil(extent / kLongestLink));
        for (int part = 1; part < parts; ++part) points.push_back(along(link, 1.0 * part / parts));
        if (largest_difference(points.back(), link.to) > 1e-9) points.push_back(link.to);
      }
      result.push_back(std::move(points));
    }
    return result;
  }

  bool empty() const { return arcs_.empty(); }

  /// In joint space, over all arcs.
  double length() const { return length_; }

  /// `count` solutions, each at the middle of an equal share of the length.
  std::vector<Joints> sample(std::size_t count) const {
    std::vector<Joints> points;
    if (empty()) return points;
    points.reserve(count);
    const double share = length_ / count;
    double passed = 0;
    Places places;
    std::size_t placed = 0;
    for_each_link([&](const Link& link) {
      const double length = link.length();
      for (; placed < count && (placed + 0.5) * share < passed + length; ++placed) {
        const bool joins = places.size() < Places::kCapacity &&
                           (places.empty() || places[0].link->piece == link.piece);
        if (!joins) solve_at(places, std::back_inserter(points)), places.resize(0);
        places.push({&link, ((placed + 0.5) * share - passed) / length});
      }
      passed += length;
    });
    solve_at(places, std::back_inserter(points));
    while (points.size() < count) points.push_back(arcs_[points.size() % arcs_.size()].back().to);
    return points;
  }

  template <class Visit>
  void for_each_link(const Visit& visit) const {
    for (const Arc& arc : arcs_) std::for_each(arc.begin(), arc.end(), visit);
  }

  /// The solution at the fraction x of a link.
  Joints along(const Link& link, double x) const {
    Places places;
    places.push({&link, x});
    Joints q;
    solve_at(places, &q);
    return q;
  }

  /// Of every arc; only one where they are the same.
  std::vector<Joints> ends() const {
    std::vector<Joints> points;
    for (const Arc& arc : arcs_) {
      points.push_back(arc.front().from);
      if (!meet(arc.front().from, arc.back().to)) points.push_back(arc.back().to);
    }
    return points;
  }

 private:
  static constexpr double kLongestLink = 0.1;
  static constexpr int kStraight = -1, kTraced = -2;  // in place of a piece

  using Arc = std::vector<Link>;

  /// A fraction of a link.
  struct Place {
    const Link* link;
    double x;
  };
  using Places = SmallList<Place, detail::kSamples>;

  /// Writes the solutions at places that share a piece.
  template <class Output>
  void solve_at(const Places& places, Output out) const {
    detail::View view;
    if (!places.empty() && places[0].link->piece >= 0) {
      for (int i = 0; i < detail::kSamples; ++i) {
        const auto [link, x] = places[std::min(i, places.size() - 1)];
        view.cell.u[i] = link->first + x * (link->last - link->first);
      }
      survey_->loops().sample(survey_->orbit(), survey_->pieces()[places[0].link->piece],
                              places.size(), view.cell);
    }
    for (int i = 0; i < places.size(); ++i) {
      const Link& link = *places[i].link;
      const double x = places[i].x;
      const Joints& end = x < 0.5 ? link.from : link.to;
      Joints q;
      for (int j = 0; j < kJoints; ++j) q[j] = link.from[j] + x * (link.to[j] - link.from[j]);
      if (link.piece < 0) {
        *out++ = link.piece == kStraight ? limits_.clamp(q) : on_curve(q, end);
        continue;
      }
      const Joints exact = detail::wrapped_into(limits_, view.sample(link.branch, i));
      const Joints inside = limits_.clamp(exact);
      // Exactly on a singularity the coaxial joints are round-off, and may be anywhere.
      const bool usable = largest_difference(exact, inside) <= 2 * kLimitTolerance &&
                          largest_difference(exact, q) <= kLongestLink;
      *out++ = usable ? inside : end;
    }
  }

  SelfMotion(const detail::Model& model, const detail::Orbit& orbit, const Pose& pose,
             const Limits& limits)
      : survey_(std::in_place, model, orbit, limits, detail::region_of(limits, kLimitTolerance)),
        limits_(limits) {
    if (limits.empty() || overreach(orbit) > model.mount.snap) return;
    for (int piece = 0; piece < survey_->piece_count(); ++piece) {
      visit(survey_->whole(piece), false);
      for (Arc& strand : strands_) finish(strand);
    }
    join_at_folds();
    arcs_.insert(arcs_.end(), free_turns_.begin(), free_turns_.end());
    if (empty()) {
      const detail::Metric any = {limits.lower, {1, 1, 1, 1, 1, 1, 1}};
      const detail::Best point = rescue(model, orbit, pose, limits, any);
      if (point.found()) arcs_.push_back({{point.q, point.q, kStraight, 0, 0, 0}});
    }
    for (const Arc& arc : arcs_) {
      for (const Link& link : arc) length_ += link.length();
    }
  }

  Joints in_range(const Joints& q) const { return limits_.clamp(detail::wrapped_into(limits_, q)); }

  Joints on_curve(const Joints& near, const Joints& otherwise) const {
    std::optional<detail::Node> node = curve_->project(near, 6);
    return node && curve_->bring_inside(limits_, node->q) ? node->q : otherwise;
  }

  /// True if one link can stand for the segment: it is short, and evenly paced in its parameter.
  static bool is_fine(const detail::View& view, int segment) {
    const double step = view.longest_step(segment);
    return step <= 2 * kLongestLink && view.slack(0, segment) <= 0.1 * step + 1e-4 &&
           view.slack(3, segment) <= 0.1 * step + 1e-4;
  }

  /// Within a fine segment (`refining`), looking closer only serves to find where a limit cuts it.
  void visit(const detail::Span& span, bool refining) {
    if (survey_->gives_up()) return;
    detail::View view;
    survey_->look(span, view);
    survey_->for_each_free_turn(view, [&](const detail::Chord& turn) { add_free_turn(turn); });
    for (int segment = 0; segment < detail::kSegments; ++segment) {
      const bool fine = refining || is_fine(view, segment);
      unsigned open = 0;
      detail::for_each_bit(span.branches, [&](int branch) {
        const detail::Verdict& verdict = view.verdicts[branch];
        if (!refining) growing_[branch] = false;
        if (!(verdict.possible >> segment & 1)) return;
        const double first = view.cell.u[segment], last = view.cell.u[segment + 1];
        if (view.closed >> segment & 1) {
          clip(view.chord(branch, segment), survey_->region(), [&](const auto& part, auto inside) {
            extend({limits_.clamp(part.at(inside.low)), limits_.clamp(part.at(inside.high)),
                    span.piece, branch, first + inside.low * (last - first),
                    first + inside.high * (last - first)});
          });
        } else if (fine && verdict.inside >> segment & 1) {
          extend(link_over(view, branch, segment));
        } else if (!fine || !extend_to_limit(view, branch, segment)) {
          open |= 1u << branch;
        }
      });
      if (open) visit(view.closer(segment, open), fine);
    }
  }

  /// Adds the part of a segment that a single limit leaves. False if that needs a closer look.
  bool extend_to_limit(const detail::View& view, int branch, int segment) {
    const std::optional<detail::LimitCut> cut = single_cut(limits_, view, branch, segment);
    if (!cut || std::abs(cut->clearance) < 1e-8) return false;
    const unsigned inside = view.verdicts[branch].samples_inside >> segment & 3;
    if (!inside) return true;
    Link link = link_over(view, branch, segment);
    if (inside != 3) {
      auto point = home_in(*survey_, view, branch, segment + cut->x, *cut);
      if (!point || std::abs(point->q[cut->joint] - cut->limit) > 1e-12) return false;
      point->q[cut->joint] = cut->limit;
      (inside == 1 ? link.to : link.from) = limits_.clamp(point->q);
      (inside == 1 ? link.last : link.first) = point->parameter;
    }
    extend(link);
    return true;
  }

  Link link_over(const detail::View& view, int branch, int segment) const {
    return {in_range(view.sample(branch, segment)),
            in_range(view.sample(branch, segment + 1)),
            view.span.piece,
            branch,
            view.cell.u[segment],
            view.cell.u[segment + 1]};
  }

  static bool meet(const Joints& a, const Joints& b) {
    return largest_difference(a, b) < kSameSolution;
  }

  void extend(const Link& link) {
    Arc& strand = strands_[link.branch];
    if (!strand.empty() && !meet(strand.back().to, link.from)) finish(strand);
    if (growing_[link.branch] && !strand.empty()) {
      strand.back().to = link.to;
      strand.back().last = link.last;
    } else {
      strand.push_back(link);
    }
    growing_[link.branch] = true;
  }

  void finish(Arc& strand) {
    if (!strand.empty()) arcs_.push_back(std::move(strand));
    strand.clear();
  }

  /// Adds the turn once, however many samples lie on it.
  void add_free_turn(detail::Chord turn) {
    // Starting where the leading joint wraps round keeps each stretch in one part.
    const int leading = turn.step[0] != 0 ? 0 : 2;
    const Joints start = turn.at((limits_.middle(leading) - kPi - turn.start[leading]) / kTurn);
    std::copy(start.begin(), start.end(), turn.start.begin());
    clip(turn, survey_->region(), [&](const detail::Chord& part, const detail::Interval& inside) {
      const Link link = {limits_.clamp(part.at(inside.low)),
                         limits_.clamp(part.at(inside.high)),
                         kStraight,
                         0,
                         0,
                         0};
      const auto same = [&](const Arc& arc) {
        return largest_difference(arc.front().from, link.from) < kLongestLink;
      };
      if (std::none_of(free_turns_.begin(), free_turns_.end(), same)) free_turns_.push_back({link});
    });
  }

  static void reverse(Arc& arc) {
    std::reverse(arc.begin(), arc.end());
    for (Link& link : arc) {
      std::swap(link.from, link.to);
      std::swap(link.first, link.last);
    }
  }

  void join_at_folds() {
    for (std::size_t i = 0; i < arcs_.size(); ++i) {
      for (int end = 0; end < 2; ++end) {
        reverse(arcs_[i]);
        for (std::size_t j = i + 1; j < arcs_.size();) {
          if (meet(arcs_[i].back().to, arcs_[j].back().to)) reverse(arcs_[j]);
          if (!meet(arcs_[i].back().to, arcs_[j].front().from)) {
            ++j;
            continue;
          }
          arcs_[i].insert(arcs_[i].end(), arcs_[j].begin(), arcs_[j].end());
          arcs_.erase(arcs_.begin() + j);
          j = i + 1;
        }
      }
    }
  }

  std::optional<detail::Survey> survey_;  // of a stock arm
  std::optional<detail::Curve> curve_;    // of a calibrated one
  Limits limits_;
  std::vector<Arc> arcs_, free_turns_;
  Arc strands_[2];        // the arcs being traced, one per shoulder branch
  bool growing_[2] = {};  // their last links are still within one fine segment
  double length_ = 0;
};

}  // namespace geofik
