// The kernel's public face. A Solver never changes, so any number of threads may share one.
#pragma once

#include <stdexcept>
#include <string>

#include "calibrated/search.hpp"
#include "gauged.hpp"
#include "locked.hpp"
#include "pose_check.hpp"

namespace geofik {

/// What nearest() minimises, and where. Every value is finite, unless its default is not.
struct Query {
  Joints seed;
  /// The distance is sqrt(sum of weight (q - seed)^2). None is negative, and one is positive.
  Joints weights = {1, 1, 1, 1, 1, 1, 1};
  /// How far each joint may be from the seed.
  Joints max_step = {kInfinity, kInfinity, kInfinity, kInfinity, kInfinity, kInfinity, kInfinity};
  /// These narrow the arm's limits.
  Joints lower = {-kInfinity, -kInfinity, -kInfinity, -kInfinity,
                  -kInfinity, -kInfinity, -kInfinity};
  Joints upper = {kInfinity, kInfinity, kInfinity, kInfinity, kInfinity, kInfinity, kInfinity};
};

/// The later a failure is listed, the nearer the pose came to having a solution.
enum class Status { solved, out_of_reach, joint_limits, max_step, collision, gave_up };

struct Nearest {
  Status status;
  Joints q;          // NaN unless solved
  double overreach;  // metres beyond the stretched arm, if out of reach

  static Nearest none(Status why, double beyond = 0) {
    return {why, {kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN}, beyond};
  }
};

/// A configuration at which one joint can turn while the tip stays put.
struct Singularity {
  int joint;
  double emergency_value;  // of that joint
  double q7;               // with this locked, ik() gives the solution that has the emergency value
};

struct IkOptions {
  bool within_limits = true;
  /// If set, singular joints stay near it instead of taking the emergency values.
  const Joints* seed = nullptr;
};

/// What ik() returns in place of a count when the swivel angle is locked and has no meaning.
inline constexpr int kSwivelUndefined = -1;

/// Poses are of the tip in link0, with orthonormal rotations: see read_pose().
class Solver {
 public:
  /// Throws std::invalid_argument for impossible limits or origins, or an instruction set
  /// ("avx512", "avx2", "portable") that this processor lacks. The default is the widest that it
  /// has.
  explicit Solver(const Settings& settings, std::string_view instruction_set = {})
      : Solver(settings, detail::find_loops(instruction_set)) {}

  Solver(const Settings& settings, const detail::Loops& loops)
      : settings_(settings),
        model_{mount_for(settings), &loops, settings.emergency_q1, settings.emergency_q7},
        limited_(cosine_limits(settings.limits)),
        unlimited_(cosine_limits(settings.limits.widened(kPi))) {
    for (int j = 0; j < kJoints; ++j) {
      const double width = 2 * settings.limits.half_width(j);
      if (!(width >= 0 && width <= kTurn + 1e-9)) {
        throw std::invalid_argument("the range of joint " + std::to_string(j + 1) +
                                    " must run upward and span at most a full turn");
      }
    }
    if (settings.origins) take_origins(*settings.origins);
  }

  const Settings& settings() const { return settings_; }
  const char* instruction_set() const { return model_.loops->name; }
  const detail::Model& model() const { return model_; }

  /// Whether it is solved by tracing, because one of joints 2 to 7 is not where a stock arm's is.
  bool is_calibrated() const { return calibrated_.has_value(); }

  Pose fk(const Joints& q) const {
    return is_stock_ ? model_.fk(q) : detail::pose_of(tip_of(chain_in_link0(q), model_.mount));
  }

  Jacobian jacobian(const Joints& q) const {
    const detail::Chain chain = is_stock_ ? model_.chain(q) : chain_in_link0(q);
    return detail::jacobian_of(chain, tip_of(chain, model_.mount).origin);
  }

  /// The configuration that has this Jacobian and the pose's orientation.
  Joints angles_from_jacobian(const Jacobian& jacobian, const Pose& pose) const {
    const detail::Frame wrist = composed(detail::scalar::frame_of(pose), model_.mount.wrist_in_tip);
    const Joints q = is_stock_ ? detail::angles_from_axes(jacobian, wrist.x)
                               : detail::angles_from_axes(*settings_.origins, jacobian, wrist.x);
    return detail::wrapped_into(settings_.limits, q);
  }

  /// Empty where O7 is on axis 1.
  std::optional<double> swivel(const Joints& q) const {
    const detail::Chain chain = calibrated_ ? calibrated_->arm().chain(q) : model_.chain(q);
    const auto basis = detail::swivel_basis(chain[6].origin, model_.mount.snap);
    return basis ? std::optional(swivel_of(chain, *basis)) : std::nullopt;
  }

