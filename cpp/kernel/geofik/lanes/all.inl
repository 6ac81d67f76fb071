// Everything that is built once per instruction set. The including namespace defines `Lanes`,
// `kLanes`, square_root(), minimum(), maximum() and lane_bits().

// clang-format off
#include "vector.inl"
#include "math.inl"
#include "geometry.inl"
#include "closed_form.inl"
#include "cell.inl"
// clang-format on
