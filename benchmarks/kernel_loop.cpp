// The kernel's time per call from C++, for every instruction set. Build it with
// g++ -std=c++17 -O3 -fno-math-errno -Icpp/kernel benchmarks/kernel_loop.cpp
#include <chrono>
#include <cstdio>
#include <geofik/geofik.hpp>
#include <random>

namespace {

using namespace geofik;

constexpr int kPoses = 2000;

/// Prints the median over 21 passes of the time per pose, in microseconds.
template <class Pass>
void report(const char* work, const Pass& pass) {
  std::array<double, 21> times;
  for (double& time : times) {
    const auto start = std::chrono::steady_clock::now();
    pass();
    time =
        std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count();
  }
  std::sort(times.begin(), times.end());
  std::printf("  %-28s %7.3f us\n", work, times[times.size() / 2] / kPoses);
}

}  // namespace

int main() {
  Settings panda;
  panda.limits = {{-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973},
                  {2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973}};
  std::mt19937_64 generator(0);
  std::vector<Joints> sources(kPoses), close_seeds(kPoses);
  for (int i = 0; i < kPoses; ++i) {
    for (int j = 0; j < kJoints; ++j) {
      using Uniform = std::uniform_real_distribution<double>;
      sources[i][j] = Uniform(panda.limits.lower[j], panda.limits.upper[j])(generator);
      close_seeds[i][j] = sources[i][j] + Uniform(-0.01, 0.01)(generator);
    }
  }
  for (const detail::Loops& loops : detail::available_loops()) {
    const Solver solver(panda, loops);
    std::vector<Pose> poses;
    std::vector<double> matrices(16 * kPoses), out(56 * kPoses), q7;
    for (int i = 0; i < kPoses; ++i) {
      poses.push_back(solver.fk(sources[i]));
      write_pose(poses[i], &matrices[16 * i]);
      q7.push_back(sources[i][6]);
    }
    Joints q[max_solutions(Lock::q1)];
    Jacobians jacobians;
    const auto each = [&](const char* work, const auto& solve) {
      report(work, [&] {
        for (int i = 0; i < kPoses; ++i) out[i] = solve(i);
      });
    };
    std::printf("%s\n", loops.name);
    each("q7, angles", [&](int i) { return solver.ik(poses[i], Lock::q7, q7[i], q); });
    each("q7, Jacobians only",
         [&](int i) { return solver.ik(poses[i], Lock::q7, q7[i], nullptr, jacobians.data()); });
    report("q7, batch", [&] {
      ik_batch(solver, {matrices.data(), 16, q7.data(), 1}, kPoses, Lock::q7, out.data());
    });
    each("q1, angles", [&](int i) { return solver.ik(poses[i], Lock::q1, sources[i][0], q); });
    report("fk, batch", [&] { fk_batch(solver, sources[0].data(), kPoses, out.data()); });
    each("nearest, random seed",
         [&](int i) { return solver.nearest(poses[i], {sources[kPoses - 1 - i]}).q[0]; });
    each("nearest, seed within 0.01",
         [&](int i) { return solver.nearest(poses[i], {close_seeds[i]}).q[0]; });
  }
}
