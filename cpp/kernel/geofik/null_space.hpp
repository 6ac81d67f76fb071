// The joint motion that makes a twist, and the one that makes none.
#pragma once

#include "polish.hpp"

namespace geofik::detail {

inline Joints moved(const Joints& q, double length, const Joints& way) {
  Joints result;
  for (int j = 0; j < kJoints; ++j) result[j] = q[j] + length * way[j];
  return result;
}

inline double inner_product(const Joints& a, const Joints& b) {
  double total = 0;
  for (int j = 0; j < kJoints; ++j) total += a[j] * b[j];
  return total;
}

inline double distance_between(const Joints& a, const Joints& b) {
  const Joints step = moved(a, -1, b);
  return std::sqrt(inner_product(step, step));
}

struct LinearSolution {
  Joints step;            // the shortest
  Joints tangent;         // a unit vector along the Jacobian's signed minors
  double manipulability;  // the length of those
};

/// Gauss-Jordan elimination of the 6x7 system. The column that is left over is the self-motion.
inline LinearSolution solve_linear(const Jacobian& jacobian, const Twist& twist) {
  LinearSolution linear = {{}, {}, 1};
  double rows[6][kJoints + 1];
  for (int row = 0; row < 6; ++row) {
    std::copy_n(jacobian.begin() + row * kJoints, kJoints, rows[row]);
    rows[row][kJoints] = twist[row];
  }

  int pivots[6];
  unsigned unused = (1u << kJoints) - 1;
  bool is_odd = false;
  for (int row = 0; row < 6; ++row) {
    int column = __builtin_ctz(unused);
    double largest = 0;
    GEOFIK_UNROLL
    for (int j = 0; j < kJoints; ++j) {
      const double size = unused >> j & 1 ? std::abs(rows[row][j]) : 0;
      column = size > largest ? j : column, largest = std::max(largest, size);
    }
    const double pivot = rows[row][column] + std::copysign(1e-100, rows[row][column]);
    is_odd ^= (pivot < 0) ^ __builtin_parity(unused & ((1u << column) - 1));
    linear.manipulability *= std::abs(pivot);
    pivots[row] = column, unused &= ~(1u << column);
    double scaled_row[kJoints + 1], factors[6];
    for (int j = 0; j <= kJoints; ++j) scaled_row[j] = rows[row][j] * (1 / pivot);
    for (int other = 0; other < 6; ++other) factors[other] = rows[other][column];
    GEOFIK_UNROLL
    for (int other = 0; other < 6; ++other) {
      for (int j = 0; j <= kJoints; ++j) rows[other][j] -= factors[other] * scaled_row[j];
    }
    std::copy_n(scaled_row, kJoints + 1, rows[row]);
  }

  const int free = __builtin_ctz(unused);
  linear.tangent[free] = 1;
  for (int row = 0; row < 6; ++row) {
    linear.step[pivots[row]] = rows[row][kJoints];
    linear.tangent[pivots[row]] = -rows[row][free];
  }
  const double length = std::sqrt(inner_product(linear.tangent, linear.tangent));
  linear.tangent = moved({}, (is_odd ? -1 : 1) / length, linear.tangent);
  linear.step = moved(linear.step, -inner_product(linear.step, linear.tangent), linear.tangent);
  linear.manipulability *= length;
  return linear;
}

}  // namespace geofik::detail
