"""From a URDF to the description of one of its arms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from geofik_ros.description import IDENTITY, Description, LinkMount, MovingLink, are_stock
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import JOINT_IN_PARENT, frozen
from geofik_ros.poses import invert
from geofik_ros.urdf.chains import Chain, choose_arm
from geofik_ros.urdf.document import folder_of
from geofik_ros.urdf.limits import read_model
from geofik_ros.urdf.shapes import read_shapes
from geofik_ros.urdf.tree import Joint, Source, Tree, attribute_of, read_tree


def read_urdf(
    path_or_xml: Source,
    prefix: str | None = None,
    tip: str | None = None,
    *,
    xacro_args: Mapping[str, str] | None = None,
) -> Description:
    """Describe the Franka arm in a URDF, a xacro file or MJCF.

    The arm is recognised by its geometry, so it may have any names and be mounted on anything.
    Its joints may be as far from a stock arm's as a calibration puts them.
    Its position limits are the overlap of the hard and the soft ones.

    Args:
        path_or_xml: The file's path, or its text.
        prefix: What the arm's joint names begin with, such as "left". Picks one of several arms.
        tip: A link, which also picks one of several arms: the one that carries it.
        xacro_args: The values of a xacro file's arguments.

    Raises:
        InvalidInput: The URDF is malformed, is too large, holds no Franka arm, or holds
            several and none was picked. The message gives the reason.
        MissingDependency: It needs xacro or MuJoCo, which is not installed.
    """
    for name, value in (("prefix", prefix), ("tip", tip)):
        if not isinstance(value, str | None):
            raise InvalidInput(f"{name} must be a string, not {type(value).__name__}")
    tree = read_tree(path_or_xml, xacro_args)
    chain = choose_arm(tree, prefix, tip)
    links, moving_links = _place_links(tree, chain)
    origins = np.array(chain.origins)
    description = Description(
        model=read_model(chain.joints, tree.name),
        joint_names=tuple(joint.name for joint in chain.joints),
        root_link=tree.root_link,
        base_link=chain.joints[0].parent,
        default_tip=_default_tip(chain, links),
        links=links,
        other_joints=tuple(
            joint.name
            for joint in tree.joint_above.values()
            if joint.has_single_axis and joint not in chain.joints
        ),
        moving_links=moving_links,
        origins=None if are_stock(origins, JOINT_IN_PARENT[:7]) else frozen(origins[:, :3]),
    )
    # Franka's *_sc links hold the coarse shapes of the robot's own self-collision reflex.
    stock = {joint.child for joint in chain.joints}
    tools = {
        name
        for name in description.link_names
        if description.carrier_of(name)
        and name not in stock
        and not name.endswith("_sc")
        and (name not in links or links[name] is not description.hand)
    }
    return replace(description, shapes=read_shapes(tree.links, tools, folder_of(path_or_xml)))


def _default_tip(chain: Chain, links: dict[str, LinkMount]) -> str:
    tips = [name for name, mount in links.items() if mount.parent >= 7]
    tcps = [name for name in tips if name.endswith("hand_tcp")]
    hands = [name for name in tips if name.endswith("hand")]
    return next(filter(None, [*tcps, chain.flange_link, *hands, chain.joints[-1].child]))


def _place_links(tree: Tree, chain: Chain) -> tuple[dict[str, LinkMount], dict[str, MovingLink]]:
    """Relate every link to the arm. Those beyond a floating or planar joint are left out."""
    arm_links = [chain.joints[0].parent, *(joint.child for joint in chain.joints)]
    links = {name: LinkMount(number, IDENTITY) for number, name in enumerate(arm_links)}
    if chain.flange_link:
        in_link7 = tree.joint_above[chain.flange_link].origin
        on_a_plate = frozen(invert(JOINT_IN_PARENT[7]) @ in_link7)
        is_stock = are_stock(in_link7, JOINT_IN_PARENT[7])
        links[chain.flange_link] = LinkMount(8, IDENTITY if is_stock else on_a_plate)
    moving_links: dict[str, MovingLink] = {}

    for link, joint in _steps_from_arm(tree, chain):
        if link in links or not (joint.kind == "fixed" or joint.has_single_axis):
            continue
        step = _step(joint, is_upward=link == joint.parent)
        mount = links.get(step.neighbour)
        if mount is not None and step.joint is None:
            link_in_parent = mount.link_in_parent @ step.in_neighbour({})
            links[link] = LinkMount(mount.parent, frozen(link_in_parent))
        elif mount is not None or step.neighbour in moving_links:
            moving_links[link] = step
    return links, moving_links


def _steps_from_arm(tree: Tree, chain: Chain) -> Iterator[tuple[str, Joint]]:
    """Yield each link with the joint that leads to it: from link0 up to the root, then down."""
    climbed = []
    joint = tree.joint_above.get(chain.joints[0].parent)
    while joint is not None:
        yield joint.parent, joint
        climbed.append(joint)
        joint = tree.joint_above.get(joint.parent)
    yield from ((link, joint) for link, joint in tree.joint_above.items() if joint not in climbed)


def _step(joint: Joint, is_upward: bool) -> MovingLink:
    if is_upward:
        step = MovingLink(joint.child, IDENTITY, invert(joint.origin))
    else:
        step = MovingLink(joint.parent, joint.origin, IDENTITY)
    if joint.kind == "fixed":
        return step
    sense = -1.0 if is_upward else 1.0
    return replace(
        step,
        joint=attribute_of(joint.element, "mimic", "joint") or joint.name,
        slides=joint.kind == "prismatic",
        axis=joint.axis,
        multiplier=sense * joint.number("mimic", "multiplier", 1.0),
        offset=sense * joint.number("mimic", "offset", 0.0),
    )
