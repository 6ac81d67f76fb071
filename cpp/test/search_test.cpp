// The MoveIt plugin's search and approximate step, with no MoveIt present.

#include <cstdio>
#include <geofik/search.hpp>
#include <random>

using namespace geofik;

namespace {

int failures = 0;
#define CHECK(condition) \
  ((condition) ? 0 : (++failures, std::printf("line %d: %s\n", __LINE__, #condition)))

const Limits kPanda = {{-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973},
                       {2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973}};
const Joints kReady = {0, -kPi / 4, 0, -3 * kPi / 4, 0, kPi / 2, kPi / 4};
const Joints kGoal = {0.3, -0.4, 0.2, -2.0, 0.3, 1.8, 0.6};
constexpr double kStep = 0.1;
const Solver solver({kPanda, Pose(), 1.0, 0.25});

Joints random_joints() {
  static std::mt19937 engine;
  Joints q;
  for (int j = 0; j < kJoints; ++j) {
    q[j] = std::uniform_real_distribution(kPanda.lower[j], kPanda.upper[j])(engine);
  }
  return q;
}

Request request_for(const Pose& pose, const Joints& seed) {
  Request request;
  request.pose = pose;
  request.query.seed = seed;
  return request;
}

bool solves(const Joints& q, const Pose& pose) {
  return kPanda.clamp(q) == q && pose_error(solver.fk(q), pose) < 1e-9;
}

double distance(const Pose& a, const Pose& b) {
  double sum = 0;
  for (int i = 0; i < 12; ++i) {
    sum += std::pow(a.m[i / 4][i % 4] - b.m[i / 4][i % 4], 2) * (i % 4 == 3 ? 1.0 : 0.5);
  }
  return std::sqrt(sum);
}

Joints servo(const Pose& pose, const Joints& seed) {
  Request request = request_for(pose, seed);
  request.approximate_step = kStep;
  const Joints q = search(solver, request).q.value();
  CHECK(kPanda.clamp(q) == q && largest_difference(q, seed) <= kStep + 1e-12);
  return q;
}

void a_near_pose_is_reached_exactly() {
  Pose pose = solver.fk(kGoal);
  pose.m[1][3] += 0.005;
  CHECK(solves(servo(pose, kGoal), pose));
}

void a_step_gains_on_any_pose() {
  for (int i = 0; i < 2000; ++i) {
    const Joints seed = random_joints();
    Pose pose = solver.fk(random_joints());
    pose.m[0][3] += i % 2 ? 2.0 : 0.0;  // every other one is out of reach
    CHECK(distance(solver.fk(servo(pose, seed)), pose) < distance(solver.fk(seed), pose));
  }
}

void steps_arrive_at_a_far_pose() {
  Joints q = kReady;
  for (int i = 0; i < 50; ++i) q = servo(solver.fk(kGoal), q);
  CHECK(solves(q, solver.fk(kGoal)));
}

void steps_come_to_rest_out_of_reach_and_return_on_the_same_elbow() {
  Pose beyond = solver.fk(kReady);
  beyond.m[0][3] += 1;
  Joints q = kReady;
  for (int i = 0; i < 200; ++i) {
    q = servo(beyond, q);
    CHECK(q[3] < -0.467);
  }
  CHECK(q[3] > -0.5 && largest_difference(servo(beyond, q), q) < 1e-3);
  for (int i = 0; i < 200; ++i) q = servo(solver.fk(kReady), q);
  CHECK(largest_difference(q, kReady) < 1e-3);
}

/// As Servo does it: each target is a little way from wherever the tip is.
void pushing_against_the_edge_stays_on_the_line() {
  for (int way = 0; way < 6; ++way) {
    const int axis = way / 2;
    const Pose start = solver.fk(kReady);
    const auto push = [&](Joints q, double metres, int count) {
      for (int i = 0; i < count; ++i) {
        Pose next = solver.fk(q);
        next.m[axis][3] += way % 2 ? -metres : metres;
        q = servo(next, q);
      }
      return q;
    };
    const Joints edge = push(kReady, 0.004, 1000);
    Pose reached = solver.fk(edge);
    const double travel = std::abs(reached.m[axis][3] - start.m[axis][3]);
    CHECK(travel > 0.15 && push(edge, 0.004, 1) == edge);
    CHECK(distance(solver.fk(push(edge, -0.004, 25)), reached) > 0.09);
    reached.m[axis][3] = start.m[axis][3];
    CHECK(pose_error(reached, start) < 1e-6);
  }
}

void a_joint_limit_causes_no_flip() {
  Joints seed = kGoal, past_limit = kGoal;
  seed[6] = kPanda.upper[6];
  past_limit[6] = seed[6] + 0.55;
  const Pose pose = solver.fk(past_limit);
  CHECK(largest_difference(search(solver, request_for(pose, seed)).q.value(), seed) > 0.5);
  servo(pose, seed);
}

void rejection_leads_along_the_self_motion() {
  Request request = request_for(solver.fk(kGoal), kReady);
  std::vector<Joints> offered;
  request.accept = [&](const Joints& q) {
    offered.push_back(q);
    return std::abs(q[0] + 1) < 0.005;  // a narrow gap, far from the seed
  };
  const std::optional<Joints> found = search(solver, request).q;
  CHECK(found == offered.back());
  CHECK(offered.front() == solver.nearest(request.pose, request.query).q);
  for (const Joints& q : offered) CHECK(solves(q, request.pose));
}

void failures_are_told_apart() {
  Request request = request_for(solver.fk(kGoal), kReady);
  int calls = 0;
  request.accept = [&](const Joints&) { return ++calls < 0; };
  request.timeout = 0;
  CHECK(search(solver, request).timed_out && calls == 1);
  request.timeout = kInfinity;
  const SearchResult exhausted = search(solver, request);
  CHECK(!exhausted.q && !exhausted.timed_out && calls > 100);
  calls = 0;
  request.pose.m[0][3] += 1;
  CHECK(!search(solver, request).q && calls == 0);
}

void the_cheapest_accepted_candidate_wins() {
  Request request = request_for(solver.fk(kGoal), kReady);
  request.cost = [](const Joints& q) { return q[0] > 1 ? kNaN : std::abs(q[0] + 0.5); };
  CHECK(std::abs(search(solver, request).q.value()[0] + 0.5) < 0.03);
  request.accept = [](const Joints& q) { return q[0] >= 0; };
  CHECK(std::abs(search(solver, request).q.value()[0] - 0.02) <= 0.02);
}

void any_joint_can_be_held() {
  for (int i = 0; i < 700; ++i) {
    const Joints goal = random_joints();
    Request request = request_for(solver.fk(goal), random_joints());
    const int joint = request.held_joint.emplace(i % kJoints);
    request.query.seed[joint] = goal[joint];
    const std::optional<Joints> q = search(solver, request).q;
    CHECK(q && solves(*q, request.pose) && (*q)[joint] == goal[joint]);
    request.approximate_step = kStep;
    CHECK(search(solver, request).q.value()[joint] == goal[joint]);
  }
}

void emergency_values_apply_only_on_request() {
  const Joints singular = {0.2, 0, 0.3, -2, 0.1, 2, 0.5};
  Request request = request_for(solver.fk(singular), singular);
  CHECK(search(solver, request).q == singular);
  request.prefer_emergency_values = true;
  const Joints q = search(solver, request).q.value();
  CHECK(solves(q, request.pose) && std::abs(q[0] - 1.0) < 1e-9);

  request.pose = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 1.145}}};  // axis 7 through the shoulder
  CHECK(std::abs(search(solver, request).q.value()[6] - 0.25) < 1e-9);
}

void branches_share_the_nearest_solutions_redundant_joint() {
  const Joints goal = {0.8, -0.4, 0.6, -2.0, 0.3, 1.8, 0.6};  // Both shoulders are within limits.
  const Request request = request_for(solver.fk(goal), goal);
  const std::vector<Joints> all = branches(solver, request, 6);
  CHECK(all.size() > 1 && all[0] == search(solver, request).q);
  for (const Joints& q : all) CHECK(solves(q, request.pose) && q[6] == all[0][6]);
}

void a_position_alone_is_reached_in_any_orientation() {
  const auto miss = [](const Joints& q, const Pose& pose) {
    const Pose reached = solver.fk(q);
    return std::hypot(reached.m[0][3] - pose.m[0][3], reached.m[1][3] - pose.m[1][3],
                      reached.m[2][3] - pose.m[2][3]);
  };
  Pose pose;  // pointing up, which is out of reach this far out and this low
  pose.m[0][3] = 0.82, pose.m[2][3] = 0.2;
  Request request = request_for(pose, kReady);
  CHECK(!search(solver, request).q);
  request.position_only = true;
  const Joints nearest = search(solver, request).q.value();
  CHECK(miss(nearest, pose) < 1e-9);
  for (const Joints& q : branches(solver, request, 6)) CHECK(miss(q, pose) < 1e-9);

  request.accept = [&](const Joints& q) {
    return pose_error(solver.fk(q), solver.fk(nearest)) > 1;
  };
  CHECK(miss(search(solver, request).q.value(), pose) < 1e-9);
  request.accept = [](const Joints&) { return false; };
  CHECK(!search(solver, request).q);

  request.accept = {}, request.held_joint = 2;
  const Joints held = search(solver, request).q.value();
  CHECK(held[2] == kReady[2] && miss(held, pose) < 1e-9);
  request.held_joint = {}, request.approximate_step = kStep;
  const Joints step = search(solver, request).q.value();
  CHECK(largest_difference(step, kReady) <= kStep + 1e-12 &&
        miss(step, pose) < miss(kReady, pose) - 0.01);
}

}  // namespace

int main() {
  a_near_pose_is_reached_exactly();
  a_step_gains_on_any_pose();
  steps_arrive_at_a_far_pose();
  steps_come_to_rest_out_of_reach_and_return_on_the_same_elbow();
  pushing_against_the_edge_stays_on_the_line();
  a_joint_limit_causes_no_flip();
  rejection_leads_along_the_self_motion();
  failures_are_told_apart();
  the_cheapest_accepted_candidate_wins();
  any_joint_can_be_held();
  emergency_values_apply_only_on_request();
  branches_share_the_nearest_solutions_redundant_joint();
  a_position_alone_is_reached_in_any_orientation();
  return failures != 0;
}
