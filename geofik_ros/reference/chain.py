"""The pieces that every solver is made of: the wrist, the elbow triangle and the shoulder.

Each solver makes three two-way choices. They are arrays of signs on leading axes of their own, so
that broadcasting against the N poses on the last axis works out all eight branches at once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.geometry import A4, A5, A7, D3, D5, Array
from geofik_ros.reference.screws import DE, SHOULDER, ScrewAxes, Y, Z
from geofik_ros.reference.vectors import dot, norm, rotate, scale, unit

B1 = np.hypot(D3, A4)  # |S O4|
B2 = np.hypot(D5, A5)  # |O4 O6|

FIRST_CHOICE = np.array([1.0, -1.0]).reshape(2, 1, 1, 1)
SECOND_CHOICE = FIRST_CHOICE.reshape(2, 1, 1)
_SHOULDER_CHOICE = FIRST_CHOICE.reshape(2, 1)


@dataclass(frozen=True)
class Settings:
    """What to do at singularities.

    Attributes:
        emergency_q1: q1 in radians where the shoulder is flat (q2 = 0), and any q1 would do.
        emergency_q7: q7 in radians where S is on axis 7, and q4 or q6 cannot be chosen.
        sing_tol: How near counts as singular, and by how much a triangle may fail to close and
            still be taken as flat, in metres or radians.
    """

    emergency_q1: float = np.pi / 2
    emergency_q7: float = 0.0
    sing_tol: float = 1e-5


def other_leg(hypotenuse: ArrayLike, leg: ArrayLike, tolerance: float) -> Array:
    """Return the third side of a right triangle: 0 if it just fails to close, else NaN."""
    hypotenuse, leg = np.abs(hypotenuse), np.abs(leg)
    spare = hypotenuse - leg
    return np.sqrt(np.where(spare >= -tolerance, np.maximum(spare, 0), np.nan) * (hypotenuse + leg))


@dataclass(frozen=True)
class Wrist:
    """What a pose alone fixes: axis 7, and the circle about it on which O6 lies.

    Attributes:
        x_of_e: (N, 3) x axis of frame E.
        s7: (N, 3) direction of axis 7, the z axis of frame E.
        s_to_o7: (N, 3) from the shoulder to the circle's centre, in metres.
    """

    x_of_e: Array
    s7: Array
    s_to_o7: Array

    @classmethod
    def at(cls, e_in_link0: Array) -> "Wrist":
        """Take the wrist from poses (N, 4, 4) of frame E."""
        x, _, z, position = np.moveaxis(e_in_link0[..., :3, :], -1, 0)
        return cls(x, z, position - DE * z - SHOULDER)

    def __getitem__(self, rows: np.ndarray) -> "Wrist":
        return Wrist(self.x_of_e[rows], self.s7[rows], self.s_to_o7[rows])

    @property
    def shoulder_offset(self) -> Array:
        """The distance of S from axis 7, in metres."""
        return norm(np.cross(self.s7, self.s_to_o7))

    @property
    def nearest_q7(self) -> Array:
        """The q7 that brings O6 nearest to S, in radians."""
        y_of_e = np.cross(self.s7, self.x_of_e)
        return np.pi / 4 - np.arctan2(dot(self.s_to_o7, y_of_e), dot(self.s_to_o7, self.x_of_e))

    def axis6(self, q7: Array) -> tuple[Array, Array]:
        """Return s6 and the vector from S to O6."""
        s6 = rotate(self.x_of_e, self.s7, 3 * np.pi / 4 - q7)
        return s6, self.s_to_o7 - A7 * np.cross(s6, self.s7)

    def turn_to_reach(self, reach: ArrayLike, tolerance: float) -> Array:
        """Return how far, 0 to pi, q7 must turn from nearest_q7 to make |S O6| equal to reach.

        This is where a sphere about S cuts the circle of O6; NaN if it misses by over tolerance.
        """
        height = dot(self.s_to_o7, self.s7)
        least = np.hypot(height, self.shoulder_offset - A7)
        most = np.hypot(height, self.shoulder_offset + A7)
        # The law of cosines in half-angle form, which never divides by the offset.
        return 2 * np.arctan2(other_leg(reach, least, tolerance), other_leg(most, reach, tolerance))


@dataclass(frozen=True)
class Elbow:
    """The shape of triangle S-O4-O6, as the vector from S to O6 in link 4, in metres.

    Attributes:
        across: Its part along x4 = s5 × s4. Negative for q4 < 0, and zero when axis 5 meets S.
        along: Its part along s5, which is always positive.
    """

    across: Array
    along: Array

    @classmethod
    def from_q4(cls, q4: Array) -> "Elbow":
        """Bend the elbow by q4 radians."""
        cos, sin = np.cos(q4), np.sin(q4)
        return cls(A4 * cos + D3 * sin - A5, D3 * cos - A4 * sin + D5)

    @classmethod
    def from_reach(cls, reach: Array, choice: Array, tolerance: float) -> "Elbow":
        """Close the triangle on the side |S O6|, elbow up (choice 1) or down (-1)."""
        # beta2 is the triangle's angle at O6, and alpha2 the angle between S-O6 and axis 5.
        beta2 = 2 * np.arctan2(other_leg(B1, reach - B2, tolerance), other_leg(reach + B2, B1, 0))
        alpha2 = np.arctan2(A5, D5) + choice * beta2
        return cls(-reach * np.sin(alpha2), reach * np.cos(alpha2))

    @property
    def reach(self) -> Array:
        """|S O6| in metres."""
        return np.hypot(self.across, self.along)


@dataclass(frozen=True)
class Forearm:
    """Axes 4 to 6, which are all that a solver has to find. Each field is (..., 3)."""

    s4: Array
    s5: Array
    s6: Array
    s_to_o6: Array

    @classmethod
    def from_s5(cls, s5: Array, s6: Array, s_to_o6: Array, elbow: Elbow) -> "Forearm":
        """Add axis 4, which is normal to the plane of S and axis 5."""
        # Turning s6 by q5 keeps s4 normal to s5 even where S is on axis 5 and there is no plane.
        side = np.where(elbow.across > 0, 1.0, -1.0)
        q5 = np.arctan2(side * dot(s_to_o6, s6), side * dot(s_to_o6, np.cross(s5, s6)))
        return cls(rotate(s6, s5, -q5), s5, s6, s_to_o6)

    @classmethod
    def on_cone(
        cls, s6: Array, s_to_o6: Array, elbow: Elbow, choice: Array, tolerance: float
    ) -> "Forearm":
        """Find axis 5, on the cone about S-O6 that the elbow allows and at right angles to s6.

        The plane normal to s6 cuts the cone in two lines, between which choice (±1) picks.
        """
        out_of_plane = dot(s_to_o6, s6)
        in_plane = s_to_o6 - scale(out_of_plane, s6)
        aside = choice * other_leg(elbow.across, out_of_plane, tolerance)
        s5 = unit(scale(elbow.along, in_plane) + scale(aside, np.cross(s6, in_plane)))
        return cls.from_s5(s5, s6, s_to_o6, elbow)

    @property
    def s_to_o4(self) -> Array:
        """The vector from S to O4, in metres."""
        return self.s_to_o6 - D5 * self.s5 + A5 * np.cross(self.s5, self.s4)


def add_shoulder(wrist: Wrist, forearm: Forearm, settings: Settings) -> ScrewAxes:
    """Complete each forearm with both ways of assembling the spherical shoulder.

    Returns:
        Axes shaped (N, branches, 7, 3), with the pose first.
    """
    s_to_o4 = forearm.s_to_o4
    s3 = unit(rotate(s_to_o4, forearm.s4, np.arctan2(A4, D3)))
    directions = s3, forearm.s4, forearm.s5, forearm.s6, wrist.s7, wrist.x_of_e
    arm = np.stack(np.broadcast_arrays(*directions, s_to_o4, forearm.s_to_o6, wrist.s_to_o7))

    normal = np.cross(Z, s3)
    is_flat = norm(normal) < settings.sing_tol
    s2 = np.where(is_flat[..., None], rotate(Y, Z, settings.emergency_q1), unit(normal))
    s2 = scale(_SHOULDER_CHOICE, s2)
    # Stand a nearly flat shoulder upright by tilting the whole arm, which leaves q4 to q7 alone.
    tilt = np.where(is_flat, np.arctan(norm(normal) / np.where(is_flat, s3[..., 2], 1)), 0)
    s3, s4, s5, s6, s7, x_of_e, *from_s = rotate(arm, np.nan_to_num(unit(normal)), -tilt)
    o4, o6, o7 = SHOULDER + np.array(from_s)

    parts = (Z, s2, s3, s4, s5, s6, s7, SHOULDER, SHOULDER, SHOULDER, o4, o6, o6, o7, x_of_e)
    rows = np.stack(np.broadcast_arrays(*parts), axis=-2)
    rows[np.isnan(rows).any(axis=(-2, -1))] = np.nan
    branches = int(np.prod(rows.shape[:-3]))
    rows = np.swapaxes(rows.reshape(branches, *rows.shape[-3:]), 0, 1)
    return ScrewAxes(rows[..., :7, :], rows[..., 7:14, :], rows[..., 14, :])
