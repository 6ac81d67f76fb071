"""The names, limits and frames of one arm, whether stock or read from a URDF."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros._native import SAME_ORIGIN
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import JOINT_IN_PARENT, TIPS, Array, frozen, link_frames
from geofik_ros.inputs import as_joints, as_number
from geofik_ros.models import RobotModel, robot_model
from geofik_ros.poses import invert, turn_about

if TYPE_CHECKING:
    from pathlib import Path

    from numpy.typing import ArrayLike

IDENTITY = frozen(np.eye(4))
FINGER_OFFSET = 0.0584


@dataclass(frozen=True, eq=False)
class LinkMount:
    """A link that is rigid to arm link number `parent`: 0 is the base and 8 the flange.

    The flange is always 0.107 m along link7's z, wherever a description puts its link8.
    """

    parent: int
    link_in_parent: Array


@dataclass(frozen=True, eq=False)
class MovingLink:
    """A link that a joint outside the arm moves: a finger, a rail, another arm.

    Its pose in the link `neighbour`, which is one step nearer the arm, is before @ motion @ after.
    The motion is along or about the unit `axis`, by multiplier * (position of `joint`) + offset.
    A fixed step has no joint.
    """

    neighbour: str
    before: Array
    after: Array
    joint: str | None = None
    slides: bool = False
    axis: tuple[float, ...] = (0.0, 0.0, 1.0)
    multiplier: float = 1.0
    offset: float = 0.0

    def in_neighbour(self, positions: Mapping[str, float]) -> Array:
        """Return the link's pose; a joint that is not among the positions is at zero."""
        motion = np.eye(4)
        if self.joint is not None:
            position = as_number(positions.get(self.joint, 0.0), self.joint)
            travel = self.multiplier * position + self.offset
            if self.slides:
                motion[:3, 3] = travel * np.array(self.axis)
            else:
                motion = turn_about(self.axis, travel)
        return self.before @ motion @ self.after


@dataclass(frozen=True, eq=False)
class LinkShape:
    """One <collision> of a link, at the 4x4 `pose` in that link.

    `size` is a box's edges, a mesh's scale, or a radius and then a length. A mesh has its `file`
    as the URDF in `folder` names it. If the element is malformed, `fault` says how.
    """

    link: str
    kind: str
    size: tuple[float, ...]
    pose: Array
    file: str = ""
    folder: Path | None = None
    fault: str = ""


