"""The robot as a request sees it: its groups, links, frames and joint state."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import Transform
from moveit_msgs.msg import MoveItErrorCodes, RobotState

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, Array
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.ros.common.frames import Frames
from geofik_ros.ros.common.joint_states import by_name, require_finite
from geofik_ros.ros.common.scene_listener import SceneCheck, SceneListener, unchecked_by
from geofik_ros.ros.ik_server.replies import MAX_ITEMS, Refusal, require_at_most
from geofik_ros.ros.ik_server.scene import Scene
from geofik_ros.ros.settings.ik_server import ServerSettings


@dataclass
class State:
    """A request's state, laid over the latest joint_states.

    Attributes:
        q: The arm's joint angles in radians.
        others: The positions of all other joints by name, the description's first.
        guessed: The arm's joints that neither source gave. They have their ready angles.
    """

    q: Array
    others: dict[str, float]
    guessed: list[str]


class Robot:
    """What the services know of the robot. It is built anew when the arm or a parameter changes.

    Attributes:
        arm: The solver for the default tip.
        description: The arm's description.
        settings: The node's parameters.
        self_collision: The arm's check against itself and the floor.
    """

    def __init__(
        self,
        arm: Arm,
        settings: ServerSettings,
        frames: Frames,
        scene: Scene | None,
        current: Mapping[str, float],
        listener: SceneListener | None = None,
    ) -> None:
        """`current` holds the latest joint positions by name; the node keeps it up to date."""
        self.arm, self.description, self.settings = arm, arm.description, settings
        self._scene = scene
        self._listener, self._check = listener, SceneCheck(arm, settings, settings.scene_margin)
        self.self_collision = self._check.self_collision
        self._frames = frames
        self._current = current
        self._arm_by_link = {"": arm}
        self._ready = dict(zip(arm.joint_names, map(float, READY), strict=True))
        self._other_defaults = dict.fromkeys(self.description.other_joints, 0.0)
        prefix = self.description.base_link.removesuffix("link0")
        groups = (f"{prefix}arm", f"{prefix}manipulator", settings.group_name)
        self._groups = [group for group in groups if group]

    def require_group(self, group: str) -> None:
        """Refuse a planning group that is not this arm."""
        if group not in self._groups:
            raise Refusal(
                MoveItErrorCodes.INVALID_GROUP_NAME,
                f"group {group!r} is none of {', '.join(self._groups)}; "
                "the parameter group_name adds another",
            )

    def arm_for(self, link: str, code: int) -> Arm:
        """Return the solver for a tip link (empty for the default), or refuse with `code`."""
        if link not in self._arm_by_link:
            try:
                self._arm_by_link[link] = self.arm.replace(tip=link.removeprefix("/"))
            except InvalidInput as error:
                raise Refusal(code, f"link {link!r} cannot be solved for: {error}") from error
        return self._arm_by_link[link]

    def state(self, requested: RobotState, notes: list[str]) -> State:
        """Lay a request's state, which may be partial or empty, over the current one."""
        given = self._given_positions(requested)
        if any(_moves(item) for item in requested.multi_dof_joint_state.transforms):
            notes.append("multi_dof_joint_state is not used; the base is where TF has it")
        others = {**self._other_defaults, **self._current, **given}
        guessed = [name for name in self._ready if name not in others]
        q = np.array([others.pop(name, angle) for name, angle in self._ready.items()])
        return State(q, others, guessed)

    def write_state(self, message: RobotState, q: Array, state: State) -> None:
        """Fill in a reply's state. The arm comes first, because some clients go by index."""
        joint_state = message.joint_state
        joint_state.header.frame_id = self.description.root_link
        joint_state.name = [*self._ready, *state.others]
        joint_state.position = [*q.tolist(), *state.others.values()]

    def frame_in_link0(self, frame: str, state: State) -> Array:
        """Place a request's frame. As with TF, a moving link is where the robot has it now."""
        q = np.array([*map(self._current.get, self._ready, state.q.tolist())])
        others = {**state.others, **self._current}
        return self._frames.frame_in_link0(frame, self.description, q, others)

    def collision_check(self, requested: RobotState, notes: list[str]) -> SelfCollision | None:
        """Return the check against the scene, with a request's fingers and held objects."""
        if self._listener is None:
            self.note_unchecked_objects(requested, notes)
            return self.self_collision
        world = self._listener.world
        positions = {**self._current, **self._given_positions(requested)}
        require_at_most(MAX_ITEMS, requested.attached_collision_objects, "attached objects")
        if requested.attached_collision_objects:
            editor = self._listener.editor(positions)
            if not requested.is_diff:
                editor.drop_held()
            for attached in requested.attached_collision_objects:
                try:
                    editor.apply_attached(attached)
                except InvalidInput as error:
                    notes.append(f"one of the attached objects is not checked: {error}")
            world = editor.world
        check = self._check(world, positions)
        notes += [f"not checked for collisions: {what}" for what in unchecked_by(check, world)]
        return check

    def scene_objections(
        self, configurations: Iterable[Array], requested: RobotState
    ) -> Iterator[tuple[Array, str | None]]:
        """Yield each configuration with what the planning scene has against it, or None."""
        if self._scene is None:
            return ((q, None) for q in configurations)
        timeout = self.settings.validity_timeout
        return self._scene.objections(configurations, self.description, requested, timeout)

    def note_unchecked_objects(self, requested: RobotState, notes: list[str]) -> None:
        """Say so if a request brings objects, for one who checks with `self_collision` alone."""
        if requested.attached_collision_objects and self._scene is None:
            notes.append("attached objects are not checked for collisions without validity_service")

    def _given_positions(self, requested: RobotState) -> dict[str, float]:
        joint_state = requested.joint_state
        require_at_most(MAX_ITEMS, joint_state.name, "joints")
        try:
            given = by_name(joint_state.name, joint_state.position)
            for name, position in given.items():
                require_finite(name, position)
        except InvalidInput as error:
            raise Refusal(MoveItErrorCodes.INVALID_ROBOT_STATE, str(error)) from error
        # Beside a whole arm, strange joints are another device's. Without it they are a mix-up.
        if not given.keys() >= self._ready.keys():
            strange = given.keys() - {*self._ready, *self._other_defaults, *self._current}
            if strange:
                raise Refusal(
                    MoveItErrorCodes.INVALID_ROBOT_STATE,
                    f"unknown joint {min(strange)!r}; the arm's are {', '.join(self._ready)}",
                )
        return given


def _moves(transform: Transform) -> bool:
    shift, turn = transform.translation, transform.rotation
    return math.hypot(shift.x, shift.y, shift.z, turn.x, turn.y, turn.z) != 0.0
