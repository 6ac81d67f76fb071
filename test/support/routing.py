"""A RouteSender joined to an arm under our controller by a bad network, on a virtual clock."""

import heapq
import itertools

import numpy as np
from streaming import MILLISECOND, TODAY, TickingRig

from geofik_ros.geometry import READY
from geofik_ros.motion.simulation.controlled_arm import ControlledArm
from geofik_ros.motion.streaming.monitor import Monitor
from geofik_ros.motion.streaming.route_sender import ControllerWatch, RouteSender
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.tracker.route_planner import RoutePlanner


class RouteRig(TickingRig):
    """Has the members of streaming.Rig. `latencies` gives one for each copy of a message."""

    def __init__(self, arm, robot_type=ControlledArm, rate=30, start=READY, **settings):
        self.arm, self.now = arm, TODAY
        self.robot = robot_type(arm, np.array(start, float), self.now)
        planner = RoutePlanner(arm, start, **settings)
        self.streamer = RouteSender(planner, ControllerWatch(0.3), self._send)
        self.monitor = Monitor(self.streamer, max_error=0.02)
        self.targets = None  # a function from seconds to a pose
        self.latencies = lambda: [MILLISECOND]
        self.has_feedback = True
        self.sent, self.refusals, self.verdicts, self.stops = [], [], [], []
        self.streamer.on_stop = self.stops.append
        self._in_flight, self._cycles, self._serial = [], [], itertools.count()
        self._target_times = itertools.count(TODAY + 7 * MILLISECOND, SECOND_NS // rate)
        self._next_target = next(self._target_times)
        self.run(0.2)
        self.started = self.now

    def send_target(self, pose):
        self._read()
        return self.streamer.set_target(pose, self.now, self.now / SECOND_NS)

    def tick_after(self, wait):
        """Let `wait` ns pass, and then tick."""
        end = self.now + wait
        while self._next_target <= end:
            due, self._next_target = self._next_target, next(self._target_times)
            if self.targets and due >= self.now:
                self.pass_time(due - self.now)
                self.send_target(self.targets((self.now - self.started) / SECOND_NS))
        self.pass_time(end - self.now)
        self._read()
        self.streamer.tick(self.now)
        self.verdicts.append((self.monitor.judge(self.now), self.robot.q, self.robot.qd))

    def pass_time(self, wait):
        """Let the arm run on while the sender does nothing at all."""
        self.now += wait
        while self._in_flight and self._in_flight[0][0] <= self.now:
            arrival, _, message = heapq.heappop(self._in_flight)
            self._cycles.append(self.robot.run_until(arrival))
            self.refusals += filter(None, [self.robot.loop.receive_route(message)])
        self._cycles.append(self.robot.run_until(self.now))

    def _read(self):
        if self.has_feedback:
            self.streamer.watchdog.observe(self.robot.loop.report(), self.now)

    def _send(self, message):
        self.sent.append((self.now, message))
        for latency in self.latencies():
            heapq.heappush(self._in_flight, (self.now + latency, next(self._serial), message))
