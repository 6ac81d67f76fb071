// Looks at the self-motion in single precision, which takes half the work.
#pragma once

#include "survey.hpp"

namespace geofik::detail {

using Glimpse = BasicView<float>;

/// For a survey of an ordinary pose, whose region has a seed. Its samples are no solutions.
class Scout {
 public:
  explicit Scout(const Survey& survey)
      : survey_(survey), orbit_(in_single_precision(survey.orbit())) {
    const Region& region = survey.region();
    region_.rows = region.rows;
    for (int row = 0; row < kRows; ++row) {
      region_.middle[row] = region.middle[row], region_.half_width[row] = region.half_width[row];
      region_.gap[row] = region.gap[row];
      region_.seed[row] = region.seed[row], region_.scale[row] = region.scale[row];
    }
    std::copy_n(region.slack_weight, kSlackGroups, region_.slack_weight);
  }

  /// Only segments that may be nearer than `ceiling` count as possible. Returns a distance that
  /// some solution is sure to be within, or `ceiling`.
  double look(const Span& span, double ceiling, Glimpse& view) const {
    view.span = span;
    const float reached =
        survey_.loops().scout(orbit_, survey_.pieces()[span.piece], span.first, span.last, region_,
                              span.branches, ceiling, view.cell, view.verdicts);
    return reached < float(ceiling) ? reached : ceiling;
  }

  /// No point of a piece is nearer the seed than its entry.
  void bound_pieces(float (&bounds)[kMostPieces]) const {
    survey_.loops().bound_pieces(orbit_, survey_.pieces().begin(), survey_.piece_count(), region_,
                                 bounds);
  }

 private:
  const Survey& survey_;
  BasicOrbit<float> orbit_;
  BasicRegion<float> region_;
};

}  // namespace geofik::detail
