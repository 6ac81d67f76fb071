// Branch and bound along the self-motion, for the solution nearest a seed.
#pragma once

#include "dips.hpp"
#include "metric.hpp"
#include "patch.hpp"
#include "scout.hpp"

namespace geofik::detail {

class NearestSearch {
 public:
  /// Looks no farther from the seed than `radius`.
  NearestSearch(const Model& model, const Orbit& orbit, const Limits& limits, const Metric& metric,
                double radius, Best& best)
      : survey_(model, orbit, radius < kInfinity ? metric.within(limits, radius) : limits,
                region_of(limits, metric)),
        scout_(survey_),
        limits_(limits),
        metric_(metric),
        best_(best),
        ceiling_(std::min(radius, best.distance)) {
    const double* half_widths = survey_.region().half_width;
    may_scout_ =
        survey_.is_ordinary() &&
        std::min(radius, *std::min_element(half_widths, half_widths + kJoints)) > kScoutError;
  }

  /// Improves on `best`, if anything within the limits does.
  void run() {
    const double radius = ceiling_;
    follow_leads();
    // A scout saw a solution that the search then lost, so single precision was not enough.
    if (ceiling_ < std::min(radius, best_.distance)) {
      may_scout_ = false, ceiling_ = std::min(radius, best_.distance);
      leads_.resize(0);
      follow_leads();
    }
  }

 private:
  /// Spans this many looks deep are left to double precision.
  static constexpr int kScoutDepth = 4;

  struct Lead {
    double bound;
    Span span;
  };

  void follow_leads() {
    float bounds[kMostPieces] = {};
    if (may_scout_ && survey_.piece_count() > 1) scout_.bound_pieces(bounds);
    for (int piece = 0; piece < survey_.piece_count(); ++piece) {
      leads_.push({bounds[piece], survey_.whole(piece)});
    }
    while (true) {
      // There are few leads, and a scan without branches is quicker than a heap.
      int first = 0;
      double least = kInfinity;
      for (int i = 0; i < leads_.size(); ++i) {
        first = leads_[i].bound < least ? i : first;
        least = std::min(least, leads_[i].bound);
      }
      if (!promising(least) || survey_.gives_up()) break;
      const Span span = leads_[first].span;
      leads_[first] = leads_[leads_.size() - 1];
      leads_.resize(leads_.size() - 1);
      visit(span);
    }
  }

  bool promising(double bound) const { return std::max(bound, 0.0) < ceiling_ - 1e-9; }

  void offer(const Joints& q) {
    best_.offer(metric_, limits_.clamp(q));
    ceiling_ = std::min(ceiling_, best_.distance);
  }
  void offer(const Chord& chord) {
    best_.offer(metric_, limits_, survey_.region(), chord);
    ceiling_ = std::min(ceiling_, best_.distance);
  }

  void visit(Span span) {
    if (may_scout_ && span.depth < kScoutDepth) {
      Glimpse glimpse;
      ceiling_ = scout_.look(span, ceiling_, glimpse);
      if (glimpse.wrist_step(kSegments / 2) > 2e-3) return follow(glimpse);
      span.depth = kScoutDepth;  // round-off is no longer small beside the steps
    }
    View view;
    look(span, view);
    follow(view);
  }

  /// Settles the segments that may hold something nearer, or keeps them for a closer look.
  template <class Real>
  void follow(const BasicView<Real>& view) {
    for (const int branch : {0, 1}) {
      const BasicVerdict<Real>& verdict = view.verdicts[branch];
      unsigned open = verdict.possible;
      if (open && !verdict.rough) open = unsettled(view, branch, open);
      for_each_bit(open, [&](int segment) {
        const Lead lead = {verdict.bound[segment], view.closer(segment, 1u << branch)};
        if (!leads_.push(lead) && promising(lead.bound) && !survey_.gives_up()) visit(lead.span);
      });
    }
  }

  /// Offers what the view has of solutions, and leaves only the other segments as possible.
  void look(const Span& span, View& view) {
    survey_.look(span, view);
    survey_.for_each_free_turn(view, [&](const Chord& turn) { offer(turn); });
    for_each_bit(view.span.branches, [&](int branch) {
      Verdict& verdict = view.verdicts[branch];
      double least2 = best_.distance * best_.distance;
      int winner = -1;
      for_each_bit(verdict.samples_inside, [&](int i) {
        winner = verdict.distance2[i] < least2 ? i : winner;
        least2 = std::min(least2, verdict.distance2[i]);
      });
      if (winner >= 0) offer(wrapped_into(limits_, view.sample(branch, winner)));
      for_each_bit(verdict.possible, [&](int segment) {
        const bool is_open = promising(verdict.bound[segment]);
        const bool is_closed = view.closed >> segment & 1;
        if (is_open && is_closed) offer(view.chord(branch, segment));
        if (!is_open || is_closed) verdict.possible ^= 1u << segment;
      });
    });
  }

  /// On a smooth cell, a minimum is where the distance is level or where a limit cuts the curve.
  /// Goes straight to those, and returns the segments that this does not finish.
  template <class Real>
  unsigned unsettled(const BasicView<Real>& view, int branch, unsigned open) {
    const BasicVerdict<Real>& verdict = view.verdicts[branch];
    unsigned left = 0;
    for_each_bit(verdict.dips & (open | open << 1), [&](int dip) {
      if (!settle_dip(view, branch, dip)) left |= 3u << dip >> 1;
    });
    for_each_bit(open & ~left & ~verdict.inside, [&](int segment) {
      if (promising(verdict.bound[segment]) && !settle_limit(view, branch, segment))
        left |= 1u << segment;
    });
    return left & open;
  }

  template <class Real>
  bool settle_dip(const BasicView<Real>& view, int branch, int dip) {
    const BasicVerdict<Real>& verdict = view.verdicts[branch];
    if ((dip == 0 || dip == kSegments) && falls_past_end(verdict.distance2, dip)) {
      // At a fold, a sharp bend may hide next to the end, or another piece meet this one in a
      // corner.
      const int segment = std::min(dip, kSegments - 1);
      const bool is_fold = std::abs(dip ? view.span.last : view.span.first) > 1 - 1e-9;
      if (!is_fold) return true;
      if (std::is_same_v<Real, double>) return view.slack(0, segment) < 1e-4;
      Span end = view.closer(segment, 1u << branch);
      end.depth = kScoutDepth;
      return leads_.push({verdict.bound[segment], end});
    }
    const double x = interpolated_minimum(verdict.distance2, dip);
    if (!(std::abs(x - dip) < 1)) return false;
    return settle(home_in(survey_, view, branch, x, nearest_place));
  }

  template <class Real>
  bool settle_limit(const BasicView<Real>& view, int branch, int segment) {
    const std::optional<LimitCut> cut = single_cut(limits_, view, branch, segment);
    if (!cut) return false;
    return cut->clearance > 0.1 * kScoutError ||
           settle(home_in(survey_, view, branch, segment + cut->x, *cut));
  }

  /// Offers the point if it is within the limits. False if there is none, or that is in doubt.
  bool settle(const std::optional<CurvePoint>& point) {
    if (!point) return false;
    const double excess = largest_difference(point->q, limits_.clamp(point->q));
    if (excess <= kLimitTolerance) offer(point->q);
    return excess <= kLimitTolerance || excess > 1e-6;
  }

  Survey survey_;
  Scout scout_;
  const Limits& limits_;
  const Metric& metric_;
  Best& best_;
  double ceiling_;  // some solution is at least this near
  bool may_scout_;
  SmallList<Lead, 256> leads_;
};

}  // namespace geofik::detail
