"""Screw axes, and the Jacobians and angles that follow from them."""

import numpy as np
import pytest
from reference_samples import ALL_TIPS

from geofik_ros import reference
from geofik_ros.geometry import link_frames

Q = np.random.default_rng(0).uniform(-np.pi, np.pi, (200, 7))


@pytest.fixture(params=ALL_TIPS)
def tip(request):
    return ALL_TIPS[request.param]


def test_axes_and_poses_agree_with_the_chain_of_link_frames(tip):
    axes, poses = reference.forward_kinematics(Q, tip)
    frames = link_frames(Q)
    np.testing.assert_allclose(poses, frames[:, 8] @ tip, atol=1e-14)
    np.testing.assert_allclose(axes.directions, frames[:, 1:8, :3, 2], atol=1e-14)
    np.testing.assert_allclose(axes.points[:, 3:], frames[:, 4:8, :3, 3], atol=1e-14)


def test_the_jacobian_is_the_derivative_of_the_pose(tip):
    axes, poses = reference.forward_kinematics(Q, tip)
    jacobians = reference.jacobian(axes, poses[:, :3, 3])
    for joint, nudge in enumerate(1e-6 * np.eye(7)):
        rate = (link_frames(Q + nudge) - link_frames(Q - nudge))[:, 8] @ tip / 2e-6
        spin = rate[:, :3, :3] @ np.swapaxes(poses[:, :3, :3], 1, 2)
        np.testing.assert_allclose(jacobians[:, :3, joint], rate[:, :3, 3], atol=1e-8)
        np.testing.assert_allclose(
            jacobians[:, 3:, joint], spin[:, [2, 0, 1], [1, 2, 0]], atol=1e-8
        )


def test_a_jacobian_and_an_orientation_give_back_the_angles(tip):
    axes, poses = reference.forward_kinematics(Q, tip)
    jacobians = reference.jacobian(axes, poses[:, :3, 3])
    found = reference.angles_from_jacobian(jacobians, poses[:, :3, :3], tip)
    np.testing.assert_allclose(found, Q, atol=1e-12)
