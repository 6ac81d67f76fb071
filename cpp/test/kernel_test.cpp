// The kernel without Python, for the sanitizers. The argument is the number of poses per test.
#include <cstdio>
#include <cstdlib>
#include <geofik/geofik.hpp>
#include <random>

#pragma GCC diagnostic ignored "-Wpsabi"

// The eight-lane loops without AVX-512, so that they are tested on any processor.
namespace geofik::detail::wide {
constexpr int kLanes = 8;
using Lanes = double __attribute__((vector_size(64)));
inline Lanes square_root(Lanes x) {
  for (int i = 0; i < kLanes; ++i) x[i] = std::sqrt(x[i]);
  return x;
}
inline unsigned lane_bits(decltype(Lanes{} < Lanes{}) mask) {
  unsigned bits = 0;
  for (int i = 0; i < kLanes; ++i) bits |= (mask[i] & 1) << i;
  return bits;
}
inline Lanes minimum(Lanes a, Lanes b) { return a < b ? a : b; }
inline Lanes maximum(Lanes a, Lanes b) { return a > b ? a : b; }
inline Lanes shifted(Lanes a, Lanes b) {
  return Lanes{a[1], a[2], a[3], a[4], a[5], a[6], a[7], b[0]};
}
// clang-format off
#include <geofik/lanes/transpose.inl>
#include <geofik/lanes/all.inl>
// clang-format on
const Loops kWithPortable = {kLoops, portable_loops(), portable_loops(), "wide"};
}  // namespace geofik::detail::wide

