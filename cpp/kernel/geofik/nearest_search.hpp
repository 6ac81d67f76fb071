// Branch and bound along the self-motion, for the solution nearest a seed.
#pragma once

#include "dips.hpp"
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
    while (!survey_.exhausted()) {
      // There are few leads, and a scan without branches is quicker than a heap.
      int first = 0;
      double least = kInfinity;
      for (int i = 0; i < leads_.size(); ++i) {
        first = leads_[i].bound < least ? i : first;
        least = std::min(least, leads_[i].bound);
      }
      if (!promising(least)) break;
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
    for_each_bit((view.verdicts[0].possible ? 1 : 0) | (view.verdicts[1].possible ? 2 : 0),
                 [&](int branch) {
                   const BasicVerdict<Real>& verdict = view.verdicts[branch];
                   const unsigned open =
                       verdict.rough ? verdict.possible : unsettled(view, branch, verdict.possible);
                   for_each_bit(open, [&](int segment) {
                     const Lead lead = {verdict.bound[segment], view.closer(segment, 1u << branch)};
                     if (!leads_.push(lead) && promising(lead.bound) && !survey_.exhausted())
                       visit(lead.span);
                   });
                 });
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
        const bool is_open = promising(verdict.bound[segment]),
                   is_closed = view.closed >> segment & 1;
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
    return settle(view, branch, x, nearest_place);
  }

  /// Handles a segment in which a single joint may cross a limit, and only once.
  template <class Real>
  bool settle_limit(const BasicView<Real>& view, int branch, int segment) {
    const Region& region = survey_.region();
    const Joints start = view.sample(branch, segment);
    int joint = -1;
    double value = 0, step = 0;
    for (int j = 0; j < kJoints; ++j) {
      const double from = scalar::wrapped(start[j] - region.middle[j]);
      const double by = j == 1 && branch ? -view.cell.step[j][segment] : view.cell.step[j][segment];
      if (std::max(std::abs(from), std::abs(from + by)) + view.slack(j, segment) <=
          region.half_width[j])
        continue;
      if (joint >= 0) return false;
      joint = j, value = from, step = by;
    }
    if (joint < 0) return false;
    const double slack = view.slack(joint, segment), half_width = region.half_width[joint];
    if (!(slack < kMonotone * std::abs(step) && std::abs(step) < half_width)) return false;
    const bool is_upper = 2 * value + step > 0;
    double x = ((is_upper ? half_width : -half_width) - value) / step;
    if (std::abs(x - 0.5) > 0.5 + kScoutError * 0.1 / std::abs(step)) return true;
    const Real* steps = view.cell.step[joint] + std::clamp(segment, 1, kSegments - 2);
    x += x * (1 - x) * 0.25 * (steps[1] - steps[-1]) / view.cell.step[joint][segment];
    const double limit = is_upper ? limits_.upper[joint] : limits_.lower[joint];

    return settle(view, branch, segment + x,
                  [&](const Patch& patch) { return place_with(patch, joint, limit); });
  }

  /// Offers the point that `locate` finds on the curve, starting at `sample`, if it is within the
  /// limits.
  template <class Real, class Locate>
  bool settle(const BasicView<Real>& view, int branch, double sample, const Locate& locate) {
    const int segment = std::clamp(static_cast<int>(sample), 0, kSegments - 1);
    const double start = view.u_at(segment, sample - segment);
    const double spacing = view.spacing() * std::min(kPatchStep / view.longest_step(segment), 0.5);
    const auto fit = [&](double u, double step, Patch& patch) {
      survey_.loops().fit_piece(survey_.orbit(), survey_.pieces()[view.span.piece], branch, u, step,
                                survey_.region(), patch);
    };
    const Interval piece = {-1, 1}, near = {start - view.spacing(), start + view.spacing()};
    Patch patch;
    const std::optional<Joints> q =
        home_in(start, spacing, near.within(piece), piece, fit, locate, patch);
    if (!q) return false;
    const double excess = largest_difference(*q, limits_.clamp(*q));
    if (excess <= kLimitTolerance) offer(*q);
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
