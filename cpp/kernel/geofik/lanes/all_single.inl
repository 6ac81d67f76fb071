// The loops in single precision. They need what all.inl does, but for gather_pairs() and scatter().

// clang-format off
#include "single.inl"
#include "vector.inl"
#include "math.inl"
#include "frames.inl"
#include "geometry.inl"
#include "piece_points.inl"
#include "sample.inl"
#include "judge.inl"
#include "scout.inl"
#include "gauge.inl"
#include "brackets.inl"
// clang-format on

inline constexpr SingleLoops kLoops = {bound_pieces, scout, bracket_roots};
