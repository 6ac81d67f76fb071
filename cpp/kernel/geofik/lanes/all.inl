// The loops that fill any number of lanes. The including namespace defines `Lanes`, `kLanes`,
// square_root(), minimum(), maximum(), lane_bits(), shifted(), gather_pairs() and scatter().

// clang-format off
#include "double.inl"
#include "vector.inl"
#include "math.inl"
#include "sines.inl"
#include "frames.inl"
#include "geometry.inl"
#include "locked_wrist.inl"
#include "chain.inl"
#include "forward_rows.inl"
#include "read_rows.inl"
#include "rows.inl"
#include "piece_points.inl"
#include "sample.inl"
#include "judge.inl"
#include "exact_points.inl"
// clang-format on

inline constexpr WideLoops kLoops = {kLanes, solve_rows, forward_rows, sines, sample, judge};
