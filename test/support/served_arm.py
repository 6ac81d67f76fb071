"""A running ik_server as its clients see it, and the messages that they send."""

import numpy as np
from moveit_msgs.msg import (
    BoundingVolume,
    Constraints,
    JointConstraint,
    PositionConstraint,
    RobotState,
)
from moveit_msgs.srv import GetCartesianPath, GetPositionFK, GetPositionIK
from ros_harness import connected_publisher
from sensor_msgs.msg import JointState
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

from geofik_ros.ros.common.messages import pose_from_message, pose_to_message
from geofik_ros.ros.common.requests import ik_request, path_request, robot_state

BENT = np.array([0.3, -0.5, 0.2, -2.0, 0.4, 1.8, 0.6])  # far from limits and singularities


class ServedArm:
    """Clients of the three services in a namespace, whoever serves them."""

    def __init__(self, sandbox, arm, namespace="", process=None):
        self.sandbox, self.arm, self.namespace, self.process = sandbox, arm, namespace, process
        self.ik_client = sandbox.client(GetPositionIK, f"{namespace}/compute_ik")
        self.fk_client = sandbox.client(GetPositionFK, f"{namespace}/compute_fk")
        self.path_client = sandbox.client(GetCartesianPath, f"{namespace}/compute_cartesian_path")

    @classmethod
    def start(cls, sandbox, arm, namespace="", **parameters):
        """Start an ik_server. `arm` is what the test expects it to serve."""
        process = sandbox.start_node("ik_server", parameters, namespace or "/")
        return cls(sandbox, arm, namespace, process)

    def ik(self, pose, seed=BENT, frame=None, **fields):
        request = ik_request(self.arm, pose, seed, **fields)
        if frame is not None:
            request.ik_request.pose_stamped.header.frame_id = frame
        return self.sandbox.call(self.ik_client, request)

    def fk(self, links, q=BENT, frame="", **fields):
        fields = {"robot_state": robot_state(self.arm, q), **fields}
        request = GetPositionFK.Request(
            header=Header(frame_id=frame), fk_link_names=links, **fields
        )
        return self.sandbox.call(self.fk_client, request)

    def path(self, poses, start=BENT, frame=None, **fields):
        request = path_request(self.arm, poses, start, **fields)
        if frame is not None:
            request.header.frame_id = frame
        return self.sandbox.call(self.path_client, request)

    def move_to(self, q, **others):
        """Publish joint states, in reverse order, until the server has them."""
        named = dict(zip(self.arm.joint_names, map(float, q), strict=True)) | others
        message = JointState(name=[*named][::-1], position=[*named.values()][::-1])
        publisher = connected_publisher(self.sandbox, JointState, f"{self.namespace}/joint_states")

        def arrived():
            publisher.publish(message)
            reply = self.fk([self.arm.tip_link], None, self.arm.description.base_link)
            return np.allclose(poses_of(reply)[0], self.arm.fk(q))

        self.sandbox.wait_for(arrived, "the joint state to arrive")
        self.sandbox.node.destroy_publisher(publisher)


def solution_of(reply):
    assert reply.error_code.val == 1, reply.error_code
    return np.array(reply.solution.joint_state.position[:7])


def poses_of(reply):
    return [pose_from_message(stamped.pose) for stamped in reply.pose_stamped]


def points_of(reply, field="positions"):
    assert reply.error_code.val == 1, reply.error_code
    return np.array([getattr(point, field) for point in reply.solution.joint_trajectory.points])


def assert_says(reply, code, words):
    """Check a reply's code, and its message on the distributions that have one."""
    assert reply.error_code.val == code, reply.error_code
    assert words in getattr(reply.error_code, "message", words)


def named_state(names, positions, **fields):
    return RobotState(joint_state=JointState(name=names, position=positions), **fields)


def joint_constraints(tolerance=0.0, **angles):
    return Constraints(
        joint_constraints=[
            JointConstraint(
                joint_name=name,
                position=float(angle),
                tolerance_above=tolerance,
                tolerance_below=tolerance,
                weight=1.0,
            )
            for name, angle in angles.items()
        ]
    )


def shifted(pose, x=0.0, y=0.0, z=0.0):
    moved = np.array(pose)
    moved[:3, 3] += [x, y, z]
    return moved


def region(link, centre, kind=SolidPrimitive.SPHERE, dimensions=(0.02,), frame="fr3_link0"):
    """Constraints that keep a link's origin inside one upright shape."""
    volume = BoundingVolume(
        primitives=[SolidPrimitive(type=kind, dimensions=list(dimensions))],
        primitive_poses=[pose_to_message(shifted(np.eye(4), *centre))],
    )
    constraint = PositionConstraint(
        header=Header(frame_id=frame), link_name=link, constraint_region=volume, weight=1.0
    )
    return Constraints(position_constraints=[constraint])
