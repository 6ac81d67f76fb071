// Every point of the self-motion at which one row of the survey takes a given value.
#pragma once

#include "survey.hpp"

namespace geofik::detail {

class RootSearch {
 public:
  /// Room for the roots of both half-planes of a swivel angle.
  using Roots = SmallList<Joints, 2 * max_solutions(Lock::swivel)>;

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

  /// Where along the chord its row takes the value.
  double crossing(const Chord& chord) const {
    const double gap = scalar::wrapped(survey_.region().middle[row_] - chord.start[row_]);
    return gap / (chord.step[row_] + scalar::kNudge);
  }

  void offer(const Chord& chord) {
    clip(chord, survey_.region(), [&](const Chord& part, const Interval& inside) {
      const double x = crossing(part);
      const bool crosses = x >= 0 && x <= 1;
      add(crosses ? crossings_ : touches_, part.at(std::clamp(x, inside.low, inside.high)),
          crosses ? kSameSolution : kSameTouch);
    });
  }

  /// Where in the segment the cubic through four samples takes the value.
  double cubic_crossing(const View& view, int branch, int segment) const {
    const double* steps = view.cell.step[row_];
    Chord line = view.chord(branch, segment);
    line.step[row_] = row_ == 1 && branch ? -steps[segment] : steps[segment];
    const int first = std::clamp(segment - 1, 0, kSegments - 3);
    const double bend = steps[first + 1] - steps[first];
    const double jerk = steps[first + 2] - steps[first + 1] - bend;
    const double linear = crossing(line), inverse = 1 / steps[segment];
    double x = linear;
    for (int iteration = 0; iteration < 3; ++iteration) {
      const double curvature = bend / 2 + jerk * (1.0 / 6) * (x + 3 * (segment - first) - 2);
      x = linear + x * (1 - x) * curvature * inverse;
    }
    return x;
  }

  /// Where the row is monotone, Newton's method finds its one root. False if that fails.
  bool pounce(const View& view, int segment, unsigned branches) {
    if (view.slack(row_, segment) >= kMonotone * std::abs(view.cell.step[row_][segment]))
      return false;
    if (branches == kBothBranches && row_ != kPlaneRow) return false;
    const int branch = __builtin_ctz(branches);
    const double width = view.exact_width(segment);
    double x = cubic_crossing(view, branch, segment);
    for (int iteration = 0; iteration < 4 && x >= 0 && x <= 1; ++iteration) {
      const double first = std::clamp(x - width / 2, 0.0, 1 - width);
      const Chord chord = survey_.glance(view, segment, first, width, branch);
      const double within = crossing(chord);
      if (within >= 0 && within <= 1) {
        offer(chord);
        if (branches == kBothBranches) offer(mirrored(chord));
        return true;
      }
      x = first + within * width;
    }
    return false;
  }

  /// True where the row does not move, and looking closer would find every point to be a root.
  bool is_still(const View& view) const {
    const double* steps = view.cell.step[row_];
    const auto is_tiny = [&](double step) {
      return std::abs(step) < survey_.region().half_width[row_];
    };
    return std::all_of(steps, steps + kSegments, is_tiny) && view.longest_step(3) > 1e-5;
  }

  void visit(const Span& span) {
    if (survey_.gives_up()) return;
    View view;
    survey_.look(span, view);
    survey_.for_each_free_turn(view, [&](const Chord& turn) { offer(turn); });
    const bool still = is_still(view);
    for_each_bit(view.verdicts[0].possible | view.verdicts[1].possible, [&](int segment) {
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
      if (open && !pounce(view, segment, open)) visit(view.closer(segment, open));
    });
  }

  Survey survey_;
  int row_;
  Roots crossings_, touches_;
};

}  // namespace geofik::detail