  /// Empty unless the shoulder is on axis 7, which frees q7, or flat, which frees q1. A
  /// calibrated arm has neither.
  std::optional<Singularity> singularity(const Joints& q) const {
    if (calibrated_) return std::nullopt;
    const detail::Frame link7 = detail::scalar::frame_of(link_poses(q)[7]);
    const detail::Vector to_shoulder = difference({0, 0, kD1}, link7.origin);
    if (detail::norm(cross(link7.z, to_shoulder)) <= settings_.sing_tol) {
      return Singularity{6, settings_.emergency_q7, settings_.emergency_q7};
    }
    if (std::abs(q[1]) <= settings_.sing_tol) return Singularity{0, settings_.emergency_q1, q[6]};
    return std::nullopt;
  }

  /// Writes every solution with one variable locked, and its Jacobian. Either output may be null;
  /// each has room for max_solutions(lock). Returns the count, or kSwivelUndefined.
  int ik(const Pose& pose, Lock lock, double value, Joints* q, Jacobian* jacobians = nullptr,
         const IkOptions& options = {}) const {
    const detail::CosineLimits& limits = options.within_limits ? limited_ : unlimited_;
    if (!fit_into(limits, lock, value)) return 0;
    if (is_stock_ && has_closed_form(lock)) {
      const int count =
          model_.loops->solve_pose(model_.mount, limits, pose, lock, value, q, jacobians);
      if (count >= 0) return count;
    }
    return ik_with_care(pose, lock, value, q, jacobians, limits, options.seed);
  }

  /// For a calibrated arm, what lets ik_on() solve one pose for many values at little more cost.
  detail::Trace trace(const Pose& pose) const {
    return calibrated_->traced(on_stock_base(pose), settings_.limits);
  }
  int ik_on(const detail::Trace& trace, Lock lock, double value, Joints* q) const {
    Solutions found;
    if (!fit_into(limited_, lock, value)) return 0;
    if (!calibrated_->solve_locked(trace, settings_.limits, lock, value, nullptr, found)) {
      return kSwivelUndefined;
    }
    return std::copy(found.begin(), found.end(), q) - q;
  }

  /// Solves some vectors of lanes() rows with q4, q6 or q7 locked, if has_rows(); see batch.hpp.
  unsigned solve_rows(const detail::Rows& rows, Lock lock, double* out, int vectors = 1) const {
    return model_.loops->solve_rows(model_.mount, limited_, rows, vectors * lanes(), lock, out);
  }
  bool has_rows() const { return is_stock_; }
  int lanes() const { return model_.loops->lanes; }

  /// The solution nearest the seed, over the whole redundancy.
  Nearest nearest(const Pose& pose, const Query& query) const {
    detail::Metric metric = {query.seed, query.weights};
    const double largest = *std::max_element(query.weights.begin(), query.weights.end());
    for (double& weight : metric.weights) weight /= largest;
    const Pose target = on_stock_base(pose);
    if (calibrated_) {
      return nearest_by(
          query, [&] { return calibrated_->overreach_of(target); }, 0,
          [&](const Limits& limits) { return calibrated_->nearest(target, limits, metric); });
    }
    const detail::Orbit orbit = detail::orbit_of(model_.mount, target);
    const double beyond = overreach(orbit), snap = model_.mount.snap;
    return nearest_by(
        query, [&] { return beyond; }, snap,
        [&](const Limits& limits) {
          return beyond <= snap ? find_nearest(model_, orbit, target, limits, metric)
                                : detail::Best();
        });
  }

  SelfMotion self_motion(const Pose& pose) const { return within(pose, settings_.limits); }

  /// The part that the query's limits and max_step allow.
  SelfMotion self_motion(const Pose& pose, const Query& query) const {
    return within(pose, reachable_from(query));
  }

  /// The arm's limits, narrowed by the query's own and by its max_step.
  Limits reachable_from(const Query& query) const {
    Limits limits = narrowed(query);
    for (int j = 0; j < kJoints; ++j) limits.narrow(j, query.seed[j], query.max_step[j]);
    return limits;
  }

 private:
  void take_origins(const Origins& origins) {
    bool is_calibrated = false;
    for (int j = 0; j < kJoints; ++j) {
      if (!is_near_stock(j, origins[j])) {
        throw std::invalid_argument("joint " + std::to_string(j + 1) + " is far from a Franka's");
      }
      is_calibrated |= j > 0 && !is_stock(j, origins[j]);
      is_stock_ &= is_stock(j, origins[j]);
    }
    link0_in_stock_base_ = product(stock_origin(0), inverse(origins[0]));
    if (is_calibrated) calibrated_.emplace(model_, origins);
  }

  /// The pose in the frame where a stock arm with the same joint 1 has its link0.
  Pose on_stock_base(const Pose& pose) const {
    return is_stock_ ? pose : product(link0_in_stock_base_, pose);
  }

  __attribute__((noinline)) detail::Chain chain_in_link0(const Joints& q) const {
    return chain_of(*model_.loops, *settings_.origins, q);
  }

  SelfMotion within(const Pose& pose, const Limits& limits) const {
    const Pose target = on_stock_base(pose);
    return calibrated_ ? calibrated_->self_motion(target, limits)
                       : SelfMotion(model_, target, limits);
  }

