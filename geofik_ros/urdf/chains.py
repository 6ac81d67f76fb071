"""Finding Franka arms in a tree of joints by their geometry, whatever they are named."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geofik_ros._native import MOST_SHIFT, MOST_TURN
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import JOINT_IN_PARENT, Array
from geofik_ros.poses import separation
from geofik_ros.urdf.tree import Joint, Tree

_AXIS_TOLERANCE = 5e-6
_AT_THE_FLANGE = 5e-6  # m and rad within which a link of any name is taken for link8


@dataclass(frozen=True)
class Chain:
    """Seven moving joints in a row.

    Attributes:
        joints: From the base outward.
        flange_link: link8, which some descriptions leave out.
        faults: One entry for each joint that differs from a Franka's by more than a calibration.
        origins: Of each joint, in the link that the one before it moves.
    """

    joints: tuple[Joint, ...]
    flange_link: str | None
    faults: tuple[str, ...]
    origins: tuple[Array, ...] = ()

    def has_prefix(self, prefix: str) -> bool:
        """Whether its names begin with these whole words."""
        return self.joints[0].name.startswith(prefix.removesuffix("_") + "_")


def choose_arm(tree: Tree, prefix: str | None, tip: str | None) -> Chain:
    """Return the one Franka arm that has the prefix and, of several, carries the tip.

    Raises:
        InvalidInput: There is no such arm, or more than one; the message says why.
    """
    chains = _chains(tree)
    if not chains:
        raise InvalidInput(
            f"URDF robot {tree.name!r} is no Franka arm: it has no seven moving joints in a row"
        )
    named = [chain for chain in chains if not prefix or chain.has_prefix(prefix)]
    if not named:
        found = _list([chain for chain in chains if not chain.faults] or chains)
        raise InvalidInput(f"the URDF has no arm with prefix {prefix!r}; its arms begin at {found}")

    carrying = [chain for chain in named if tip and _carries(tree, chain, tip)]
    candidates = carrying or named
    arms = [chain for chain in candidates if not chain.faults]
    if not arms:
        closest = min(candidates, key=lambda chain: len(chain.faults))
        verdict = "is no Franka arm" if len(closest.faults) > 3 else "differs from a Franka arm"
        raise InvalidInput(
            f"the geometry of URDF robot {tree.name!r} {verdict}: {closest.faults[0]}"
        )
    if len(arms) > 1:
        raise InvalidInput(
            f"the URDF has {len(arms)} Franka arms, beginning at {_list(arms)}; "
            "choose one by its prefix or by a tip link"
        )
    return arms[0]


def _list(chains: list[Chain]) -> str:
    return ", ".join(chain.joints[0].name for chain in chains)


def _carries(tree: Tree, chain: Chain, link: str) -> bool:
    while link in tree.joint_above and link != chain.joints[-1].child:
        link = tree.joint_above[link].parent
    return link == chain.joints[-1].child


def _chains(tree: Tree) -> list[Chain]:
    """Return every run of seven moving joints, with fixed joints in between folded in."""
    chains = []
    for last in tree.joint_above.values():
        if last.kind == "fixed":
            continue
        joints, origins = [last], [last.origin]
        while len(joints) < 7:
            above = tree.joint_above.get(joints[0].parent)
            while above is not None and above.kind == "fixed":
                origins[0] = above.origin @ origins[0]
                above = tree.joint_above.get(above.parent)
            if above is None:
                break
            joints.insert(0, above)
            origins.insert(0, above.origin)
        else:
            chains.append(_judge(tree, joints, origins))
    return chains


def _judge(tree: Tree, joints: list[Joint], origins: list[Array]) -> Chain:
    # Joint 1's origin is only where the arm is mounted.
    faults = [_motion_fault(joints[0])] + [
        _motion_fault(joint) or _origin_fault(joint, origin, expected)
        for joint, origin, expected in list(zip(joints, origins, JOINT_IN_PARENT, strict=False))[1:]
    ]
    on_link7 = [joint for joint in tree.joints_below(joints[-1].child) if joint.kind == "fixed"]
    named = [joint for joint in on_link7 if joint.child.endswith("link8")]
    in_place = (
        j for j in on_link7 if np.abs(j.origin - JOINT_IN_PARENT[7]).max() <= _AT_THE_FLANGE
    )
    flange = named[0] if named else next(in_place, None)
    flange_link = flange.child if flange else None
    return Chain(tuple(joints), flange_link, tuple(filter(None, faults)), tuple(origins))


def _motion_fault(joint: Joint) -> str | None:
    if joint.kind != "revolute":
        return f"joint {joint.name!r} is {joint.kind}, not revolute"
    if np.abs(np.subtract(joint.axis, (0, 0, 1))).max() > _AXIS_TOLERANCE:
        return f"joint {joint.name!r} has axis {_spell(np.array(joint.axis))}, not 0 0 1"
    return None


def _origin_fault(joint: Joint, origin: Array, expected: Array) -> str | None:
    shift, turn = separation(origin, expected)
    if shift > MOST_SHIFT:
        found, wanted = _spell(origin[:3, 3]), _spell(expected[:3, 3])
        return (
            f"joint {joint.name!r} is at xyz {found}, where a Franka's is at {wanted}. "
            f"A calibration may move it by {1e3 * MOST_SHIFT:g} mm"
        )
    if turn > MOST_TURN:
        return (
            f"joint {joint.name!r} is turned {np.degrees(turn):.3g}° from a Franka's. "
            f"A calibration may turn it by {np.degrees(MOST_TURN):.3g}°"
        )
    return None


def _spell(vector: Array) -> str:
    return " ".join(f"{part:g}" for part in np.round(vector, 9) + 0.0)
