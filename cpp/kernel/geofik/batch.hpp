// Many poses in one call, on several threads.
#pragma once

#include <atomic>
#include <system_error>
#include <thread>

#include "goal.hpp"

namespace geofik {

/// The first row that could not be read or has no swivel angle; empty if all went well.
using BadRow = std::optional<std::size_t>;

namespace detail {

/// Runs work(first, last) over [0, count) in chunks, until one reports a bad row.
template <class Work>
BadRow in_chunks(std::size_t count, std::size_t chunk, std::size_t threads, const Work& work) {
  std::atomic<std::size_t> next = 0, first_bad = count;
  const auto run = [&] {
    for (std::size_t first; (first = next.fetch_add(chunk)) < first_bad;) {
      const BadRow bad = work(first, std::min(first + chunk, count));
      std::size_t known = first_bad;
      while (bad && *bad < known && !first_bad.compare_exchange_weak(known, *bad)) {
      }
    }
  };
  std::atomic<unsigned> dropped_by_workers = 0;
  const auto assist = [&] {
    run();
    dropped_by_workers += dropped_looks;
  };
  std::vector<std::thread> workers;
  const std::size_t wanted = std::min(threads, count / chunk);
  workers.reserve(wanted);
  try {
    while (workers.size() + 1 < wanted) workers.emplace_back(assist);
  } catch (const std::system_error&) {
    // The threads that did start share all the work.
  }
  run();
  for (std::thread& worker : workers) worker.join();
  dropped_looks += dropped_by_workers;
  return first_bad < count ? BadRow(first_bad) : std::nullopt;
}

inline Rows from_row(const Rows& rows, std::size_t row) {
  return {rows.poses + row * rows.pose_stride, rows.pose_stride,
          rows.values + row * rows.value_stride, rows.value_stride};
}

/// `shared` is the trace of the pose, if the arm is calibrated and all rows have that one.
inline bool solve_one_row(const Solver& solver, const Rows& row, Lock lock, double* out,
                          const std::optional<Trace>& shared = std::nullopt) {
  Pose pose;
  if (read_pose(row.poses, pose) != PoseFault::none) return false;
  Joints q[max_solutions(Lock::swivel)];
  const int count =
      shared ? solver.ik_on(*shared, lock, *row.values, q) : solver.ik(pose, lock, *row.values, q);
  if (count == kSwivelUndefined) return false;
  std::memcpy(out, q, count * sizeof(Joints));
  std::fill(out + count * kJoints, out + max_solutions(lock) * kJoints, kNaN);
  return true;
}

inline void forward_batch(const Solver& solver, const double* q, std::size_t count,
                          bool as_jacobians, double* out) {
  if (count == 1) {  // A vector with one lane in use would be slower.
    Joints one;
    std::copy_n(q, kJoints, one.begin());
    if (!as_jacobians) return write_pose(solver.fk(one), out);
    const Jacobian jacobian = solver.jacobian(one);
    std::copy(jacobian.begin(), jacobian.end(), out);
    return;
  }
  const Model& model = solver.model();
  const Origins* origins = solver.has_rows() ? nullptr : &*solver.settings().origins;
  const auto run = [&](const double* angles, std::size_t rows, double* results) {
    model.loops->forward_rows(model.mount, origins, angles, rows, as_jacobians, results);
  };
  const std::size_t rest = count % solver.lanes(), together = count - rest;
  const std::size_t row_size = as_jacobians ? 6 * kJoints : 16;
  run(q, together, out);
  if (!rest) return;
  double angles[kMaxLanes * kJoints] = {}, results[kMaxLanes * 6 * kJoints];
  std::copy_n(q + together * kJoints, rest * kJoints, angles);
  run(angles, solver.lanes(), results);
  std::copy_n(results, rest * row_size, out + together * row_size);
}

}  // namespace detail

/// 4x4 matrices, and locked values or seeds. Strides count doubles; 0 repeats the first item.
using Rows = detail::Rows;

/// Fills `out` with the tip's 4x4 matrix for each of `count` configurations.
inline void fk_batch(const Solver& solver, const double* q, std::size_t count, double* out) {
  detail::forward_batch(solver, q, count, false, out);
}

/// Fills `out` with a Jacobian for each of `count` configurations.
inline void jacobian_batch(const Solver& solver, const double* q, std::size_t count, double* out) {
  detail::forward_batch(solver, q, count, true, out);
}

/// Fills `out` with max_solutions(lock) x 7 values per row, padded with NaN.
inline BadRow ik_batch(const Solver& solver, const Rows& rows, std::size_t count, Lock lock,
                       double* out, std::size_t threads = 1) {
  const std::size_t row_size = max_solutions(lock) * kJoints, lanes = solver.lanes();
  const bool closed = has_closed_form(lock) && solver.has_rows();
  std::optional<detail::Trace> shared;
  if (Pose pose; solver.is_calibrated() && count > 1 && rows.pose_stride == 0 &&
                 read_pose(rows.poses, pose) == PoseFault::none) {
    shared = solver.trace(pose);
  }
  const auto work = [&](std::size_t first, std::size_t last) -> BadRow {
    for (std::size_t row = first; row < last;) {
      const int vectors =
          closed ? std::min<std::size_t>(last - row, detail::kBlockRows) / lanes : 0;
      unsigned singly =
          vectors ? solver.solve_rows(from_row(rows, row), lock, out + row * row_size, vectors) : 1;
      for (; singly; singly &= singly - 1) {
        const std::size_t one = row + __builtin_ctz(singly);
        if (!solve_one_row(solver, from_row(rows, one), lock, out + one * row_size, shared)) {
          return one;
        }
      }
      row += vectors ? vectors * lanes : 1;
    }
    return std::nullopt;
  };
  // A chunk is about a quarter of a millisecond: long enough to be worth a thread.
  return detail::in_chunks(count, closed ? 4096 : 32, threads, work);
}

/// Fills `out` with 7 values per row, NaN where there is no solution. The rows' values are the
/// seeds; `query` gives everything else.
inline BadRow nearest_batch(const Solver& solver, const Rows& rows, std::size_t count,
                            const Query& query, double* out, std::size_t threads = 1,
                            const Freedom& freedom = {}, const Obstruction* obstruction = nullptr) {
  const auto work = [&](std::size_t first, std::size_t last) -> BadRow {
    Query own = query;
    for (std::size_t row = first; row < last; ++row) {
      const Rows one = from_row(rows, row);
      Pose pose;
      if (read_pose(one.poses, pose) != PoseFault::none) return row;
      std::copy_n(one.values, kJoints, own.seed.begin());
      const Nearest found = nearest_for(solver, pose, own, freedom, obstruction);
      std::copy_n(found.q.begin(), kJoints, out + row * kJoints);
    }
    return std::nullopt;
  };
  return detail::in_chunks(count, 64, threads, work);
}

}  // namespace geofik