  /// Searches the query's range, and on failure finds out why.
  template <class Overreach, class Search>
  Nearest nearest_by(const Query& query, const Overreach& overreach, double allowance,
                     const Search& search) const {
    const unsigned dropped_before = dropped_looks;
    if (const detail::Best best = search(reachable_from(query)); best.found()) {
      return {Status::solved, best.q, 0};
    }
    if (dropped_looks != dropped_before) return Nearest::none(Status::gave_up);
    const bool stepped =
        *std::min_element(query.max_step.begin(), query.max_step.end()) < kInfinity;
    if (stepped && search(narrowed(query)).found()) return Nearest::none(Status::max_step);
    const double beyond = overreach();
    return beyond <= allowance ? Nearest::none(Status::joint_limits)
                               : Nearest::none(Status::out_of_reach, beyond);
  }

  /// Turns a locked joint's value into its range. False if no whole number of turns does that.
  static bool fit_into(const detail::CosineLimits& limits, Lock lock, double& value) {
    if (lock == Lock::swivel) return true;
    const int joint = static_cast<int>(lock);
    const double lower = limits.limits.lower[joint], upper = limits.limits.upper[joint];
    if (value >= lower && value <= upper) return true;
    const double turned = detail::scalar::wrapped_about(value, limits.middle[joint]);
    value = std::clamp(turned, lower, upper);
    return std::abs(value - turned) <= kLimitTolerance;
  }

  static detail::Mount mount_for(const Settings& settings) {
    const detail::Frame tip = detail::scalar::frame_of(settings.tip_in_flange);
    const detail::Vector to_o7 = difference({0, 0, -kFlangeOffset}, tip.origin);
    const auto row = [&](const detail::Vector& axis) {
      return std::array<double, 4>{axis.x, axis.y, axis.z, dot(axis, to_o7)};
    };
    detail::Mount mount = {{}, settings.tip_in_flange, std::max(settings.sing_tol, kExact / 2)};
    const std::array<double, 4> rows[] = {row(tip.x), row(tip.y), row(tip.z)};
    std::memcpy(mount.wrist_in_tip.m, rows, sizeof rows);
    return mount;
  }

  static detail::CosineLimits cosine_limits(const Limits& limits) {
    detail::CosineLimits result = {limits, {}, {}, {}, {}, {}, {}, 0};
    for (int j = 0; j < kJoints; ++j) {
      const double half = limits.half_width(j);
      result.middle[j] = limits.middle(j);
      result.half_width[j] = half;
      result.middle_cos[j] = std::cos(result.middle[j]);
      result.middle_sin[j] = std::sin(result.middle[j]);
      result.inside[j] = half >= kPi - 1e-15 ? -2 : std::cos(std::max(half - 1e-9, 0.0)) + 1e-10;
      result.outside[j] = std::cos(std::min(half + kPolishRange, kPi)) - 1e-10;
      result.passes_half_turn |= (limits.lower[j] < -kPi || limits.upper[j] > kPi) << j;
    }
    return result;
  }

  __attribute__((noinline)) int ik_with_care(const Pose& pose, Lock lock, double value, Joints* q,
                                             Jacobian* jacobians,
                                             const detail::CosineLimits& cosine_limits,
                                             const Joints* seed) const {
    const Limits& limits = cosine_limits.limits;
    const Pose target = on_stock_base(pose);
    Solutions found;
    bool is_defined = true;
    if (calibrated_) {
      const Limits held = detail::CalibratedArm::held(limits, lock, value);
      is_defined = calibrated_->solve_locked(calibrated_->traced(target, held), limits, lock, value,
                                             seed, found);
    } else if (!solve_if_ordinary(target, lock, value, cosine_limits, found)) {
      is_defined = detail::LockedSolver(model_, limits, target, lock, value, seed).solve(found);
    }
    if (!is_defined) return kSwivelUndefined;
    for (int i = 0; i < found.size(); ++i) {
      if (q) q[i] = found[i];
      if (jacobians) jacobians[i] = jacobian(found[i]);
    }
    return found.size();
  }

  bool solve_if_ordinary(const Pose& target, Lock lock, double value,
                         const detail::CosineLimits& limits, Solutions& found) const {
    if (lock <= Lock::q3 || lock == Lock::swivel) {
      return detail::GaugedSolver(model_, limits.limits, lock, value).solve(target, found);
    }
    // A stock arm on its own base has tried the closed form already.
    if (is_stock_ || !has_closed_form(lock)) return false;
    const int count =
        model_.loops->solve_pose(model_.mount, limits, target, lock, value, found.begin(), nullptr);
    found.resize(std::max(count, 0));
    return count >= 0;
  }

  Limits narrowed(const Query& query) const {
    Limits limits = settings_.limits;
    for (int j = 0; j < kJoints; ++j) {
      limits.lower[j] = std::max(limits.lower[j], query.lower[j]);
      limits.upper[j] = std::min(limits.upper[j], query.upper[j]);
    }
    return limits;
  }

  Settings settings_;
  detail::Model model_;
  detail::CosineLimits limited_, unlimited_;
  bool is_stock_ = true;
  Pose link0_in_stock_base_;
  std::optional<detail::CalibratedArm> calibrated_;
};

}  // namespace geofik
