// Everything that is built once per instruction set. The including namespace defines `Lanes`,
// `kLanes`, square_root(), minimum(), maximum(), lane_bits() and shifted().

// clang-format off
#include "vector.inl"
#include "math.inl"
#include "geometry.inl"
#include "closed_form.inl"
#include "rows.inl"
#include "sample.inl"
#include "judge.inl"
// clang-format on
