"""The constraints of a compute_ik request, over DDS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Vector3
from moveit_msgs.msg import Constraints, OrientationConstraint, VisibilityConstraint
from numpy.testing import assert_allclose
from served_arm import BENT, ServedArm, assert_says, joint_constraints, region, solution_of
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

from geofik_ros import Arm
from geofik_ros.geometry import link_frames
from geofik_ros.poses import invert
from geofik_ros.ros.common.messages import pose_to_message

ARM = Arm("fr3")
POSE = ARM.fk(BENT)
FAR = ARM.candidates(POSE, BENT)[30]  # another solution, some way along the self-motion


@pytest.fixture(scope="module")
def server(module_sandbox):
    return ServedArm.start(module_sandbox, ARM)


def solve(server, constraints):
    q = solution_of(server.ik(POSE, constraints=constraints))
    assert_allclose(ARM.fk(q), POSE, atol=1e-9)
    return q


@pytest.mark.parametrize("joint", range(7))
def test_zero_tolerance_locks_a_joint(server, joint):
    q = solve(server, joint_constraints(**{ARM.joint_names[joint]: FAR[joint]}))
    assert q[joint] == pytest.approx(FAR[joint], abs=1e-8)
    assert np.linalg.norm(q - BENT) <= np.linalg.norm(FAR - BENT) + 1e-6


@pytest.mark.parametrize("tolerance", [0.0, 1e-4, 0.1])
def test_swivel_is_locked_or_narrowed(server, tolerance):
    q = solve(server, joint_constraints(tolerance, swivel=ARM.swivel(BENT) + 0.3))
    assert ARM.swivel(q) == pytest.approx(ARM.swivel(BENT) + 0.3 - tolerance, abs=1e-6)


def test_a_swivel_range_wraps_around(server):
    constraints = joint_constraints(3.0, swivel=ARM.swivel(BENT) + 4.0)
    assert_allclose(solve(server, constraints), BENT, atol=1e-8)


@pytest.mark.parametrize("tolerance", [1e-5, 0.1])
def test_a_tolerance_narrows_a_joint(server, tolerance):
    q = solve(server, joint_constraints(tolerance, fr3_joint7=BENT[6] + 0.3))
    assert q[6] == pytest.approx(BENT[6] + 0.3 - tolerance, abs=1e-6)


def test_two_locks_must_agree(server):
    agreeing = joint_constraints(fr3_joint7=FAR[6], fr3_joint1=FAR[0])
    assert_allclose(solve(server, agreeing), FAR, atol=1e-6)
    clashing = joint_constraints(fr3_joint7=FAR[6], fr3_joint1=FAR[0] + 0.01)
    assert_says(server.ik(POSE, constraints=clashing), -31, "the lock on fr3_joint1")


def test_a_met_constraint_on_a_finger_passes(server):
    assert_allclose(solve(server, joint_constraints(fr3_finger_joint1=0.0)), BENT, atol=1e-8)


@pytest.mark.parametrize(
    ("kind", "dimensions", "reach"),
    [
        (SolidPrimitive.SPHERE, [0.02], lambda d: np.linalg.norm(d)),
        (SolidPrimitive.BOX, [0.04] * 3, lambda d: np.abs(d).max()),
        (SolidPrimitive.CYLINDER, [0.04, 0.02], lambda d: max(abs(d[2]), math.hypot(*d[:2]))),
    ],
)
def test_a_position_constraint_places_the_elbow(server, kind, dimensions, reach):
    goal = link_frames(FAR)[4] @ [0.05, 0, 0, 1]
    constraints = region("fr3_link4", goal[:3], kind, dimensions)
    constraints.position_constraints[0].target_point_offset = Vector3(x=0.05)
    assert reach((link_frames(BENT)[4] @ [0.05, 0, 0, 1] - goal)[:3]) > 0.05
    q = solve(server, constraints)
    assert 0.005 < reach((link_frames(q)[4] @ [0.05, 0, 0, 1] - goal)[:3]) <= 0.02 + 1e-6


@pytest.mark.parametrize("parameterization", [0, 1])
@pytest.mark.parametrize("frame", [0, 2])
def test_an_orientation_constraint_turns_a_link(server, parameterization, frame):
    def link4_in_frame(q):
        return invert(link_frames(q)[frame]) @ link_frames(q)[4]

    constraint = OrientationConstraint(
        header=Header(frame_id=f"fr3_link{frame}"),
        link_name="fr3_link4",
        orientation=pose_to_message(link4_in_frame(FAR)).orientation,
        parameterization=parameterization,
        **{f"absolute_{axis}_axis_tolerance": 0.1 for axis in "xyz"},
    )
    q = solve(server, Constraints(orientation_constraints=[constraint]))
    turn = math.acos((np.trace(invert(link4_in_frame(FAR)) @ link4_in_frame(q)) - 2) / 2)
    assert 0.05 < turn < 0.1 * math.sqrt(3) + 0.01


REFUSED = {
    "degrees": (joint_constraints(fr3_joint7=45), -31, "radians"),
    "swivel in degrees": (joint_constraints(swivel=45), -16, "radians"),
    "no solution at the lock": (joint_constraints(fr3_joint4=-0.2), -31, "with q4 = -0.2"),
    "NaN": (joint_constraints(fr3_joint7=math.nan), -16, "finite"),
    "negative tolerance": (joint_constraints(-0.1, fr3_joint7=0), -16, "0 or more"),
    "unknown joint": (joint_constraints(knee=0), -16, "'knee'"),
    "finger elsewhere": (joint_constraints(fr3_finger_joint1=0.04), -31, "fr3_finger_joint1"),
    "unmet position": (region("fr3_link4", [2, 0, 0]), -31, "position constraint on fr3_link4"),
    "unknown link": (region("knee", [0, 0, 0]), -16, "'knee'"),
    "unknown frame": (region("fr3_link4", [0, 0, 0], frame="moon"), -21, "'moon'"),
    "cone": (region("fr3_link4", [0, 0, 0], SolidPrimitive.CONE, [1.0, 1.0]), -16, "box, sphere"),
    "visibility": (Constraints(visibility_constraints=[VisibilityConstraint()]), -16, "visibility"),
}


@pytest.mark.parametrize(("constraints", "code", "words"), REFUSED.values(), ids=REFUSED)
def test_a_constraint_is_never_ignored(server, constraints, code, words):
    assert_says(server.ik(POSE, constraints=constraints), code, words)
