// The loops with the 16-byte vectors that every x86-64 and ARM64 has.
#pragma once

#include "scalar.hpp"

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

namespace geofik::detail {

namespace portable {
constexpr int kLanes = 2;
using Lanes = double __attribute__((vector_size(16)));
using Comparison = decltype(Lanes{} < Lanes{});
#if defined(__x86_64__)
GEOFIK_INLINE Lanes square_root(Lanes x) { return _mm_sqrt_pd(x); }
GEOFIK_INLINE unsigned lane_bits(Comparison mask) { return _mm_movemask_pd((Lanes)mask); }
#else
GEOFIK_INLINE Lanes square_root(Lanes x) { return Lanes{std::sqrt(x[0]), std::sqrt(x[1])}; }
GEOFIK_INLINE unsigned lane_bits(Comparison mask) { return (mask[0] & 1) | (mask[1] & 2); }
#endif
GEOFIK_INLINE Lanes minimum(Lanes a, Lanes b) { return a < b ? a : b; }
GEOFIK_INLINE Lanes maximum(Lanes a, Lanes b) { return a > b ? a : b; }
/// The lanes of `a` but its first, then the first of `b`.
GEOFIK_INLINE Lanes shifted(Lanes a, Lanes b) { return Lanes{a[1], b[0]}; }
// clang-format off
#include "../lanes/transpose.inl"
#include "../lanes/all.inl"
#include "../lanes/all_of_a_pose.inl"
// clang-format on
}  // namespace portable

namespace portable_single {
constexpr int kLanes = 4;
using Lanes = float __attribute__((vector_size(16)));
using Comparison = decltype(Lanes{} < Lanes{});
#if defined(__x86_64__)
GEOFIK_INLINE Lanes square_root(Lanes x) { return _mm_sqrt_ps(x); }
GEOFIK_INLINE unsigned lane_bits(Comparison mask) { return _mm_movemask_ps((Lanes)mask); }
#else
GEOFIK_INLINE Lanes square_root(Lanes x) {
  return Lanes{std::sqrt(x[0]), std::sqrt(x[1]), std::sqrt(x[2]), std::sqrt(x[3])};
}
GEOFIK_INLINE unsigned lane_bits(Comparison mask) {
  return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
}
#endif
GEOFIK_INLINE Lanes minimum(Lanes a, Lanes b) { return a < b ? a : b; }
GEOFIK_INLINE Lanes maximum(Lanes a, Lanes b) { return a > b ? a : b; }
GEOFIK_INLINE Lanes shifted(Lanes a, Lanes b) { return Lanes{a[1], a[2], a[3], b[0]}; }
#include "../lanes/all_single.inl"
}  // namespace portable_single

GEOFIK_BUILD Loops portable_loops() {
  return {portable::kLoops, portable::kPoseLoops, portable_single::kLoops, "portable"};
}

}  // namespace geofik::detail
