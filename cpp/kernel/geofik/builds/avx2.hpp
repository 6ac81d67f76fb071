// The loops for x86-64 with AVX2.
#pragma once

#include <immintrin.h>

#include "scalar.hpp"

namespace geofik::detail {

GEOFIK_BEGIN_TARGET("avx2,fma")
namespace avx2 {
constexpr int kLanes = 4;
using Lanes = double __attribute__((vector_size(32)));
using Comparison = decltype(Lanes{} < Lanes{});
GEOFIK_INLINE Lanes square_root(Lanes x) { return _mm256_sqrt_pd(x); }
GEOFIK_INLINE unsigned lane_bits(Comparison mask) { return _mm256_movemask_pd((Lanes)mask); }
GEOFIK_INLINE Lanes minimum(Lanes a, Lanes b) { return _mm256_min_pd(a, b); }
GEOFIK_INLINE Lanes maximum(Lanes a, Lanes b) { return _mm256_max_pd(a, b); }
GEOFIK_INLINE Lanes shifted(Lanes a, Lanes b) {
  return _mm256_shuffle_pd(a, _mm256_permute2f128_pd(a, b, 0x21), 5);
}
// What transpose.inl has, in fewer instructions than GCC finds.
GEOFIK_INLINE void gather_pairs(const double* first, std::size_t stride, Lanes& a, Lanes& b) {
  const Lanes even = _mm256_loadu2_m128d(first + 2 * stride, first);
  const Lanes odd = _mm256_loadu2_m128d(first + 3 * stride, first + stride);
  a = _mm256_unpacklo_pd(even, odd), b = _mm256_unpackhi_pd(even, odd);
}
GEOFIK_INLINE void scatter(Lanes a, Lanes b, Lanes c, Lanes d, double* const* rows, int offset) {
  const Lanes even_ab = _mm256_unpacklo_pd(a, b), odd_ab = _mm256_unpackhi_pd(a, b);
  const Lanes even_cd = _mm256_unpacklo_pd(c, d), odd_cd = _mm256_unpackhi_pd(c, d);
  _mm256_storeu_pd(rows[0] + offset,
                   _mm256_insertf128_pd(even_ab, _mm256_castpd256_pd128(even_cd), 1));
  _mm256_storeu_pd(rows[1] + offset,
                   _mm256_insertf128_pd(odd_ab, _mm256_castpd256_pd128(odd_cd), 1));
  _mm256_storeu_pd(rows[2] + offset, _mm256_permute2f128_pd(even_ab, even_cd, 0x31));
  _mm256_storeu_pd(rows[3] + offset, _mm256_permute2f128_pd(odd_ab, odd_cd, 0x31));
}
#include "../lanes/all.inl"
#include "../lanes/all_of_a_pose.inl"
}  // namespace avx2

namespace avx2_single {
constexpr int kLanes = 8;
using Lanes = float __attribute__((vector_size(32)));
using Comparison = decltype(Lanes{} < Lanes{});
GEOFIK_INLINE Lanes square_root(Lanes x) { return _mm256_sqrt_ps(x); }
GEOFIK_INLINE unsigned lane_bits(Comparison mask) { return _mm256_movemask_ps((Lanes)mask); }
GEOFIK_INLINE Lanes minimum(Lanes a, Lanes b) { return _mm256_min_ps(a, b); }
GEOFIK_INLINE Lanes maximum(Lanes a, Lanes b) { return _mm256_max_ps(a, b); }
/// One vector holds a whole series, so `b` is `a`.
GEOFIK_INLINE Lanes shifted(Lanes a, Lanes) {
  return _mm256_permutevar8x32_ps(a, _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 0));
}
#include "../lanes/all_single.inl"
}  // namespace avx2_single
GEOFIK_END_TARGET

GEOFIK_BUILD Loops avx2_loops() {
  return {avx2::kLoops, avx2::kPoseLoops, avx2_single::kLoops, "avx2"};
}

}  // namespace geofik::detail