@dataclass(frozen=True, eq=False)
class Description:
    """One Franka arm and what is attached to it.

    Attributes:
        model: Position, velocity, acceleration and jerk limits.
        joint_names: The seven arm joints, in order.
        root_link: The root of the whole robot, which is MoveIt's model frame.
        base_link: The arm's link0.
        default_tip: hand_tcp if there is one; else link8, the hand or link7, in that order.
        links: Every link that is rigid to a link of the arm, those links included.
        other_joints: The single-axis joints outside the arm, in model order.
        moving_links: The links that those joints move.
        origins: (7, 3, 4) the top rows of each joint's pose in the link before it, or None if they
            are those of a stock arm.
        shapes: The collision shapes of what the arm carries, besides the Franka Hand itself.
    """

    model: RobotModel
    joint_names: tuple[str, ...]
    root_link: str
    base_link: str
    default_tip: str
    links: Mapping[str, LinkMount]
    other_joints: tuple[str, ...]
    moving_links: Mapping[str, MovingLink]
    origins: Array | None = None
    shapes: tuple[LinkShape, ...] = ()

    @property
    def is_calibrated(self) -> bool:
        """Whether any of joints 2 to 7 is not where a stock arm has it."""
        return self.origins is not None and not are_stock(self.origins[1:], JOINT_IN_PARENT[1:7])

    @property
    def stock_base_in_link0(self) -> Array:
        """Where a stock arm with the same joint 1 has its link0, as a 4x4 pose."""
        return self.link_frames(np.zeros(7))[1] @ invert(JOINT_IN_PARENT[0])

    @property
    def tips(self) -> list[str]:
        """The links that can serve as the tip: those that are rigid to the flange."""
        return [name for name, mount in self.links.items() if mount.parent >= 7]

    @property
    def link_names(self) -> list[str]:
        """All the links that can be placed."""
        return [*self.links, *self.moving_links]

    @property
    def hand(self) -> LinkMount | None:
        """Where the Franka Hand is, if there is one."""
        return self.links.get(self.base_link.removesuffix("link0") + "hand")

    @property
    def finger_joints(self) -> list[str]:
        """The joints of this arm's Franka Hand. Each is at half the gap between the fingers."""
        stem = self.base_link.removesuffix("link0")
        return [name for name in self.other_joints if name.startswith(f"{stem}finger_joint")]

    def carrier_of(self, link: str) -> int:
        """Return the number of the arm link that carries one of `link_names`."""
        while link in self.moving_links:
            link = self.moving_links[link].neighbour
        return self.links[link].parent

    def link_frames(self, q: ArrayLike) -> Array:
        """Return link0 to link7 and the flange in link0, as (..., 9, 4, 4), for q (..., 7)."""
        return link_frames(q, self.origins)

    @property
    def lower(self) -> Array:
        """The lower joint limits, in radians."""
        return self.model.lower

    @property
    def upper(self) -> Array:
        """The upper joint limits, in radians."""
        return self.model.upper

    def link_in_link0(
        self, link: str, q: ArrayLike, other_positions: Mapping[str, float] | None = None
    ) -> Array:
        """Return the 4x4 pose of any link in link0.

        Args:
            link: Its name.
            q: The arm's seven angles, in radians.
            other_positions: Positions of other joints by name; a missing one is at zero.

        Raises:
            InvalidInput: The link is unknown, or q is malformed.
        """
        link_in_mount = np.eye(4)
        while link in self.moving_links:
            step = self.moving_links[link]
            link_in_mount = step.in_neighbour(other_positions or {}) @ link_in_mount
            link = step.neighbour
        if link not in self.links:
            raise InvalidInput(f"the description has no link {link!r} joined to {self.base_link}")
        mount = self.links[link]
        return self.link_frames(as_joints(q))[mount.parent] @ mount.link_in_parent @ link_in_mount

    def tip_in_flange(self, link: str) -> Array:
        """Return the 4x4 offset from the flange of a link that is to serve as the tip.

        Raises:
            InvalidInput: The link is unknown or not rigid to the flange; the message lists those
                that are.
        """
        if link not in self.tips:
            is_known = link in self.links or link in self.moving_links
            fault = "is not rigid to the flange" if is_known else "is no link of the description"
            raise InvalidInput(f"tip {link!r} {fault}; choose from {', '.join(self.tips)}")
        mount = self.links[link]
        if mount.parent == 8:
            return mount.link_in_parent
        return frozen(invert(JOINT_IN_PARENT[7]) @ mount.link_in_parent)


def are_stock(origins: Array, stock: Array) -> bool:
    """Return whether poses (..., 3 or 4, 4) are some of `JOINT_IN_PARENT` but for round-off."""
    return bool(np.abs(origins[..., :3, :] - stock[..., :3, :]).max() <= SAME_ORIGIN)


def stock_description(model_name: str, prefix: str = "") -> Description:
    """Return an arm with the Franka Hand, named as franka_description names it.

    Args:
        model_name: One of `geofik_ros.models.MODELS`.
        prefix: The arm_prefix: "left" and "left_" both give left_fr3_joint1.

    Raises:
        InvalidInput: The model is unknown, or the prefix is no string.
    """
    model = robot_model(model_name)
    if not isinstance(prefix, str):
        raise InvalidInput(f"prefix must be a string, not {prefix!r}")
    stem = f"{prefix.removesuffix('_')}_{model.name}_" if prefix else f"{model.name}_"

    links = {"base": LinkMount(0, IDENTITY)}
    links |= {f"{stem}link{number}": LinkMount(number, IDENTITY) for number in range(9)}
    links |= {stem + name: LinkMount(8, TIPS[name]) for name in ("hand", "hand_tcp")}
    finger_joints = (f"{stem}finger_joint1", f"{stem}finger_joint2")
    moving_links = {}
    for side, yaw in (("left", 0.0), ("right", np.pi)):
        finger_in_hand = turn_about((0, 0, 1), yaw)
        finger_in_hand[2, 3] = FINGER_OFFSET
        moving_links[f"{stem}{side}finger"] = MovingLink(
            f"{stem}hand", finger_in_hand, IDENTITY, finger_joints[0], slides=True, axis=(0, 1, 0)
        )
    return Description(
        model=model,
        joint_names=tuple(f"{stem}joint{number}" for number in range(1, 8)),
        root_link="base",
        base_link=f"{stem}link0",
        default_tip=f"{stem}hand_tcp",
        links=links,
        other_joints=finger_joints,
        moving_links=moving_links,
    )
