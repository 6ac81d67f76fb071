"""The tracker's view of a user's `collides`, which lets the arm leave a contact."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from geofik_ros.geometry import Array
from geofik_ros.motion.tracker_state import Blocked, Status
from geofik_ros.selection import Collides, colliding

SLACK = 2e-4  # m by which a contact may deepen, as the arm rounds a corner


class Contacts:
    """Flags configurations that add a contact to those that the arm has, or deepen one.

    That takes a `collides` with a method `depths`, as `SelfCollision` has. Of any other, it passes
    on the flags.

    Attributes:
        collides: The user's own.
    """

    def __init__(self, collides: Collides) -> None:
        self.collides = collides
        self._depths: Callable[[Array], Array] | None = getattr(collides, "depths", None)
        self.forget()

    @property
    def are_present(self) -> bool:
        """Whether the arm was in contact when last noted."""
        return self._tolerated is not None

    @property
    def are_outdated(self) -> bool:
        """Whether a `Scene` has changed since `forget`."""
        return getattr(self.collides, "revision", None) != self._revision

    def explain(self, q: Array) -> str | None:
        """Name what touches at q, if the user's check can."""
        with contextlib.suppress(Exception):  # The arm must get its next command all the same.
            return self.collides.explain(q)  # type: ignore[attr-defined]
        return None

    def forget(self) -> None:
        """Tolerate no contact."""
        self._revision = getattr(self.collides, "revision", None)
        self._tolerated: Array | None = None

    def note(self, q: Array) -> None:
        """Tolerate the contacts of an arm that is at q, but never again those that it has left."""
        if self._depths is None:
            return
        if self.are_outdated:
            self.forget()
        depths = self._depths(q[None])[0]
        tolerated = depths + SLACK
        if self._tolerated is not None:
            tolerated = np.maximum(np.minimum(tolerated, self._tolerated), depths + 1e-12)
        touching = depths >= 0
        self._tolerated = np.where(touching, tolerated, 0.0) if touching.any() else None

    def __call__(self, q: Array) -> NDArray[np.bool_]:
        """Return one flag for each row of q. Raises Blocked if the user's check fails."""
        if self._tolerated is not None and self._depths is not None and not self.are_outdated:
            return np.asarray((self._depths(q) >= self._tolerated).any(axis=1))
        try:
            return colliding(self.collides, q)
        except Exception as error:  # whatever it is, the arm must get its next command and brake
            raise Blocked(Status.COLLISION, f"the collision check failed: {error!r}") from error
