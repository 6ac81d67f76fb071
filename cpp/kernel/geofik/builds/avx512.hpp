// The loops for x86-64 with AVX-512.
#pragma once

#include <immintrin.h>

#include "macros.hpp"

namespace geofik::detail {

GEOFIK_BEGIN_TARGET("avx2,fma,avx512f,avx512dq,avx512vl")
namespace avx512 {
constexpr int kLanes = 8;
using Lanes = double __attribute__((vector_size(64)));
using Comparison = decltype(Lanes{} < Lanes{});
// The masked forms with a full mask: GCC 12 warns of an uninitialised value in the plain ones.
GEOFIK_INLINE Lanes square_root(Lanes x) { return _mm512_maskz_sqrt_pd(0xff, x); }
GEOFIK_INLINE unsigned lane_bits(Comparison mask) { return _mm512_movepi64_mask((__m512i)mask); }
GEOFIK_INLINE Lanes minimum(Lanes a, Lanes b) { return _mm512_maskz_min_pd(0xff, a, b); }
GEOFIK_INLINE Lanes maximum(Lanes a, Lanes b) { return _mm512_maskz_max_pd(0xff, a, b); }
GEOFIK_INLINE Lanes shifted(Lanes a, Lanes b) {
  return Lanes{a[1], a[2], a[3], a[4], a[5], a[6], a[7], b[0]};
}
// clang-format off
#include "../lanes/transpose.inl"
#include "../lanes/all.inl"
// clang-format on
}  // namespace avx512
GEOFIK_END_TARGET

/// The other loops have too little work for so many lanes, and come from `narrower`.
GEOFIK_BUILD Loops avx512_loops(const Loops& narrower) {
  return {avx512::kLoops, narrower, narrower, "avx512"};
}

}  // namespace geofik::detail
