"""Whatever comes in, the result is a right answer or a typed error."""

import numpy as np
import pytest
from hard_configurations import LOCKS, within_limits
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from geofik_ros import Arm, InvalidInput, NoSolution
from geofik_ros.geometry import READY
from geofik_ros.inputs import as_pose

pytestmark = pytest.mark.filterwarnings("error")
examples = settings(max_examples=300, deadline=None, derandomize=True, database=None)

ARM = Arm("panda")

angles = st.floats(-np.pi, np.pi) | st.sampled_from([0, np.pi / 2, -np.pi / 2, np.pi, 1e-300])
configurations = hnp.arrays(float, 7, elements=angles)
junk = st.one_of(
    st.none(),
    st.floats(),
    st.integers(),
    st.text(max_size=3),
    st.recursive(st.floats() | st.integers() | st.none(), st.lists, max_leaves=20),
    hnp.arrays(hnp.scalar_dtypes(), hnp.array_shapes(min_dims=0, min_side=0, max_side=7)),
    hnp.arrays(hnp.floating_dtypes(), st.sampled_from([(7,), (4, 4), (2, 7), (2, 4, 4)])),
)


@st.composite
def relaid(draw, arrays):
    """The same values in another type, byte order, alignment or stride."""
    array = draw(arrays)
    misaligned = np.frombuffer(b"\0" + array.tobytes(), float, offset=1).reshape(array.shape)
    forms = [
        array,
        array.tolist(),
        array.astype(object),
        array.astype(">f8"),
        array.astype(np.longdouble),
        np.asfortranarray(array),
        np.repeat(array, 2, axis=-1)[..., ::2],
        array[::-1].copy()[::-1],
        np.ma.masked_array(array),
        misaligned,
    ]
    return array, draw(st.sampled_from(forms))


@st.composite
def spoiled_poses(draw):
    pose = ARM.fk(draw(configurations))
    pose[draw(st.integers(0, 3)), draw(st.integers(0, 3))] += draw(
        st.floats() | st.floats(-0.1, 0.1)
    )
    return pose


poses = configurations.map(ARM.fk) | spoiled_poses() | junk


def outcome(call):
    try:
        return call()
    except (InvalidInput, NoSolution):
        return None


def assert_solves(q, pose):
    assert within_limits(ARM, q).all()
    assert np.abs(ARM.fk(q) - as_pose(pose)).max(initial=0) <= 2 * ARM.sing_tol


@examples
@given(poses, st.sampled_from(LOCKS), angles | junk, st.none() | configurations | junk)
def test_ik(pose, lock, value, seed):
    result = outcome(lambda: ARM.ik_with_jacobians(pose, seed=seed, **{lock: value}))
    if result is not None:
        assert_solves(result[0], pose)
        np.testing.assert_allclose(result[1], ARM.jacobian(result[0]), atol=1e-9)


@examples
@given(
    poses, configurations | junk, st.sampled_from(["weights", "max_step", "lower", "upper"]), junk
)
def test_nearest(pose, seed, option, value):
    q = outcome(lambda: ARM.nearest(pose, seed, **{option: value}))
    if q is not None:
        assert_solves(q, pose)


@examples
@given(
    configurations,
    hnp.arrays(float, 7, elements=st.floats(-1e6, 1e6)),
    hnp.arrays(float, 7, elements=st.floats(1e-300, 1e300)),
)
def test_nearest_solves_a_reachable_pose_with_any_seed_and_weights(q, seed, weights):
    pose = ARM.fk(np.clip(q, ARM.lower, ARM.upper))
    assert_solves(ARM.nearest(pose, seed, weights), pose)


@examples
@given(poses)
def test_self_motion(pose):
    motion = outcome(lambda: ARM.self_motion(pose))
    if motion is not None:
        assert_solves(np.vstack([motion.sample(20), *motion.arcs]), pose)


@examples
@given(
    st.lists(poses, min_size=1, max_size=9),
    st.sampled_from(LOCKS),
    angles | junk,
    configurations | junk,
)
def test_batches(rows, lock, values, seeds):
    for result in (
        outcome(lambda: ARM.ik_batch(rows, **{lock: values})),
        outcome(lambda: ARM.nearest_batch(rows, seeds)[:, None]),
    ):
        for pose, block in zip(rows, [] if result is None else result, strict=False):
            assert_solves(block[~np.isnan(block).all(axis=1)], pose)


@examples
@given(junk)
def test_forward_kinematics(q):
    for function in (ARM.fk, ARM.jacobian, ARM.swivel):
        result = outcome(lambda function=function: function(q))
        assert result is None or np.isfinite(result).all()


@examples
@given(
    st.sampled_from(["model", "tip", "emergency_q1", "sing_tol", "lower", "upper", "prefix"]), junk
)
def test_settings(name, value):
    arm = outcome(lambda: Arm(**{name: value}))
    if arm is not None:
        q = np.clip(READY, arm.lower, arm.upper)
        np.testing.assert_array_equal(arm.nearest(arm.fk(q), q), q)


@examples
@given(relaid(configurations.map(ARM.fk)), relaid(configurations))
def test_layout_changes_nothing(pose, seed):
    np.testing.assert_array_equal(ARM.fk(seed[1]), ARM.fk(seed[0]))
    np.testing.assert_array_equal(ARM.ik(pose[1], q7=0.3), ARM.ik(pose[0], q7=0.3))
    np.testing.assert_array_equal(
        ARM.nearest_batch(pose[1], seed[1]), ARM.nearest_batch(pose[0], seed[0])
    )
