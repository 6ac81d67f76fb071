// A quick, rough look along a stock arm's self-motion.
#pragma once

#include "../survey.hpp"

namespace geofik::detail {

/// Calls visit(q) with solutions at most about `spacing` apart, wherever they may be in a box.
template <class Visitor>
class Landmarks {
 public:
  Landmarks(const Model& model, const Pose& pose, const Limits& box, double spacing,
            const Visitor& visit)
      : survey_(model, orbit_of(model.mount, pose), box, region_of(box, 0)),
        box_(box),
        spacing_(spacing),
        visit_(visit) {
    for (int piece = 0; piece < survey_.piece_count(); ++piece) look(survey_.whole(piece), 0);
  }

 private:
  static constexpr int kDeepest = 6;  // where the shoulder is flat, no step is ever short

  void look(const Span& span, int depth) {
    View view;
    survey_.look(span, view);
    for (int segment = 0; segment < kSegments; ++segment) {
      unsigned open = 0;
      for_each_bit(span.branches, [&](int branch) {
        open |= (view.verdicts[branch].possible >> segment & 1) << branch;
      });
      if (!open) continue;
      if (view.longest_step(segment) > spacing_ && depth < kDeepest && !survey_.gives_up()) {
        look(view.closer(segment, open), depth + 1);
        continue;
      }
      for_each_bit(open, [&](int branch) {
        for (const int sample : {segment, segment + 1}) offer(view.sample(branch, sample), branch);
      });
    }
    survey_.for_each_free_turn(view, [&](const Chord& turn) {
      for (double x = 0; x < 1; x += spacing_ / kTurn) offer(turn.at(x), 0);
    });
  }

  void offer(const Joints& raw, int branch) {
    const Joints q = wrapped_into(box_, raw);
    const bool is_near = largest_difference(q, box_.clamp(q)) < spacing_ / 2;
    if (is_near && largest_difference(q, last_[branch]) > spacing_ / 2) visit_(last_[branch] = q);
  }

  Survey survey_;
  const Limits& box_;
  double spacing_;
  const Visitor& visit_;
  Joints last_[2] = {{kInfinity}, {kInfinity}};  // on each shoulder branch
};

}  // namespace geofik::detail
