// What the builds of lanes/ ask of the compiler.
#pragma once

#include <initializer_list>

#include "../lanes/data.hpp"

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
// A program that defines GEOFIK_SEPARATE_BUILDS everywhere compiles each header of this folder in a
// file of its own, which lets them compile side by side and only once.
#ifdef GEOFIK_SEPARATE_BUILDS
#define GEOFIK_BUILD
#else
#define GEOFIK_BUILD inline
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