namespace {

using namespace geofik;

std::atomic<long> allocations = 0;
int failures = 0;

#define CHECK(condition) \
  ((condition) ? void() : void(failures += std::printf("line %d: %s\n", __LINE__, #condition) > 0))

const Settings kPanda = {{{-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973},
                          {2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973}},
                         {}};

std::mt19937_64 generator(1);

/// With `hard`, about a third of the joints are on a limit or a multiple of a quarter turn.
Joints draw(bool hard) {
  Joints q;
  for (int j = 0; j < kJoints; ++j) {
    const double lower = kPanda.limits.lower[j], upper = kPanda.limits.upper[j];
    q[j] = lower + (upper - lower) * std::ldexp(generator() >> 11, -53);
    if (hard && generator() % 3 == 0) q[j] = std::round(q[j] / (kPi / 2)) * (kPi / 2);
  }
  return kPanda.limits.clamp(q);
}

bool solves(const Solver& solver, const Joints& q, const Pose& pose) {
  return kPanda.limits.clamp(q) == q && pose_error(solver.fk(q), pose) < 1e-9;
}

void test_elementary_functions() {
  for (double angle = -7; angle < 7; angle += 1e-3) {
    const detail::Turn turn = detail::scalar::turn_of(angle);
    CHECK(std::hypot(turn.c - std::cos(angle), turn.s - std::sin(angle)) < 5e-16);
    CHECK(std::abs(angle_of(turn, half_tangent(turn, 1)) - std::atan2(turn.s, turn.c)) < 2e-15);
  }
}

void test_solves_allocate_nothing(const Solver& solver, bool hard) {
  const Joints source = draw(hard);
  const Pose pose = solver.fk(source);
  const long before = allocations;
  for (int lock = 0; lock < 8; ++lock) {
    const std::optional<double> value = lock < kJoints ? source[lock] : solver.swivel(source);
    Joints q[max_solutions(Lock::swivel)];
    Jacobians jacobians;
    const int count = solver.ik(pose, Lock(lock), value.value_or(0), q, jacobians.data());
    CHECK(value ? count > 0 : count == kSwivelUndefined);
    for (int i = 0; i < count; ++i) {
      CHECK(solves(solver, q[i], pose));
      CHECK(largest_difference(solver.angles_from_jacobian(jacobians[i], pose), q[i]) < 1e-9);
    }
  }
  CHECK(solves(solver, solver.nearest(pose, {draw(false)}).q, pose));
  CHECK(allocations == before);
}

void test_candidates_cover_the_self_motion(const Solver& solver, bool hard) {
  const Joints source = draw(hard);
  const Pose pose = solver.fk(source);
  const long before = allocations;
  Candidates candidates(solver, pose, {draw(false)}, 0.1);
  double closest = kInfinity;
  while (const std::optional<Joints> q = candidates.next()) {
    CHECK(solves(solver, *q, pose));
    closest = std::min(closest, largest_difference(*q, source));
  }
  CHECK(closest < 0.1);
  CHECK(allocations > before);  // so the counter does work
}

void test_batches_match_single_solves(const Solver& solver, std::size_t count) {
  std::vector<double> matrices(16 * count), seeds, out(56 * count), nearest(7 * count);
  std::vector<Pose> poses;
  for (std::size_t row = 0; row < count; ++row) {
    const Joints q = draw(row % 5 == 0);
    poses.push_back(solver.fk(q));
    write_pose(poses.back(), &matrices[16 * row]);
    seeds.insert(seeds.end(), q.begin(), q.end());
  }
  for (const Lock lock : {Lock::q4, Lock::q6, Lock::q7}) {
    const Rows rows = {matrices.data(), 16, seeds.data() + static_cast<int>(lock), 7};
    CHECK(!ik_batch(solver, rows, count, lock, out.data(), 2));
    for (std::size_t row = 0; row < count; ++row) {
      Joints q[8];
      const int found = solver.ik(poses[row], lock, rows.values[7 * row], q);
      for (int i = 0; i < 56; ++i) {
        const double entry = out[56 * row + i];
        CHECK(i / 7 < found ? std::abs(entry - q[i / 7][i % 7]) < 1e-9 : std::isnan(entry));
      }
    }
  }
  std::vector<double> tips(16 * count), jacobians(42 * count);
  fk_batch(solver, seeds.data(), count, tips.data());
  jacobian_batch(solver, seeds.data(), count, jacobians.data());
  for (std::size_t row = 0; row < count; ++row) {
    Joints q;
    std::copy_n(&seeds[7 * row], 7, q.begin());
    const Jacobian single = solver.jacobian(q);
    for (int i = 0; i < 16; ++i)
      CHECK(std::abs(tips[16 * row + i] - matrices[16 * row + i]) < 1e-14);
    for (int i = 0; i < 42; ++i) CHECK(std::abs(jacobians[42 * row + i] - single[i]) < 1e-14);
  }
  const Rows rows = {matrices.data(), 16, seeds.data(), 7};
  CHECK(!nearest_batch(solver, rows, count, {}, nearest.data(), 2) && nearest == seeds);
  matrices[16 * (count - 2)] = kNaN;
  CHECK(nearest_batch(solver, rows, count, {}, nearest.data(), 2) == count - 2);
}

/// The quick way for ordinary poses gives what the careful one does, or else declines.
void test_the_gauge_loses_no_root(const Solver& solver, int poses) {
  int answered = 0;
  for (int i = 0; i < poses; ++i) {
    const Joints source = draw(i % 4 == 3), other = draw(false);
    const Pose pose = solver.fk(source);
    for (const Lock lock : {Lock::q1, Lock::q2, Lock::q3, Lock::swivel}) {
      const Joints& giver = i % 2 ? source : other;
      const double value =
          lock == Lock::swivel ? solver.swivel(giver).value_or(0) : giver[static_cast<int>(lock)];
      Solutions quick, careful;
      if (!detail::GaugedSolver(solver.model(), kPanda.limits, lock, value).solve(pose, quick))
        continue;
      ++answered;
      detail::LockedSolver(solver.model(), kPanda.limits, pose, lock, value, nullptr)
          .solve(careful);
      CHECK(quick.size() == careful.size());
      for (int k = 0; k < std::min(quick.size(), careful.size()); ++k) {
        CHECK(largest_difference(quick[k], careful[k]) < kSameSolution);
      }
    }
  }
  CHECK(answered > 3 * poses);
}

/// C++ callers may skip read_pose(); nonsense must still end, and touch no foreign memory.
void test_nonsense_is_harmless(const Solver& solver) {
  for (const double nonsense : {kNaN, kInfinity, 1e300, 0.0}) {
    for (int entry = 0; entry < 12; ++entry) {
      Pose pose = solver.fk(draw(false));
      pose.m[entry / 4][entry % 4] = nonsense;
      Joints q[max_solutions(Lock::swivel)];
      for (int lock = 0; lock < 8; ++lock)
        CHECK(solver.ik(pose, Lock(lock), 0, q) <= max_solutions(Lock(lock)));
      const bool solved = solver.nearest(pose, {draw(false)}).status == Status::solved;
      CHECK(nonsense == 0 || (!solved && solver.self_motion(pose).empty()));
    }
  }
}

void test_a_calibrated_arm(int poses) {
  Settings settings = kPanda;
  Origins& origins = settings.origins.emplace();
  for (int j = 0; j < kJoints; ++j) {
    origins[j] = stock_origin(j);
    origins[j].m[j % 3][3] += 0.003;
  }
  const Solver solver(settings);
  for (int i = 0; i < poses; ++i) {
    const Joints source = draw(false);
    const Pose pose = solver.fk(source);
    CHECK(solves(solver, solver.nearest(pose, {draw(true)}).q, pose));
    for (const Joints& q : solver.self_motion(pose).sample(9)) CHECK(solves(solver, q, pose));
    Joints q[max_solutions(Lock::swivel)];
    const int joint = i % kJoints;
    CHECK(solver.ik(pose, Lock(joint), source[joint], q) > 0 && solves(solver, q[0], pose));
  }
  test_nonsense_is_harmless(solver);
}

}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

int main(int count, char** arguments) {
  const int poses = count > 1 ? std::atoi(arguments[1]) : 200;
  test_elementary_functions();
  std::vector<const detail::Loops*> builds = {&detail::wide::kWithPortable};
  for (const detail::Loops& loops : detail::available_loops()) builds.push_back(&loops);
  for (const detail::Loops* loops : builds) {
    const Solver solver(kPanda, *loops);
    for (int i = 0; i < poses; ++i) test_solves_allocate_nothing(solver, i % 2);
    for (int i = 0; i < poses / 4; ++i) test_candidates_cover_the_self_motion(solver, i % 2);
    test_batches_match_single_solves(solver, poses + 3);
    test_nonsense_is_harmless(solver);
    std::printf("%s: %d failures so far\n", loops->name, failures);
  }
  test_a_calibrated_arm(poses / 4);
  for (const detail::Loops* loops : builds)
    test_the_gauge_loses_no_root(Solver(kPanda, *loops), poses);
  return failures != 0;
}
