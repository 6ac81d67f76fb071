// The loops that have work for four lanes at most. They follow all.inl.

// clang-format off
#include "closed_form.inl"
#include "fit.inl"
#include "gauge.inl"
#include "refine.inl"
// clang-format on

inline constexpr PoseLoops kPoseLoops = {solve_pose, fit_piece, fit_branch, refine_roots};
