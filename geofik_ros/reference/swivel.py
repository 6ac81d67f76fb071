"""The swivel angle, and the solutions that have a given one.

The angle is that of the plane S-O4-O7 about the line S-O7, counted from the vertical plane. The
paper looks for it on a grid of q7, elbow up only. Here the circle of q7 is first cut at the folds,
where two branches meet. Between folds every branch is smooth, and its roots are found to round-off.
"""

import numpy as np

from geofik_ros.errors import SwivelUndefined
from geofik_ros.geometry import A7, Array
from geofik_ros.reference.chain import B1, B2, Elbow, Forearm, Settings, Wrist, add_shoulder
from geofik_ros.reference.q7 import forearm_at_q7
from geofik_ros.reference.roots import Indices, find_roots
from geofik_ros.reference.screws import SHOULDER, ScrewAxes, Z
from geofik_ros.reference.vectors import dot, norm, rotate, scale, signed_angle, unit

_BRANCHES = np.array([[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]])  # Elbow and cone choice


def swivel_angle(axes: ScrewAxes, sing_tol: float = Settings.sing_tol) -> Array:
    """Return the swivel angle (...,) in radians, within ±pi.

    Raises:
        SwivelUndefined: O7 is on axis 1.
    """
    s_to_o4, s_to_o7 = axes.points[..., 3, :] - SHOULDER, axes.points[..., 6, :] - SHOULDER
    s4 = axes.directions[..., 3, :]
    normal = np.cross(s_to_o7, s_to_o4)
    # Siding with s4 keeps the normal from flipping as the elbow passes the line S-O7.
    normal = scale(np.where(dot(normal, s4) < 0, -1.0, 1.0), normal)
    is_collinear = norm(normal) < sing_tol * norm(s_to_o7)
    normal = np.where(is_collinear[..., None], s4, normal)
    return signed_angle(_vertical_plane_normal(s_to_o7, sing_tol), normal, unit(s_to_o7))


def solve_swivel(e_in_link0: Array, swivel: Array, settings: Settings) -> ScrewAxes:
    """Return the axes (N, K, 7, 3) for poses (N, 4, 4) of frame E and angles (N,) in radians.

    K is the most solutions that any of the poses has.

    Raises:
        SwivelUndefined: O7 is on axis 1.
    """
    wrist = Wrist.at(e_in_link0)
    vertical = _vertical_plane_normal(wrist.s_to_o7, settings.sing_tol)
    normal = rotate(vertical, unit(wrist.s_to_o7), swivel)

    # An arc is one branch of one pose between two cuts. It exists throughout or not at all.
    cuts = fold_cuts(wrist)
    middles = (cuts[:-1] + cuts[1:]) / 2
    elbow_choices, cone_choices = _BRANCHES.T[..., None, None]
    exists = np.isfinite(forearm_at_q7(wrist, middles, elbow_choices, cone_choices, 0).s4[..., 0])
    branch, cut, pose = np.nonzero(exists & (cuts[1:] > cuts[:-1]))
    start, width = cuts[cut, pose], cuts[cut + 1, pose] - cuts[cut, pose]

    def forearm_on(arcs: Indices, t: Array) -> Forearm:
        # A branch leaves a fold as a square root of q7, which this pace makes smooth in t.
        q7 = start[arcs] + width[arcs] * np.sin(t * np.pi / 2) ** 2
        elbow_choice, cone_choice = _BRANCHES[branch[arcs]].T
        return forearm_at_q7(wrist[pose[arcs]], q7, elbow_choice, cone_choice, np.inf)

    def elbow_off_plane(arcs: Indices, t: Array) -> Array:
        return dot(forearm_on(arcs, t).s_to_o4, normal[pose[arcs]])

    arcs, t = find_roots(elbow_off_plane, len(pose))
    # The same plane also holds the solutions half a turn away.
    faces_normal = dot(forearm_on(arcs, t).s4, normal[pose[arcs]]) > 0
    arcs, t = arcs[faces_normal], t[faces_normal]
    axes = add_shoulder(wrist[pose[arcs]], forearm_on(arcs, t), settings)
    count = len(e_in_link0)
    return ScrewAxes(*(_group_by_pose(rows, pose[arcs], count) for rows in vars(axes).values()))


def fold_cuts(wrist: Wrist) -> Array:
    """Return rising values of q7 (15, N) that span one turn and include every fold.

    The others mark where the self-motion only comes near to folding, and bends sharply.
    """
    flat_elbow = np.broadcast_to([[B1 + B2], [B2 - B1]], (2, len(wrist.s7)))
    reaches = np.concatenate([flat_elbow, Elbow.from_q4(_q4_at_tangent_cone(wrist)).reach])
    turns = np.sort(wrist.turn_to_reach(reaches, np.inf), axis=0)
    half_turn = np.full_like(turns[:1], np.pi)
    return wrist.nearest_q7 + np.concatenate(
        [-half_turn, -turns[::-1], 0 * half_turn, turns, half_turn]
    )


def _q4_at_tangent_cone(wrist: Wrist) -> Array:
    """Return the q4 (4, N) where the cone of axis 5 touches or nears the plane normal to s6."""
    # It touches when |across| = |S-O6 · s6|. In squares, that is a trigonometric polynomial of
    # degree 2 in q4, which five samples determine.
    elbow = Elbow.from_q4(np.arange(5)[:, None] * 2 * np.pi / 5)
    along_x6 = (dot(wrist.s_to_o7, wrist.s_to_o7) + A7**2 - elbow.reach**2) / (2 * A7)
    samples = elbow.across**2 + along_x6**2 - wrist.shoulder_offset**2
    quartic = np.fft.fft(samples, axis=0)[[2, 1, 0, -1, -2]]  # In exp(i q4), highest power first

    companion = np.tile(np.eye(4, k=-1, dtype=complex), (len(wrist.s7), 1, 1))
    companion[:, 0] = (-quartic[1:] / quartic[0]).T
    return np.angle(np.linalg.eigvals(companion)).T


def _vertical_plane_normal(s_to_o7: Array, sing_tol: float) -> Array:
    normal = np.cross(s_to_o7, Z)
    if np.any(norm(normal) < sing_tol):
        raise SwivelUndefined
    return unit(normal)


def _group_by_pose(rows: Array, pose: Indices, pose_count: int) -> Array:
    """Turn rows (M, 2, ...), each of the given pose, into (N, K, ...), padded with NaN."""
    order = np.argsort(pose, kind="stable")
    slot = np.arange(len(pose)) - np.searchsorted(pose[order], pose[order])
    slots = slot.max(initial=0) + 1
    grouped = np.full((pose_count, slots, *rows.shape[1:]), np.nan)
    grouped[pose[order], slot] = rows[order]
    return grouped.reshape(pose_count, 2 * slots, *rows.shape[2:])
