// The loops of lanes/ are built once per instruction set. This picks a build at run time.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "builds/scalar.hpp"

#ifndef GEOFIK_SEPARATE_BUILDS
#include "builds/portable.hpp"
#if defined(__x86_64__)
#include "builds/avx2.hpp"
#include "builds/avx512.hpp"
#endif
#endif

namespace geofik::detail {

Loops portable_loops();
Loops avx2_loops();
Loops avx512_loops(const Loops& narrower);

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
        found.push(avx512_loops(avx2_loops()));
      }
      found.push(avx2_loops());
    }
#endif
    found.push(portable_loops());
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
