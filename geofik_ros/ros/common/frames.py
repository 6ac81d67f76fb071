"""Where a named frame is: from the arm's description if it is there, otherwise from TF."""

import contextlib
from collections.abc import Mapping

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time

from geofik_ros.description import Description
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.ros.common.inbox import Inbox
from geofik_ros.ros.common.messages import pose_from_transform, require_recent

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_QUEUED = 100  # messages; more would take too long to decode at once


class UnknownFrame(InvalidInput):
    """A frame is neither in the description nor connected to it by TF."""


class Frames:
    """Resolves frame names for a node. It listens to TF where tf2_ros is installed."""

    def __init__(self, node: Node, on_demand: bool = False) -> None:
        """Start listening on the node's own executor.

        With `on_demand`, moving frames wait in a queue until one is asked for. That spares a node
        whose targets need no TF from decoding all of it.
        """
        self._clock = node.get_clock()
        self._buffer = None
        self._queued: Inbox | None = None
        if tf2_ros:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)
            if on_demand:
                moving = self._listener.tf_sub
                self._queued = Inbox(node, moving.msg_type, "/tf", QoSProfile(depth=_QUEUED))
                node.destroy_subscription(moving)

    def frame_in_link0(
        self,
        frame: str,
        description: Description,
        q: Array,
        other_positions: Mapping[str, float] | None = None,
        max_age: float = 0.0,
    ) -> Array:
        """Return the 4x4 pose of a frame in the arm's link0, without waiting.

        Args:
            frame: A link or a TF frame, whose latest transform is used. Empty means the root link.
            description: The arm's description.
            q: The arm's joint angles in radians, which matter for a link that moves.
            other_positions: Positions of joints outside the arm, such as a rail or the fingers.
                Without them, the links that they move are looked up in TF.
            max_age: How many seconds old a TF frame may be; 0 for any age.

        Raises:
            UnknownFrame: If the frame cannot be placed.
            InvalidInput: If its transform is too old.
        """
        frame = frame.removeprefix("/") or description.root_link
        mount = description.links.get(frame)
        if mount and mount.parent == 0:
            return mount.link_in_parent
        if mount or (frame in description.moving_links and other_positions is not None):
            return description.link_in_link0(frame, q, other_positions)
        return self._look_up(frame, description, max_age)

    def _look_up(self, frame: str, description: Description, max_age: float) -> Array:
        unknown = f"frame {frame!r} is no link of the arm (its base is {description.base_link!r})"
        if self._buffer is None:
            raise UnknownFrame(f"{unknown}, and tf2_ros is not installed")
        for message, _ in self._queued.oldest_first() if self._queued else ():
            self._listener.callback(message)
        # Without a robot_state_publisher, TF may know the root link and not link0.
        for anchor in (description.base_link, description.root_link):
            if anchor in description.links:
                with contextlib.suppress(tf2_ros.TransformException):
                    found = self._buffer.lookup_transform(anchor, frame, Time())
                    now = self._clock.now().nanoseconds / 1e9
                    require_recent(f"the TF frame {frame!r}", found.header.stamp, now, max_age)
                    frame_in_anchor = pose_from_transform(found.transform)
                    return description.links[anchor].link_in_parent @ frame_in_anchor
        raise UnknownFrame(f"{unknown}, and TF does not connect it to the arm")
