"""An arm that follows its trajectory controller exactly, and faults as the robot would."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.motion.limit_check import LimitCheck, Violation
from geofik_ros.motion.simulation.trajectory_controller import TrajectoryController, Waypoint
from geofik_ros.motion.streaming.trajectory import CYCLE_NS, SECOND_NS

LONGEST_CATCH_UP_NS = 60 * SECOND_NS  # more than this is a jump of the clock


class SimulatedArm:
    """The robot's 1 kHz loop, run in batches up to whatever time it is told.

    Attributes:
        time_ns: The time of the latest cycle.
        q: Joint positions in rad.
        qd: Joint velocities in rad/s.
        reflex: The broken limit that stopped it. It stands still until `recover`.
    """

    def __init__(self, arm: Arm, start: Array, now_ns: int) -> None:
        """Stand at `start`, in rad."""
        self._arm = arm
        self.time_ns = now_ns
        self.q = start
        self.qd = np.zeros(7)
        self.reflex: Violation | None = None
        self._hold()

    def recover(self) -> None:
        """Clear a reflex and hold the present position, as restarting the controller does."""
        if self.reflex:
            self.reflex = None
            self._hold()

    def receive(
        self, joint_names: Sequence[str], stamp_ns: int, points: Sequence[Waypoint]
    ) -> None:
        """Switch to a message now. Raises InvalidInput if the controller rejects it."""
        self._controller.receive(joint_names, stamp_ns, points, self.time_ns, (self.q, self.qd))
        self._switched_ns = self.time_ns

    def rewind(self, time_ns: int) -> None:
        """Undo the cycles after `time_ns`, as far as they belong to the running trajectory."""
        cycles = (self.time_ns - max(time_ns, self._switched_ns + 2 * CYCLE_NS)) // CYCLE_NS
        if cycles > 0 and not self.reflex:
            self.time_ns -= cycles * CYCLE_NS
            q, qd = self._controller.reference(self.time_ns + CYCLE_NS * np.arange(-2, 1))
            self._check.push(q)  # replaces the three positions that it remembers
            self.q, self.qd = q[-1], qd[-1]

    def run_until(self, now_ns: int) -> Array:
        """Run the cycles that are due, and return the (n, 7) positions that the arm went to."""
        if abs(now_ns - self.time_ns) > LONGEST_CATCH_UP_NS:
            self.time_ns = now_ns
            self._hold()
        times_ns = np.arange(self.time_ns + CYCLE_NS, now_ns + 1, CYCLE_NS)
        if len(times_ns):
            self.time_ns = int(times_ns[-1])
        if self.reflex or not len(times_ns):
            return np.empty((0, 7))
        q, qd = self._controller.reference(times_ns)
        self.reflex = self._check.push(q)
        if self.reflex:
            q, qd = q[: self.reflex.index], np.zeros((1, 7))
        self.q, self.qd = q[-1] if len(q) else self.q, qd[-1]
        return q

    def _hold(self) -> None:
        self._switched_ns = self.time_ns
        self._controller: TrajectoryController = TrajectoryController(self._arm.joint_names, self.q)
        self._check = LimitCheck(self._arm, self.q)
