"""An arm that follows geofik_ros/TrackingController exactly, and faults as the robot would."""

from __future__ import annotations

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.motion.control_loop import ControlLoop
from geofik_ros.motion.limit_check import LimitCheck, Violation
from geofik_ros.motion.simulation.simulated_arm import LONGEST_CATCH_UP_NS
from geofik_ros.motion.streaming.trajectory import CYCLE_NS


class ControlledArm:
    """As `SimulatedArm`, with the 1 kHz loop in place of a trajectory controller.

    Attributes:
        loop: Give it the messages.
    """

    qd: Array
    reflex: Violation | None
    loop: ControlLoop
    _check: LimitCheck

    def __init__(self, arm: Arm, start: Array, now_ns: int) -> None:
        """Stand at `start`, in rad."""
        self._arm, self.time_ns, self.q = arm, now_ns, start
        self._hold()

    def recover(self) -> None:
        """Clear a reflex and hold the present position, as restarting the controller does."""
        if self.reflex:
            self._hold()

    def run_until(self, now_ns: int) -> Array:
        """Run the cycles that are due, and return the (n, 7) positions that the arm went to."""
        if abs(now_ns - self.time_ns) > LONGEST_CATCH_UP_NS:
            self.time_ns = now_ns
        cycles = max((now_ns - self.time_ns) // CYCLE_NS, 0)
        self.time_ns += cycles * CYCLE_NS
        q = np.empty((0 if self.reflex else cycles, 7))
        if not len(q):
            return q
        for row in q:
            row[:] = self.q = self.loop.update(self.q, self.qd)
        self.qd, self.reflex = self.loop.report().command[1], self._check.push(q)
        return q

    def _hold(self) -> None:
        self.qd, self.reflex = np.zeros(7), None
        self.loop = ControlLoop(self._arm, self.q)
        self._check = LimitCheck(self._arm, self.q)
