// Every point of the self-motion at which one row of the survey takes a given value.
#pragma once

#include "survey.hpp"

namespace geofik::detail {

class RootSearch {
 public:
  /// Room for the roots of both half-planes of a swivel angle.
  using Roots = SmallList<Joints, 48>;

  /// For a joint, `limits` hold it at its value. Rows count as met within `tolerance`.
  RootSearch(const Model& model, const Orbit& orbit, const Limits& limits, int row,
             double tolerance)
      : survey_(model, orbit, limits.widened(tolerance), region_for(limits, row, tolerance)),
        row_(row) {}

  Roots run() {
    for (int piece = 0; piece < survey_.piece_count(); ++piece) visit(survey_.whole(piece));
    // A tangent root is within the tolerance over about its square root.
    for (const Joints& q : touches_) add(crossings_, q, kSameTouch);
    return crossings_;
  }

 private:
  static constexpr double kSameTouch = 1e-3;

  static Region region_for(const Limits& limits, int row, double tolerance) {
    Region region = region_of(limits, tolerance);
    if (row == kPlaneRow) region.rows = kRows;
    return region;
  }

  static void add(Roots& roots, const Joints& q, double same) {
    const auto is_same = [&](const Joints& root) { return largest_difference(root, q) < same; };
    if (std::none_of(roots.begin(), roots.end(), is_same)) roots.push(q);
  }

  void offer(const Chord& chord) {
    const Region& region = survey_.region();
    clip(chord, region, [&](const Chord& part, const Interval& inside) {
      const double x =
          (region.middle[row_] - part.start[row_]) / (part.step[row_] + scalar::kNudge);
      const bool crosses = x >= 0 && x <= 1;
      add(crosses ? crossings_ : touches_, part.at(std::clamp(x, inside.low, inside.high)),
          crosses ? kSameSolution : kSameTouch);
    });
  }

  void visit(const Span& span) {
    if (survey_.exhausted()) return;
    View view;
    survey_.look(span, view);
    survey_.for_each_free_turn(view, [&](const Chord& turn) { offer(turn); });
    for_each_bit(view.verdicts[0].possible | view.verdicts[1].possible, [&](int segment) {
      // Where the row does not move, looking closer would find every point to be a root.
      const bool still = std::abs(view.cell.step[row_][segment]) + view.cell.slack[row_][segment] <
                         survey_.region().half_width[row_];
      unsigned open = 0;
      for_each_bit(span.branches, [&](int branch) {
        const Verdict& verdict = view.verdicts[branch];
        if (!(verdict.possible >> segment & 1)) return;
        if (view.closed >> segment & 1 || (still && verdict.samples_inside >> segment & 1)) {
          offer(view.chord(branch, segment));
        } else {
          open |= 1u << branch;
        }
      });
      if (open) visit(view.closer(segment, open));
    });
  }

  Survey survey_;
  int row_;
  Roots crossings_, touches_;
};

}  // namespace geofik::detail
