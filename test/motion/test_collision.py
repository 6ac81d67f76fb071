"""SelfCollision against Pinocchio and coal on the Panda's meshes, and its options."""

import re

import numpy as np
import pytest
from packaged_descriptions import fr3_file, mounted_fr3_xml

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion.collision import Capsule, SelfCollision

pytest.importorskip("pinocchio")
from arm_meshes import FINGER_TRAVEL, JOINT_OF_BODY, ArmMeshes

PANDA = Arm("panda")
WRIST_PAIRS = [("link5", "link7"), ("link5", "hand")]


def random_configurations(count, seed=0):
    return np.random.default_rng(seed).uniform(PANDA.lower, PANDA.upper, (count, 7))


@pytest.fixture(scope="module")
def meshes():
    return ArmMeshes()


@pytest.mark.parametrize("ignore", [[], WRIST_PAIRS], ids=["all pairs", "without the wrist"])
def test_no_collision_is_missed_and_few_free_configurations_are_refused(ignore, full):
    q = random_configurations(100_000 if full else 5_000)
    openings = np.random.default_rng(1).uniform(0, FINGER_TRAVEL, len(q))
    touching = ArmMeshes(ignore=ignore).collides(q, openings)
    refused = SelfCollision(PANDA, ignore=ignore)(q)
    assert touching.mean() > 0.02
    assert refused[touching].all()
    assert refused[~touching].mean() < 0.05


def test_no_collision_is_missed_where_the_wrist_is_folded(meshes, full):
    q = np.tile(READY, (30_000 if full else 2_000, 1))
    q[:, 5:] = np.random.default_rng(2).uniform([-0.09, -2.97], [0.8, 2.97], (len(q), 2))
    touching = meshes.collides(q, np.full(len(q), FINGER_TRAVEL))
    only_link7 = [("link5", "hand"), ("link5", "fingers")]
    link7_touching = ArmMeshes(ignore=only_link7).collides(q, np.zeros(len(q)))
    assert link7_touching.any()
    assert SelfCollision(PANDA)(q)[touching].all()
    assert SelfCollision(PANDA, ignore=only_link7)(q)[link7_touching].all()


@pytest.mark.parametrize("body", JOINT_OF_BODY)
def test_the_capsules_hold_every_vertex(meshes, body):
    checker = SelfCollision(PANDA)
    for q, opening in zip(random_configurations(3), (0.0, 0.02, FINGER_TRAVEL), strict=True):
        starts, ends, radii = checker.capsules(q)
        offsets, spans = meshes.vertices_in_link0(body, q, opening)[:, None] - starts, ends - starts
        along = np.clip((offsets * spans).sum(axis=2) / (spans**2).sum(axis=1), 0, 1)
        distances = np.linalg.norm(offsets - along[..., None] * spans, axis=2)
        assert (distances <= radii).any(axis=1).all()


def test_the_floor_is_never_crossed_and_seldom_refused_in_vain(meshes):
    q = random_configurations(600)
    q = q[~SelfCollision(PANDA)(q)]
    moving = [body for body in JOINT_OF_BODY if body != "link0"]
    lowest = np.array(
        [min(meshes.vertices_in_link0(body, row)[:, 2].min() for body in moving) for row in q]
    )
    refused = SelfCollision(PANDA, floor_height=0.05)(q)
    assert (lowest < 0.05).sum() > 20
    assert refused[lowest < 0.05].all()
    assert not refused[lowest > 0.09].any()


def test_any_leading_shape_gives_the_same_answers():
    checker, q = SelfCollision(PANDA, floor_height=0.0), random_configurations(150)
    one_by_one = [bool(checker(row)) for row in q.tolist()]
    assert checker(q).tolist() == one_by_one
    assert checker(q.reshape(3, 50, 7)).ravel().tolist() == one_by_one
    assert [checker.explain(row) is not None for row in q] == one_by_one
    assert checker(np.empty((0, 7))).shape == (0,)
    assert checker.capsules(q.reshape(3, 50, 7))[0].shape[:2] == (3, 50)


def test_explain_names_what_touches():
    assert SelfCollision(PANDA).explain(READY) is None
    folded = [0.0, 0.0, 0.0, -3.07, 0.0, 1.2, 0.8]
    assert re.fullmatch(r"link[0-2] and (link[5-7]|hand)", SelfCollision(PANDA).explain(folded))
    assert SelfCollision(PANDA).explain([0, 0, 0, -1, 0, 0.3, 2.5]) == "link5 and link7"
    reaching_down = [0, 1.2, 0, -1.6, 0, 2.8, 0.8]
    assert SelfCollision(PANDA, 0.0).explain(reaching_down) == "fingers and the floor"


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
def test_ready_is_free_above_a_table(model):
    assert not SelfCollision(Arm(model), floor_height=0.0, margin=0.01)(READY)


def test_a_margin_or_a_tool_only_adds_refusals():
    q = random_configurations(2_000)
    bare, stock = SelfCollision(PANDA, hand=False)(q), SelfCollision(PANDA)(q)
    padded = SelfCollision(PANDA, margin=0.01)(q)
    with_rod = SelfCollision(PANDA, tool=[Capsule((0, 0, 0), (0, 0, 0.5), 0.01)])(q)
    for fewer, more in ((bare, stock), (stock, padded), (stock, with_rod)):
        assert more[fewer].all()
        assert more.sum() > fewer.sum()


def test_a_ball_touches_at_exactly_its_distance():
    starts, ends, radii = SelfCollision(PANDA).capsules(READY)
    flange = Arm("panda", tip="flange").fk(READY)
    upper_arm = np.linspace(starts[4], ends[4], 10_001)
    centre = upper_arm[5_000] + [0.0, 0.2, 0.0]
    gap = np.linalg.norm(upper_arm - centre, axis=1).min() - radii[4]
    ball = tuple((centre - flange[:3, 3]) @ flange[:3, :3])
    others = [("tool", f"link{link}") for link in (0, 1, 3, 4, 5)]
    for change, touches in ((-1e-6, False), (1e-6, True)):
        tool = [Capsule(ball, ball, gap + change)]
        assert SelfCollision(PANDA, tool=tool, ignore=others)(READY) == touches


def test_the_description_decides_whether_there_is_a_hand():
    bare, with_hand = mounted_fr3_xml(), fr3_file()

    def capsule_count(urdf, **options):
        return len(SelfCollision(Arm.from_urdf(urdf), **options).capsules(READY)[2])

    assert capsule_count(bare) == capsule_count(with_hand, hand=False)
    assert capsule_count(bare, hand=True) == capsule_count(with_hand)
    assert capsule_count(bare) < capsule_count(with_hand)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"floor_height": np.nan}, "floor_height"),
        ({"margin": -0.01}, "margin"),
        ({"tool": Capsule((0, 0, 0), (0, 0, 1), 0.1)}, "tool"),
        ({"tool": [((0, 0), (0, 1), 0.1)]}, "3D points"),
        ({"tool": [((0, 0, 0), (0, 0, 1), -1)]}, "radius"),
        ({"ignore": [("link5", "gripper")]}, "out of link0"),
        ({"ignore": ("link5", "hand")}, "pairs"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InvalidInput, match=cause):
        SelfCollision(PANDA, **options)


@pytest.mark.parametrize("q", [[0] * 6, [0] * 9, [np.nan] * 7])
def test_a_bad_configuration_is_not_called_free(q):
    with pytest.raises(InvalidInput):
        SelfCollision(PANDA)(q)
