// The geometry of lanes/ on plain doubles, for the code outside the loops.
#pragma once

#include "macros.hpp"

namespace geofik::detail::scalar {

using Lanes = double;
using Mask = bool;
inline double square_root(double x) { return std::sqrt(x); }
inline double minimum(double a, double b) { return a < b ? a : b; }
inline double maximum(double a, double b) { return a > b ? a : b; }
inline double magnitude(double x) { return std::abs(x); }
inline double flipped(double x, double sign) { return x * std::copysign(1.0, sign); }
// clang-format off
#include "../lanes/double.inl"
#include "../lanes/math.inl"
#include "../lanes/sines.inl"
#include "../lanes/frames.inl"
#include "../lanes/geometry.inl"
#include "../lanes/locked_wrist.inl"
#include "../lanes/chain.inl"
#include "../lanes/piece_points.inl"
// clang-format on

}  // namespace geofik::detail::scalar
