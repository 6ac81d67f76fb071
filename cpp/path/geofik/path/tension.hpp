// The inner loops of pulling a path taut. motion/path/smoothing.py sets the weights.
#pragma once

#include "springs.hpp"

namespace geofik::path {

/// The direction of the self-motion; zero where there is no single one.
inline Joints tangent_of(const Jacobian& jacobian) {
  const detail::LinearSolution solution = detail::solve_linear(jacobian, {});
  return solution.manipulability > 1e-12 ? solution.tangent : Joints{};
}

/// A symmetric positive definite system with five bands.
class BandedSystem {
 public:
  struct Row {
    double bands[3];  // the diagonal, and the two entries to its right
    double right;
  };

  explicit BandedSystem(std::size_t size) : rows_(size + 2) {}

  Row& operator[](std::size_t row) { return rows_[row]; }

  std::vector<double> solve() {
    constexpr double kRidge = 1e-12;  // keeps the pivots above their round-off
    const std::size_t size = rows_.size() - 2;
    for (Row& row : rows_) row.bands[0] *= 1 + kRidge;
    for (std::size_t i = 0; i < size; ++i) {
      const Row& row = rows_[i];
      for (int below = 1; below < 3; ++below) {
        const double factor = row.bands[below] / row.bands[0];
        for (int k = below; k < 3; ++k) rows_[i + below].bands[k - below] -= factor * row.bands[k];
        rows_[i + below].right -= factor * row.right;
      }
    }
    std::vector<double> x(size + 2);
    for (std::size_t i = size; i--;) {
      const Row& row = rows_[i];
      x[i] = (row.right - row.bands[1] * x[i + 1] - row.bands[2] * x[i + 2]) / row.bands[0];
    }
    x.resize(size);
    return x;
  }

 private:
  std::vector<Row> rows_;
};

/// A cost of a path of N waypoints: weighted squares of its steps and bends, and springs.
struct Tension {
  /// Springs, and their weight at each of the first so many waypoints.
  struct Pull {
    Springs springs;
    std::vector<double> weights;
  };

  std::vector<double> step_weights;  // N - 1
  std::vector<Limits> step_walls;    // N - 1
  double wall_stiffness;
  std::vector<double> bend_weights;  // N - 2
  std::vector<Pull> pulls;

  /// How far along its tangent each waypoint goes in a damped Gauss-Newton step.
  std::vector<double> slides(const std::vector<Joints>& q, const std::vector<Joints>& tangents,
                             const std::vector<double>& damping) const {
    BandedSystem system(q.size());
    // Adds the square of a residual that waypoints from `first` on enter with the given factors.
    const auto add = [&](std::size_t first, std::initializer_list<double> factors,
                         const Joints& residual, double weight, bool is_wall) {
      const double* factor = factors.begin();
      for (std::size_t a = 0; a < factors.size(); ++a) {
        Joints way = moved({}, weight * factor[a], tangents[first + a]);
        for (int j = 0; is_wall && j < kJoints; ++j) way[j] *= residual[j] != 0;
        BandedSystem::Row& row = system[first + a];
        row.right -= inner_product(way, residual);
        for (std::size_t b = a; b < factors.size(); ++b) {
          row.bands[b - a] += factor[b] * inner_product(way, tangents[first + b]);
        }
      }
    };
    for (std::size_t i = 0; i < q.size(); ++i) {
      system[i].bands[0] += damping[i];
      for (const Pull& pull : pulls) {
        if (i >= pull.weights.size()) continue;
        for (const Spring& spring : pull.springs) {
          add(i, {1}, beyond(spring.range, q[i]), pull.weights[i] * spring.weight, true);
        }
      }
      if (i + 1 == q.size()) break;
      const Joints step = moved(q[i + 1], -1, q[i]);
      add(i, {-1, 1}, step, step_weights[i], false);
      add(i, {-1, 1}, beyond(step_walls[i], step), step_weights[i] * wall_stiffness, true);
      if (i) add(i - 1, {1, -2, 1}, bend(q[i - 1], q[i], q[i + 1]), bend_weights[i - 1], false);
    }
    return system.solve();
  }

  /// The cheapest mix of two paths of at least two waypoints. A choice for successive waypoints is
  /// a binary number, and `forbidden` flags the four of each step.
  std::vector<Joints> merged(const std::array<const std::vector<Joints>*, 2>& paths,
                             const std::vector<std::array<double, 4>>& forbidden) const {
    const std::size_t count = paths[0]->size();
    const auto at = [&](std::size_t i, int choice) -> const Joints& {
      return (*paths[choice & 1])[i];
    };
    std::array<double, 4> best = {};  // by the choices for the last two waypoints
    std::vector<std::array<bool, 4>> earlier(count);
    for (std::size_t i = 1; i < count; ++i) {
      const double on_arrival[] = {of_waypoint(i, at(i, 0)), of_waypoint(i, at(i, 1))};
      std::array<double, 4> next;
      for (int pair = 0; pair < 4; ++pair) {
        const Joints &from = at(i - 1, pair >> 1), &to = at(i, pair);
        double ways[2];
        for (const int first : {0, 1}) {
          ways[first] = i == 1 ? of_waypoint(0, from)
                               : best[2 * first + (pair >> 1)] +
                                     bend_weights[i - 2] * square(bend(at(i - 2, first), from, to));
        }
        earlier[i][pair] = ways[1] < ways[0];
        next[pair] = forbidden[i - 1][pair]
                         ? kInfinity
                         : std::min(ways[0], ways[1]) + of_step(i - 1, moved(to, -1, from)) +
                               on_arrival[pair & 1];
      }
      best = next;
    }
    std::vector<Joints> mix(count);
    int pair = std::min_element(best.begin(), best.end()) - best.begin();
    for (std::size_t i = count; i--; pair = 2 * earlier[i][pair] + (pair >> 1))
      mix[i] = at(i, pair);
    return mix;
  }

 private:
  static double square(const Joints& x) { return inner_product(x, x); }

  static Joints bend(const Joints& before, const Joints& q, const Joints& after) {
    return moved(moved(before, -2, q), 1, after);
  }

  double of_step(std::size_t i, const Joints& step) const {
    return step_weights[i] * (square(step) + wall_stiffness * square(beyond(step_walls[i], step)));
  }

  double of_waypoint(std::size_t i, const Joints& q) const {
    double cost = 0;
    for (const Pull& pull : pulls) {
      if (i < pull.weights.size()) cost += pull.weights[i] * cost_of(pull.springs, q);
    }
    return cost;
  }
};

}  // namespace geofik::path
