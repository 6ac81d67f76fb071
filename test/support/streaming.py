"""A Streamer joined to a simulated arm by a network that can delay and lose, on a virtual clock."""

import itertools

import numpy as np
from tracking import moved

from geofik_ros.geometry import READY
from geofik_ros.motion import Tracker
from geofik_ros.motion.simulation.simulated_arm import SimulatedArm
from geofik_ros.motion.simulation.trajectory_controller import Waypoint
from geofik_ros.motion.streaming.command_spline import KNOT_SPACING
from geofik_ros.motion.streaming.monitor import Monitor
from geofik_ros.motion.streaming.streamer import Streamer
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.streaming.watchdog import Watchdog

MILLISECOND = 1_000_000
TICK = 20 * MILLISECOND
TARGET_INTERVAL = SECOND_NS // 30
TODAY = 1_800_000_000_123_456_789  # too large for a float to hold to the nanosecond


def waypoints(trajectory):
    """Return the stamp and the points of the message for a trajectory."""
    stamp = int(trajectory.times_ns[0])
    rows = zip(
        trajectory.times_ns - stamp, trajectory.q, trajectory.qd, trajectory.qdd, strict=True
    )
    return stamp, [Waypoint(*row) for row in rows]


def swing(arm):
    """Return targets by time that start at the ready pose and reach 0.5 m/s."""
    ready = arm.fk(READY)
    return lambda t: moved(ready, y=0.2 * (1 - np.cos(2.5 * t)), z=0.1 * np.sin(t) ** 2)


class TickingRig:
    """What the rigs of both ways to the robot share."""

    @property
    def q(self):
        """The arm's positions at every cycle so far."""
        return np.vstack(self._cycles)

    def forget_history(self):
        for record in (self.sent, self.verdicts, self._cycles):
            record.clear()

    def run(self, seconds):
        for _ in range(round(seconds * SECOND_NS / TICK)):
            self.tick_after(TICK)


class Rig(TickingRig):
    """Set `targets`, `latency`, `has_feedback`, `push` or `held` between calls of `run`."""

    def __init__(self, arm, delay=0.06, controller_timeout=None, robot_type=SimulatedArm):
        self.arm, self.now = arm, TODAY
        self.robot = robot_type(arm, READY.copy(), self.now)
        watchdog = Watchdog(0.3, 0.1, controller_timeout)
        self.streamer = Streamer(Tracker(arm, READY, KNOT_SPACING), watchdog, delay)
        self.targets = None  # a function from seconds to a pose
        self.latency = lambda: MILLISECOND  # None loses the message
        self.computing_time = 0
        self.has_feedback = True
        self.push = np.zeros(7)  # how far the measured joints are from the controller's reference
        self.held = {}  # the positions of joints that do not follow at all
        self.monitor = Monitor(self.streamer, max_error=0.02)
        self.sent, self.commands, self.verdicts, self.stops = [], [], [], []
        self.streamer.on_stop = self.stops.append
        self._controller_reports = controller_timeout is not None
        self._in_flight, self._cycles = [], []
        self._target_times = itertools.count(TODAY + 7 * MILLISECOND, TARGET_INTERVAL)
        self._next_target = next(self._target_times)
        self.run(0.2)
        self.started = self.now

    def send_target(self, pose):
        self.streamer.set_target(pose, self.now, self.now / SECOND_NS)

    def tick_after(self, wait):
        """Let `wait` ns pass, and then tick."""
        end = self.now + wait
        while self._next_target <= end:
            self.now, self._next_target = self._next_target, next(self._target_times)
            if self.targets:
                self.send_target(self.targets((self.now - self.started) / SECOND_NS))
        self.pass_time(end - self.now)
        if self.has_feedback and not self.robot.reflex:
            measured = self.robot.q + self.push
            measured[list(self.held)] = list(self.held.values())
            self.streamer.watchdog.observe_joints(measured, self.now)
            if self._controller_reports:
                self.streamer.watchdog.observe_reference(
                    self.robot.q, self.robot.time_ns, self.robot.qd
                )
        if command := self.streamer.tick(self.now, self._send):
            self.commands.append((self.now, *command))
        self.verdicts.append((self.monitor.judge(self.now), self.robot.q, self.robot.qd))

    def pass_time(self, wait):
        """Let the arm run on while the streamer does nothing at all."""
        self.now += wait
        while self._in_flight and self._in_flight[0][0] <= self.now:
            arrival, trajectory = self._in_flight.pop(0)
            self._cycles.append(self.robot.run_until(arrival))
            self.robot.receive(self.arm.joint_names, *waypoints(trajectory))
        self._cycles.append(self.robot.run_until(self.now))

    def _send(self, trajectory, latest):
        if self.now + self.computing_time > latest:
            return False
        self.sent.append((self.now, trajectory))
        if (latency := self.latency()) is not None:
            self._in_flight.append((self.now + self.computing_time + latency, trajectory))
        return True
