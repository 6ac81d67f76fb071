// Looks at the self-motion cell by cell. The searches differ only in where they look next.
#pragma once

#include "chord.hpp"

namespace geofik {

/// Rises during any call on this thread whose search gave up, and may have missed solutions.
inline thread_local unsigned dropped_looks = 0;

}  // namespace geofik

namespace geofik::detail {

/// A range of one piece's parameter, on the shoulder branches in the mask.
struct Span {
  int piece;
  unsigned branches;
  double first, last;
  int depth;  // the looks that led here
};

inline constexpr unsigned kBothBranches = 3;

/// Calls visit(index) for each set bit.
template <class Visitor>
void for_each_bit(unsigned bits, Visitor&& visit) {
  for (; bits; bits &= bits - 1) visit(__builtin_ctz(bits));
}

/// A span, sampled and judged.
template <class Real>
struct BasicView {
  BasicCell<Real> cell;
  BasicVerdict<Real> verdicts[2];
  Span span;
  unsigned closed;  // segments with nothing more to find by looking closer

  GEOFIK_INLINE Joints sample(int branch, int index) const {
    Joints q;
    for (int j = 0; j < kJoints; ++j) q[j] = cell.value[j][index];
    return branch ? mirrored(q) : q;
  }

  Chord chord(int branch, int segment) const {
    // Of a segment that is not exact, only the first point is known to be good.
    const bool exact = cell.exact >> segment & 1;
    Chord line;
    for (int row = 0; row < kRows; ++row) {
      line.start[row] = cell.value[row][segment];
      line.step[row] = exact ? cell.step[row][segment] : 0;
    }
    return branch ? mirrored(line) : line;
  }

  double spacing() const { return (span.last - span.first) * (1.0 / kSegments); }

  double u_at(int segment, double x) const {
    if (!std::is_same_v<Real, double>) return span.first + (segment + x) * spacing();
    return cell.u[segment] + x * (cell.u[segment + 1] - cell.u[segment]);
  }

  double slack(int row, int segment) const { return cell.slack[slack_group(row)][segment]; }

  double longest_step(int segment) const {
    double longest = 0;
    for (int j = 0; j < kJoints; ++j)
      longest = std::max<double>(longest, std::abs(cell.step[j][segment]));
    return longest;
  }

  double wrist_step(int segment) const {
    double length = 0;
    for (int j = 3; j < kJoints; ++j) length += std::abs(cell.step[j][segment]);
    return length;
  }

  /// A fraction of the segment that is short enough to have an exact chord.
  double exact_width(int segment) const {
    double length = 0;
    for (int j = 0; j < kJoints; ++j) length += std::abs(cell.step[j][segment]);
    return 0.5 * kExactChord / std::max(length, kExactChord);
  }

  /// The part of a segment that may be in the region, on the given branches.
  Span closer(int segment, unsigned branches) const {
    Interval part;
    for_each_bit(branches, [&](int branch) {
      part.include(verdicts[branch].from[segment]);
      part.include(verdicts[branch].to[segment]);
    });
    return {span.piece, branches, u_at(segment, part.low), u_at(segment, part.high),
            span.depth + 1};
  }
};

using View = BasicView<double>;
using Cell = BasicCell<double>;
using Verdict = BasicVerdict<double>;

class Survey {
 public:
  Survey(const Model& model, const Orbit& orbit, const Limits& limits, const Region& region)
      : loops_(*model.loops), orbit_(orbit), region_(region) {
    is_ordinary_ = PieceCutter(loops_, orbit, limits, pieces_).is_ordinary();
    // With q4 = 0, axes 3 and 5 are one. No real arm gets there, but some descriptions allow it.
    const bool may_straighten =
        std::abs(scalar::wrapped(limits.middle(3))) <= limits.half_width(3) + kStraight;
    straight_ = may_straighten ? std::min(kStraight, model.mount.snap / 2) : -1;
  }

  int piece_count() const { return pieces_.size(); }
  Span whole(int piece) const {
    return {piece, kBothBranches, pieces_[piece].first, pieces_[piece].last, 0};
  }

  /// Whether to drop a look that is wanted. That bounds the work on poses whose solutions fill a
  /// surface instead of a curve.
  bool gives_up() const {
    if (views_ < 4000) return false;
    ++dropped_looks;
    return true;
  }

  void look(const Span& span, View& view) {
    ++views_;
    view.span = span;
    Cell& cell = view.cell;
    const double spacing = (span.last - span.first) * (1.0 / kSegments);
    for (int i = 0; i < kSegments; ++i) cell.u[i] = span.first + i * spacing;
    cell.u[kSegments] = span.last;
    loops_.sample(orbit_, pieces_[span.piece], kSamples, cell);
    loops_.judge(region_, span.branches, cell, view.verdicts);
    view.closed = spacing < 1e-15 ? ~0u : cell.exact;
    // Between two flat samples q1 and q3 are noise, and the samples' own turns stand in for them.
    for_each_bit(cell.flat & cell.flat >> 1, [&](int segment) {
      if (std::abs(cell.step[6][segment]) < 5e-3) view.closed |= 1u << segment;
    });
  }

  bool is_ordinary() const { return is_ordinary_; }

  /// Calls visit(chord) for each free turn of two coaxial joints at one of the view's samples.
  template <class Visitor>
  void for_each_free_turn(const View& view, Visitor&& visit) const {
    const auto offer = [&](Chord turn, int index) {
      turn.start[kPlaneRow] = view.cell.value[kPlaneRow][index];
      visit(turn);
    };
    for_each_bit(view.cell.flat, [&](int i) { offer(flat_shoulder_turn(view.sample(0, i)), i); });
    if (straight_ < 0) return;
    for (int i = 0; i < kSamples; ++i) {
      if (std::abs(view.cell.value[3][i]) > straight_) continue;
      for (int branch : {0, 1}) offer(coaxial_turn(view.sample(branch, i), 2, 4, 1), i);
    }
  }

  /// The chord between two parameters, in angles not yet in the joints' ranges. If they are too
  /// far apart for it to be exact, it is just the first point.
  Chord glance(int piece, int branch, double first, double last) const {
    View view;
    Cell& cell = view.cell;
    std::fill(cell.u, cell.u + kSamples, last);
    cell.u[0] = first;
    loops_.sample(orbit_, pieces_[piece], 2, cell);
    double length = 0;
    for (int row = 0; row < kRows; ++row) {
      cell.step[row][0] = scalar::wrapped(cell.value[row][1] - cell.value[row][0]);
      length += row < kJoints ? std::abs(cell.step[row][0]) : 0;
    }
    cell.exact = length <= kExactChord;
    return view.chord(branch, 0);
  }

  /// The same for a part of a segment, given in fractions of it.
  Chord glance(const View& view, int segment, double first, double width, int branch) const {
    return glance(view.span.piece, branch, view.u_at(segment, first),
                  view.u_at(segment, first + width));
  }

  const Region& region() const { return region_; }
  const Orbit& orbit() const { return orbit_; }
  const Pieces& pieces() const { return pieces_; }
  const Loops& loops() const { return loops_; }

 private:
  static constexpr double kStraight = 1e-6;

  const Loops& loops_;
  Orbit orbit_;
  Region region_;
  Pieces pieces_;
  bool is_ordinary_;
  double straight_;
  int views_ = 0;
};

}  // namespace geofik::detail
