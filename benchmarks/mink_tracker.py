"""mink's differential IK on our arm's geometry, set up as in its own examples for the Panda."""

import mink
import mujoco
import numpy as np

from geofik_ros import Arm
from geofik_ros.geometry import JOINT_IN_PARENT, READY, Array
from geofik_ros.poses import quaternion_from_pose

PERIOD = 0.005  # s


def follow_with_mink(arm: Arm, start: Array, poses: Array, rate: float) -> tuple[Array, Array]:
    """Return the times and joint positions of one QP a period toward the newest pose.

    It keeps the position and velocity limits. It knows no acceleration limit, and has no lag.
    """
    model = mujoco.MjModel.from_xml_string(_mjcf(arm))
    configuration = mink.Configuration(model, start)
    tip = mink.FrameTask("tip", "site", position_cost=1.0, orientation_cost=1.0)
    posture = mink.PostureTask(model, cost=0.01)
    posture.set_target(READY)
    speeds = dict(zip(arm.joint_names, arm.model.velocity, strict=True))
    limits = [mink.ConfigurationLimit(model), mink.VelocityLimit(model, speeds)]

    times = np.arange(0.0, (len(poses) - 1) / rate + 1.0, PERIOD)
    q = np.empty((len(times), 7))
    for step, time in enumerate(times):
        tip.set_target(mink.SE3.from_matrix(poses[min(int(time * rate + 1e-9), len(poses) - 1)]))
        velocity = mink.solve_ik(configuration, [tip, posture], PERIOD, "daqp", 1e-3, limits=limits)
        configuration.integrate_inplace(velocity, PERIOD)
        q[step] = configuration.q
    return times + PERIOD, q


def _mjcf(arm: Arm) -> str:
    inner = f'<site name="tip" {_placed(JOINT_IN_PARENT[7] @ arm.tip_in_flange)}/>'
    for joint in reversed(range(7)):
        limits = f"{arm.lower[joint]} {arm.upper[joint]}"
        inner = (
            f'<body {_placed(JOINT_IN_PARENT[joint])}><geom size="0.01"/>'
            f'<joint name="{arm.joint_names[joint]}" range="{limits}"/>'
            f"{inner}</body>"
        )
    return f'<mujoco><compiler angle="radian"/><worldbody>{inner}</worldbody></mujoco>'


def _placed(pose: Array) -> str:
    position, wxyz = pose[:3, 3], np.roll(quaternion_from_pose(pose), 1)
    return f'pos="{" ".join(map(str, position))}" quat="{" ".join(map(str, wxyz))}"'
