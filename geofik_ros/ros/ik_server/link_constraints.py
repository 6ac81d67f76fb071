"""MoveIt's position and orientation constraints, as tests on many configurations at once."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import Pose
from moveit_msgs.msg import OrientationConstraint, PositionConstraint
from numpy.typing import NDArray
from shape_msgs.msg import SolidPrimitive

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.poses import intrinsic_xyz_angles, invert, rotation_vector_sizes
from geofik_ros.ros.common.messages import pose_from_message
from geofik_ros.ros.ik_server.robot import Robot, State

Test = Callable[[Array], NDArray[np.bool_]]  # (N, 7) to (N,), true where the constraint holds

SLACK = 1e-6  # metres or radians, so that round-off cannot break a constraint of zero width
_DIMENSION_COUNTS = {SolidPrimitive.BOX: 3, SolidPrimitive.SPHERE: 1, SolidPrimitive.CYLINDER: 2}
_ROTATION_VECTOR = 1  # the other parameterization, 0, is XYZ Euler angles


def position_test(constraint: PositionConstraint, robot: Robot, state: State) -> Test:
    """Test that a point on a link is inside one of the constraint's shapes."""
    region = constraint.constraint_region
    if region.meshes or not region.primitives:
        raise InvalidInput("a position constraint needs boxes, spheres or cylinders, and no mesh")
    if len(region.primitives) != len(region.primitive_poses):
        raise InvalidInput("a position constraint needs one pose for each of its shapes")
    for shape in region.primitives:
        if len(shape.dimensions) < _DIMENSION_COUNTS.get(shape.type, np.inf):
            raise InvalidInput("a position constraint's shape is no whole box, sphere or cylinder")
    frame_in_shapes = [invert(pose_from_message(pose)) for pose in region.primitive_poses]
    link_in_frame = _link_in_frame(constraint.link_name, constraint.header.frame_id, robot, state)
    offset = constraint.target_point_offset

    def holds(q: Array) -> NDArray[np.bool_]:
        points = link_in_frame(q) @ [offset.x, offset.y, offset.z, 1.0]
        inside = np.zeros(len(q), dtype=bool)
        for shape, frame_in_shape in zip(region.primitives, frame_in_shapes, strict=True):
            inside |= _contains(shape, points @ frame_in_shape[:3].T)
        return inside

    return holds


def orientation_test(constraint: OrientationConstraint, robot: Robot, state: State) -> Test:
    """Test that a link is turned no further from an orientation than the tolerances allow."""
    wanted = pose_from_message(Pose(orientation=constraint.orientation))[:3, :3]
    link_in_frame = _link_in_frame(constraint.link_name, constraint.header.frame_id, robot, state)
    tolerances = np.abs(
        [
            constraint.absolute_x_axis_tolerance,
            constraint.absolute_y_axis_tolerance,
            constraint.absolute_z_axis_tolerance,
        ]
    )

    def holds(q: Array) -> NDArray[np.bool_]:
        actual = link_in_frame(q)[:, :3, :3]
        if constraint.parameterization == _ROTATION_VECTOR:
            errors = rotation_vector_sizes(actual @ wanted.T)
        else:
            errors = np.abs(intrinsic_xyz_angles(wanted.T @ actual))
        return np.asarray((errors <= tolerances + SLACK).all(axis=1))

    return holds


def _link_in_frame(link: str, frame: str, robot: Robot, state: State) -> Callable[[Array], Array]:
    links = robot.description.links
    if link not in links:
        raise InvalidInput(f"constrained link {link!r} is not fixed to a link of the arm")
    # A frame on the arm moves with each configuration that is tested.
    if frame in links:
        parent, frame_in_parent = links[frame].parent, links[frame].link_in_parent
    else:
        parent, frame_in_parent = 0, robot.frame_in_link0(frame, state)

    def place(q: Array) -> Array:
        frames = robot.description.link_frames(q)
        link_in_link0 = frames[:, links[link].parent] @ links[link].link_in_parent
        return invert(frames[:, parent] @ frame_in_parent) @ link_in_link0

    return place


def _contains(shape: SolidPrimitive, points: Array) -> NDArray[np.bool_]:
    size = np.asarray(shape.dimensions) + SLACK
    if shape.type == SolidPrimitive.BOX:
        return np.asarray((np.abs(points) <= size[:3] / 2).all(axis=1))
    if shape.type == SolidPrimitive.SPHERE:
        return np.linalg.norm(points, axis=1) <= size[0]
    height, radius = size[:2]
    return (np.abs(points[:, 2]) <= height / 2) & (np.hypot(points[:, 0], points[:, 1]) <= radius)
