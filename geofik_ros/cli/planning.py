"""Plans one recording for `geofik path`, and words the result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli.arguments import JOINTS
from geofik_ros.cli.output import counted, json_text
from geofik_ros.cli.units import RADIANS, AngleUnit
from geofik_ros.closest import miss
from geofik_ros.errors import NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.motion.path import Plan, plan_path
from geofik_ros.motion.path.noise import denoised
from geofik_ros.motion.path.tolerance import Tolerance
from geofik_ros.pose_file import PoseFile
from geofik_ros.poses import separation
from geofik_ros.selection import Collides

if TYPE_CHECKING:
    from numpy.typing import NDArray

_BREAKS_TO_NAME = 10
_NEAR_MISS = 0.005  # m out of reach, up to which a tolerance is the likely cure


@dataclass(frozen=True)
class Planning:
    """What the flags say about planning and output. It pickles, for other processes."""

    arm: Arm
    start: Array | None
    max_step: Array | None
    collides: Collides | None
    tolerance: Tolerance | None
    unit: AngleUnit
    as_json: bool

    def plan(self, source: PoseFile, progress: Callable[[int, int], object] | None = None) -> Plan:
        """Returns the plan, or raises a `NoSolution` that names the row."""
        try:
            return plan_path(
                self.arm,
                source.poses,
                source.times,
                self.start,
                max_step=self.max_step,
                collides=self.collides,
                progress=progress,
                tolerance=self.tolerance,
            )
        except NoSolution as error:
            if error.index is None:
                raise
            message = f"row {source.rows[error.index]}: {error}"
            is_near = error.reason is Reason.OUT_OF_REACH and error.distance < _NEAR_MISS
            if is_near and self.tolerance is None:
                message += (
                    f"; --tolerance {_rounded_up(2 * error.distance):g} would allow for this one"
                )
            raise NoSolution(message, error.reason, error.distance, error.index) from error

    def text(self, source: PoseFile, plan: Plan) -> str:
        """Returns the plan as CSV or as JSON."""
        q = self.unit.from_radians(plan.q)
        if self.as_json:
            fields = {"angle_unit": self.unit.symbol, "times": source.times, "q": q}
            errors = {
                "position_error": plan.position_error,
                "orientation_error": self.unit.from_radians(plan.orientation_error),
            }
            return json_text(fields | {"breaks": plan.breaks} | errors)
        suffix = "" if self.unit == RADIANS else f"_{self.unit.symbol}"
        columns: dict[str, NDArray[Any]] = {} if source.times is None else {"time": source.times}
        columns.update(zip((joint + suffix for joint in JOINTS), q.T, strict=True))
        columns["segment"] = np.searchsorted(plan.breaks, np.arange(len(q)), side="right")
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return "".join(",".join(map(str, row)) + "\n" for row in (columns, *rows))

    def remarks(self, source: PoseFile, plan: Plan) -> list[str]:
        """Returns sentences on the tolerance that was used, and on noise that breaks the plan."""
        remarks = []
        if self.tolerance is not None:
            used = _offset(plan.position_error, plan.orientation_error)
            remarks.append(f"It strays from the poses by at most {used}.")
        if plan.breaks and (noise := _noise_behind(plan.breaks, source)):
            metres, radians = (_rounded_up(1.2 * each) for each in noise)
            if self.tolerance is None or not np.greater_equal(self.tolerance, noise).all():
                remarks.append(
                    f"The likely cause is noise of up to {_offset(*noise)} in the poses; "
                    f"--tolerance {metres:g} {self.unit.from_radians(radians):.2g} would absorb it."
                )
        return remarks


def where_it_breaks(source: PoseFile, plan: Plan) -> str:
    """Counts the reconfigurations, and names their rows."""
    rows = ", ".join(str(source.rows[index]) for index in plan.breaks[:_BREAKS_TO_NAME])
    more = ", ..." if len(plan.breaks) > _BREAKS_TO_NAME else ""
    count = counted(len(plan.breaks), "reconfiguration")
    noun = "row" if len(plan.breaks) == 1 else "rows"
    return f"{count}: the joints jump before {noun} {rows}{more}"


def _noise_behind(breaks: list[int], source: PoseFile) -> tuple[float, float] | None:
    """Returns the noise in metres and radians, if most breaks are at steps that are mostly that."""
    smooth, at = denoised(source.poses, source.times), np.array([it for it in breaks if it], int)
    raw_steps, smooth_steps = (miss(each[at - 1], each[at]) for each in (source.poses, smooth))
    if not len(at) or np.median(smooth_steps - 0.7 * raw_steps) >= 0:
        return None
    metres, radians = np.max(separation(smooth, source.poses), axis=1)
    return float(metres), float(radians)


def _offset(metres: float, radians: float) -> str:
    return f"{1e3 * metres:.3f} mm and {math.degrees(radians):.3f}°"


def _rounded_up(value: float) -> float:
    """Rounds up to one digit, and to no less than 1e-4."""
    step = 10.0 ** math.floor(math.log10(max(value, 1e-4)))
    return max(math.ceil(value / step), 1) * step
