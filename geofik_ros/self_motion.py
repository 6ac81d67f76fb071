"""The self-motion of a pose: every configuration within limits that reaches it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.inputs import as_count

if TYPE_CHECKING:
    from geofik_ros._native import Solver

MAX_SAMPLES = 10_000_000


class SelfMotion:
    """The arcs in joint space along which the tip keeps one pose. `Arm.self_motion` makes it.

    It is false when the pose has no solution.

    Attributes:
        length: The arcs' total length in joint space, in radians.
    """

    def __init__(self, solver: Solver, *query: Any) -> None:
        self._solver = solver
        self._query = query
        self._trace, self.length = solver._trace(*query)

    @cached_property
    def arcs(self) -> list[Array]:
        """Each arc as (m, 7) solutions in order, about 0.1 rad apart at most.

        An arc ends exactly on a joint limit, or where it began. An isolated solution has m = 1.
        """
        return self._solver._trace_arcs(self._trace)

    def sample(self, n: int) -> Array:
        """Return (n, 7) solutions spread evenly by arc length; (0, 7) if there is none."""
        return self._solver._trace_sample(self._trace, as_count(n, "n", 0, MAX_SAMPLES))

    def spaced(self, spacing: float) -> Array:
        """Return the ends of every arc, then solutions about `spacing` radians apart on them."""
        ends = self._solver._trace_ends(self._trace)
        return np.concatenate([ends, self.sample(math.ceil(self.length / spacing))])

    def __len__(self) -> int:
        return len(self.arcs)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._solver, *self._query)

    def __repr__(self) -> str:
        return f"<SelfMotion: {len(self)} arcs, {self.length:.3f} rad>"
