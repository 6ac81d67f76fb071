"""The speed that a compute_cartesian_path request asks for."""

from collections.abc import Callable

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetCartesianPath

from geofik_ros.arm import Arm
from geofik_ros.description import LinkMount
from geofik_ros.geometry import Array
from geofik_ros.motion.limits import TIP_SPEED_SHARE
from geofik_ros.motion.timing import TimedPath, time_path
from geofik_ros.ros.ik_server.replies import Refusal

_INSTANT = 1e-6  # seconds, for a link's velocity by differences


class Pace:
    """Times a joint path by a request's scaling factors and speed limit, which Humble's lacks."""

    def __init__(self, request: GetCartesianPath.Request, arm: Arm, notes: list[str]) -> None:
        """Read the request, and refuse it if the speed-limited link is unknown."""
        self._arm = arm
        self._velocity_scale = _scale(request, "max_velocity_scaling_factor", notes)
        self._acceleration_scale = _scale(request, "max_acceleration_scaling_factor", notes)
        self._max_speed = TIP_SPEED_SHARE * getattr(request, "max_cartesian_speed", 0.0)
        self._limited_link = LinkMount(8, arm.tip_in_flange)
        if self._max_speed > 0 and (link := request.cartesian_speed_limited_link):
            if link not in arm.description.links:
                raise Refusal(
                    MoveItErrorCodes.INVALID_LINK_NAME,
                    f"cartesian_speed_limited_link {link!r} is not fixed to a link of the arm",
                )
            self._limited_link = arm.description.links[link]

    def time(self, q: Array, checkpoint: Callable[[], None] = lambda: None) -> TimedPath:
        """Time (M, 7) joint angles from rest to rest. `checkpoint` is called before each try."""
        pace = 1.0
        while True:
            checkpoint()
            timed = time_path(
                self._arm,
                q,
                velocity_scale=self._velocity_scale * pace,
                acceleration_scale=self._acceleration_scale * pace**2,
            )
            if not self._max_speed > 0 or (speed := self._top_speed(timed)) <= self._max_speed:
                return timed
            pace *= TIP_SPEED_SHARE * self._max_speed / speed

    def _top_speed(self, timed: TimedPath) -> float:
        link = self._limited_link
        frames = self._arm.description.link_frames([timed.q, timed.q + _INSTANT * timed.qd])
        now, next_instant = frames[:, :, link.parent] @ link.link_in_parent[:, 3]
        at_points = np.linalg.norm(next_instant - now, axis=1) / _INSTANT
        between = np.linalg.norm(np.diff(now, axis=0), axis=1) / np.diff(timed.times)
        return float(max(at_points.max(), between.max(initial=0.0)))


def _scale(request: GetCartesianPath.Request, field: str, notes: list[str]) -> float:
    scale = getattr(request, field, 0.0)
    if 0 < scale <= 1:
        return float(scale)
    if scale != 0:
        notes.append(f"{field} {scale:g} is not in (0, 1], so 1 is used")
    return 1.0
