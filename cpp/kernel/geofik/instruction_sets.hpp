// Builds the loops of lanes/ once per instruction set, and picks one at run time.
#pragma once

#include <cstring>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <string_view>

#include "lanes/data.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#ifdef __FAST_MATH__
#error "geofik relies on IEEE rounding and NaN: do not build it with -ffast-math"
#endif

#define GEOFIK_PRAGMA(text) _Pragma(#text)
#if defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__)
#define GEOFIK_INLINE inline __attribute__((always_inline))
#define GEOFIK_UNROLL GEOFIK_PRAGMA(GCC unroll 64)
#else
#define GEOFIK_INLINE inline
#define GEOFIK_UNROLL
#endif
#ifdef __clang__
#define GEOFIK_BEGIN_TARGET(features) \
  GEOFIK_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define GEOFIK_END_TARGET GEOFIK_PRAGMA(clang attribute pop)
#else
#define GEOFIK_BEGIN_TARGET(features) \
  GEOFIK_PRAGMA(GCC push_options) GEOFIK_PRAGMA(GCC target(features))
#define GEOFIK_END_TARGET GEOFIK_PRAGMA(GCC pop_options)
#endif

namespace geofik::detail {

/// The same geometry on plain doubles, for the code outside the loops.
namespace scalar {
using Lanes = double;
inline double square_root(double x) { return std::sqrt(x); }
inline double minimum(double a, double b) { return a < b ? a : b; }
inline double maximum(double a, double b) { return a > b ? a : b; }
inline double magnitude(double x) { return std::abs(x); }
inline double flipped(double x, double sign) { return x * std::copysign(1.0, sign); }
// clang-format off
#include "lanes/math.inl"
#include "lanes/geometry.inl"
// clang-format on
}  // namespace scalar

/// Two lanes, which every x86-64 and ARM64 has.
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
#include "lanes/all.inl"
}  // namespace portable

#if defined(__x86_64__)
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
#include "lanes/all.inl"
}  // namespace avx2
GEOFIK_END_TARGET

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
#include "lanes/all.inl"
}  // namespace avx512
GEOFIK_END_TARGET
#endif

using LoopsList = SmallList<Loops, 3>;

/// The builds that this processor can run, the widest first.
inline const LoopsList& available_loops() {
  static const LoopsList list = [] {
    LoopsList found;
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
      if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
          __builtin_cpu_supports("avx512vl")) {
        // One pose has only four branches to fill lanes with.
        found.push({"avx512", avx512::kLanes, avx2::solve_pose, avx512::solve_rows, avx512::sines,
                    avx512::sample, avx512::judge});
      }
      found.push({"avx2", avx2::kLanes, avx2::solve_pose, avx2::solve_rows, avx2::sines,
                  avx2::sample, avx2::judge});
    }
#endif
    found.push({"portable", portable::kLanes, portable::solve_pose, portable::solve_rows,
                portable::sines, portable::sample, portable::judge});
    return found;
  }();
  return list;
}

/// The named build, or the widest for an empty name.
inline const Loops& find_loops(std::string_view name) {
  for (const Loops& loops : available_loops()) {
    if (name.empty() || name == loops.name) return loops;
  }
  throw std::invalid_argument("this processor cannot run " + std::string(name));
}

}  // namespace geofik::detail
