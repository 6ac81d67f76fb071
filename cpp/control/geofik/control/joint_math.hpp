// Arithmetic on seven joints, and the tip's kinematics without the solver's vector loops.
#pragma once

#include <geofik/polish.hpp>

namespace geofik::control {

using detail::Frame;
using detail::Twist;
using detail::Vector;

template <class Function>
Joints per_joint(Function value) {
  Joints values;
  for (int j = 0; j < kJoints; ++j) values[j] = value(j);
  return values;
}

template <class Function>
double largest(Function value) {
  double most = value(0);
  for (int j = 1; j < kJoints; ++j) most = std::max(most, value(j));
  return most;
}

inline Joints operator+(const Joints& a, const Joints& b) {
  return per_joint([&](int j) { return a[j] + b[j]; });
}
inline Joints operator-(const Joints& a, const Joints& b) {
  return per_joint([&](int j) { return a[j] - b[j]; });
}
inline Joints operator*(double factor, const Joints& a) {
  return per_joint([&](int j) { return factor * a[j]; });
}
inline double inner(const Joints& a, const Joints& b) {
  double sum = 0;
  for (int j = 0; j < kJoints; ++j) sum += a[j] * b[j];
  return sum;
}
inline bool is_finite(const Joints& a) {
  return std::all_of(a.begin(), a.end(), [](double x) { return std::isfinite(x); });
}

/// The product of a row-major matrix of seven columns with seven values.
template <std::size_t Size>
std::array<double, Size / kJoints> times(const std::array<double, Size>& matrix, const Joints& x) {
  std::array<double, Size / kJoints> product = {};
  for (std::size_t at = 0; at < Size; ++at) product[at / kJoints] += matrix[at] * x[at % kJoints];
  return product;
}

/// The links and the tip at one configuration, in link0.
class Placement {
 public:
  Placement(const Joints& q, const Pose& tip_in_flange)
      : chain_(detail::chain_of(q)), tip_(composed(chain_.back(), tip_in_flange)) {}

  const detail::Chain& chain() const { return chain_; }
  const Frame& tip() const { return tip_; }
  Jacobian jacobian() const { return detail::jacobian_of(chain_, tip_.origin); }

 private:
  detail::Chain chain_;
  Frame tip_;
};

}  // namespace geofik::control
