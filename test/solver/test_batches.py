import tracemalloc

import numpy as np
import pytest
from hard_configurations import LOCKS, locked_values, near_singularity, on_limits
from reference_samples import random_configurations

from geofik_ros import InvalidInput, instruction_sets, reference
from geofik_ros.geometry import READY, link_frames
from geofik_ros.inputs import as_poses


@pytest.fixture(scope="module")
def poses(panda):
    return panda.fk(random_configurations(panda, 20_003))


@pytest.mark.parametrize("lock", LOCKS)
def test_a_batch_holds_the_single_solutions_in_order(arm, lock):
    q = np.vstack(
        [
            random_configurations(arm, 301),
            on_limits(arm, 50),
            near_singularity(arm, "flat shoulder", 50),
        ]
    )
    q = np.random.default_rng(0).permutation(q)
    poses, values = arm.fk(q), locked_values(arm, q, lock).copy()
    poses[::7] = poses[::7].round(4)
    values[::5] = 3.1
    batch = arm.ik_batch(poses, **{lock: values})
    assert batch.shape == (len(q), [16, 16, 16, 8, 8, 8, 8, 32][LOCKS.index(lock)], 7)
    for pose, value, block in zip(poses, values, batch, strict=True):
        single = arm.ik(pose, **{lock: value})
        np.testing.assert_allclose(block[: len(single)], single, atol=1e-9)
        assert np.isnan(block[len(single) :]).all()


def test_threads_change_nothing(panda, poses):
    for threads in (2, 5, None):
        np.testing.assert_array_equal(
            panda.ik_batch(poses, q7=0.3, threads=threads), panda.ik_batch(poses, q7=0.3, threads=1)
        )
        np.testing.assert_array_equal(
            panda.nearest_batch(poses[:999], READY, threads),
            panda.nearest_batch(poses[:999], READY, 1),
        )


def test_one_pose_or_one_value_serves_every_row(panda, poses):
    values = np.linspace(-2, 2, 9)
    np.testing.assert_array_equal(
        panda.ik_batch(poses[0], q7=values), panda.ik_batch([poses[0]] * 9, q7=values)
    )
    np.testing.assert_array_equal(
        panda.nearest_batch(poses[:9], READY), panda.nearest_batch(poses[:9], [READY] * 9)
    )


@pytest.mark.parametrize("count", [1, 3, 8, 37])
@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_forward_batches_match_the_reference(arm, instruction_set, count):
    arm, q = arm.replace(instruction_set=instruction_set), random_configurations(arm, count)
    links = link_frames(q)
    tips = links[:, 8] @ arm.tip_in_flange
    axes, levers = links[:, 1:8, :3, 2], tips[:, None, :3, 3] - links[:, 1:8, :3, 3]
    columns = np.concatenate([np.cross(axes, levers), axes], axis=2)
    np.testing.assert_allclose(arm.fk(q), reference.forward_kinematics(q)[1], rtol=0, atol=1e-14)
    np.testing.assert_allclose(arm.jacobian(q), columns.swapaxes(1, 2), rtol=0, atol=1e-14)


@pytest.mark.parametrize("lock", ["q4", "q6", "q7"])
def test_float32_poses_are_solved_as_their_nearest_true_poses(panda, lock):
    q = random_configurations(panda, 999).astype("f4")
    poses, values = panda.fk(q).astype("f4"), locked_values(panda, q, lock)
    batch = panda.ik_batch(poses, **{lock: values})
    assert (~np.isnan(batch[:, 0, 0])).mean() > 0.99
    np.testing.assert_allclose(batch, panda.ik_batch(as_poses(poses), **{lock: values}), atol=1e-9)


def test_tensors_are_read_like_arrays_even_with_gradients(panda):
    torch = pytest.importorskip("torch")
    q = torch.tensor(random_configurations(panda, 99), dtype=torch.float32, requires_grad=True)
    angles = q.detach().numpy()
    np.testing.assert_array_equal(panda.fk(q), panda.fk(angles))
    poses = torch.tensor(panda.fk(q), dtype=torch.float32, requires_grad=True)
    matrices = poses.detach().numpy()
    np.testing.assert_array_equal(
        panda.ik_batch(poses, q7=q[:, 6]), panda.ik_batch(matrices, q7=angles[:, 6])
    )
    np.testing.assert_array_equal(
        panda.nearest_batch(poses, q), panda.nearest_batch(matrices, angles)
    )
    with pytest.raises(InvalidInput, match="BFloat16"):
        panda.fk(q.bfloat16())


def test_an_empty_batch_is_empty(panda):
    assert panda.ik_batch([], q7=[]).shape == (0, 8, 7)
    assert panda.nearest_batch(np.empty((0, 4, 4)), []).shape == (0, 7)


def test_an_unsolved_row_is_nan(panda, poses):
    far = poses[:3].copy()
    far[1, 0, 3] = 5
    assert np.isnan(panda.nearest_batch(far, READY)).all(axis=1).tolist() == [False, True, False]
    assert np.isnan(panda.nearest_batch(poses[:3], READY, max_step=1e-3)).all()


def test_out_is_filled_and_nothing_else_is_allocated(panda, poses):
    out, values = np.zeros((len(poses), 8, 7)), np.zeros(len(poses))
    tracemalloc.start()
    result = panda.ik_batch(poses, q7=values, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result is out
    assert peak < len(poses)
    np.testing.assert_array_equal(out, panda.ik_batch(poses, q7=0))


def test_an_unfit_out_is_refused(panda, poses):
    read_only = np.empty((4, 8, 7))
    read_only.flags.writeable = False
    strided = np.empty((8, 8, 7))[::2]
    for out in (np.empty((4, 7, 7)), np.empty((4, 8, 7), "f4"), strided, read_only, [0]):
        with pytest.raises(InvalidInput, match="out must"):
            panda.ik_batch(poses[:4], q7=0, out=out)
    out = np.zeros((4, 8, 7))
    with pytest.raises(InvalidInput, match="overlap"):
        panda.ik_batch(poses[:4], q7=out.ravel()[:4], out=out)


def test_the_first_bad_row_is_named(panda, poses):
    spoiled = poses.copy()
    spoiled[[9_001, 17_000]] = spoiled[[9_001, 17_000]].swapaxes(1, 2)
    with pytest.raises(InvalidInput, match=r"poses\[9001\] looks transposed"):
        panda.ik_batch(spoiled, q7=0, threads=4)
    with pytest.raises(InvalidInput, match=r"poses\[1\] looks transposed"):
        panda.nearest_batch(spoiled[9_000:], READY)
    with pytest.raises(InvalidInput, match=r"q7\[2\] is 90.*degrees"):
        panda.ik_batch(poses[:3], q7=[0, 1, 90])
    with pytest.raises(InvalidInput, match=r"seeds\[1\] has nan for joint 1"):
        panda.nearest_batch(poses[:2], [READY, READY * np.nan])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "exactly one"),
        ({"q7": 0, "q4": -1}, "exactly one"),
        ({"q7": [0, 1]}, "one for each pose"),
        ({"q7": np.zeros((3, 1))}, "one for each pose"),
        ({"q7": 0, "threads": 0}, "threads"),
    ],
)
def test_bad_arguments_are_named(panda, poses, keywords, cause):
    with pytest.raises(InvalidInput, match=cause):
        panda.ik_batch(poses[:3], **keywords)
