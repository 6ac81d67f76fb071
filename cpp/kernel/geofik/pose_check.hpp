// Reads a 4x4 matrix as a pose, or says why it is none.
#pragma once

#include "forward.hpp"

namespace geofik {

enum class PoseFault { none, not_finite, transposed, bottom_row, too_far, no_rotation, reflection };

namespace detail {

inline bool is_unit_row(const double* first, int stride, double tolerance) {
  return std::abs(first[0]) + std::abs(first[stride]) + std::abs(first[2 * stride]) +
             std::abs(first[3 * stride] - 1) <=
         tolerance;
}

inline PoseFault repair(const double* matrix, Pose& pose) {
  constexpr double kTypedRow = 1e-6;
  constexpr double kTypedRotation = 0.05;  // admits a matrix typed to two decimals
  if (!std::all_of(matrix, matrix + 16, [](double x) { return std::isfinite(x); })) {
    return PoseFault::not_finite;
  }
  if (!is_unit_row(matrix + 12, 1, kTypedRow)) {
    return is_unit_row(matrix + 3, 4, kTypedRow) ? PoseFault::transposed : PoseFault::bottom_row;
  }
  Frame frame = scalar::frame_of(pose);
  if (norm(frame.origin) > kMaxPosition) return PoseFault::too_far;
  if (norm(frame.x) + norm(frame.y) + norm(frame.z) > 4) return PoseFault::no_rotation;
  double defect = orthonormalise(frame);
  if (defect > kTypedRotation) return PoseFault::no_rotation;
  if (dot(frame.z, cross(frame.x, frame.y)) < 0) return PoseFault::reflection;
  while (defect > 1e-8) defect = orthonormalise(frame);  // each step squares the defect
  pose = pose_of(frame);
  return PoseFault::none;
}

}  // namespace detail

/// Copies a row-major 4x4 matrix into `pose`, with its rotation moved to the nearest true one.
inline PoseFault read_pose(const double* matrix, Pose& pose) {
  std::memcpy(pose.m, matrix, sizeof pose.m);
  const detail::Frame frame = detail::scalar::frame_of(pose);
  const bool clean =
      rotation_defect(frame) <= detail::kCleanRotation &&
      dot(frame.origin, frame.origin) <= detail::kMaxPosition * detail::kMaxPosition &&
      detail::is_unit_row(matrix + 12, 1, detail::kCleanRotation);
  return clean ? PoseFault::none : detail::repair(matrix, pose);
}

/// The reverse of read_pose().
inline void write_pose(const Pose& pose, double* matrix) {
  std::memcpy(matrix, pose.m, sizeof pose.m);
  matrix[12] = matrix[13] = matrix[14] = 0;
  matrix[15] = 1;
}

}  // namespace geofik
