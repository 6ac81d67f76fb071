// Finds the configurations that lie in a box or near it.
#pragma once

#include <geofik/types.hpp>
#include <vector>

namespace geofik::path {

class BoxSearch {
 public:
  struct Hit {
    int index;
    double excess;  // how far outside the box it is in its furthest joint; negative inside
  };

  /// There is at least one point.
  explicit BoxSearch(const std::vector<Joints>& points)
      : key_(most_varied(points)), excess_(points.size()) {
    std::vector<std::pair<double, int>> sorted(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) sorted[i] = {points[i][key_], i};
    std::sort(sorted.begin(), sorted.end());
    for (const auto& entry : sorted) indices_.push_back(entry.second);
    for (int j = 0; j < kJoints; ++j) {
      columns_[j].resize(points.size());
      for (std::size_t i = 0; i < points.size(); ++i) columns_[j][i] = points[indices_[i]][j];
    }
  }

  /// The hits hold until the next call. The loops have no branches, which would be hard to predict.
  const std::vector<Hit>& near(const Limits& box, double margin) {
    const std::size_t first = count_below(box.lower[key_] - margin - 1e-12);
    const std::size_t last = count_below(box.upper[key_] + margin + 1e-12);
    double* __restrict excess = excess_.data();
    for (std::size_t i = first; i < last; ++i) {
      double most = -kInfinity;
      for (int j = 0; j < kJoints; ++j) {
        most =
            std::max(most, std::max(box.lower[j] - columns_[j][i], columns_[j][i] - box.upper[j]));
      }
      excess[i] = most;
    }
    hits_.resize(last - first);
    std::size_t count = 0;
    for (std::size_t i = first; i < last; ++i) {
      hits_[count] = {indices_[i], excess[i]};
      count += excess[i] <= margin;
    }
    hits_.resize(count);
    return hits_;
  }

 private:
  /// Sorted by this joint, the fewest points are in a box's range.
  static int most_varied(const std::vector<Joints>& points) {
    Joints travel = {};
    for (std::size_t i = 1; i < points.size(); ++i) {
      for (int j = 0; j < kJoints; ++j) travel[j] += std::abs(points[i][j] - points[i - 1][j]);
    }
    return std::max_element(travel.begin(), travel.end()) - travel.begin();
  }

  std::size_t count_below(double value) const {
    const std::vector<double>& keys = columns_[key_];
    std::size_t first = 0;
    for (std::size_t left = keys.size(); left > 1; left -= left / 2) {
      first += keys[first + left / 2] < value ? left / 2 : 0;
    }
    return first + (keys[first] < value);
  }

  int key_;
  std::vector<int> indices_;
  std::vector<double> columns_[kJoints], excess_;
  std::vector<Hit> hits_;
};

}  // namespace geofik::path
