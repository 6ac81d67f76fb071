"""How closely an arm followed a stream of poses, and whether that is close enough."""

from dataclasses import dataclass

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.closest import miss
from geofik_ros.geometry import Array
from geofik_ros.poses import separation

_LAGS = np.arange(0.0, 0.8, 0.001)  # seconds
_MOST_RMS, _MOST_OFF_PATH, _MOST_AT_ONCE = 0.01, 0.005, 0.05  # metres
_MOST_ANGLE = 2.0  # degrees RMS


@dataclass(frozen=True)
class TrackingError:
    """How far the measured tip was from the streamed poses, in seconds, metres and radians.

    Attributes:
        lag: The one delay that fits the whole stream best. The next three are taken at it.
        rms: The root mean square of the distances.
        largest: The largest distance.
        rms_angle: The root mean square of the differences in orientation.
        rms_off_path: As `rms`, but to the nearest point of the way that the tip went, whenever.
    """

    lag: float
    rms: float
    largest: float
    rms_angle: float
    rms_off_path: float

    def __str__(self) -> str:
        return (
            f"{1e3 * self.rms:.2f} mm RMS (largest {1e3 * self.largest:.2f} mm) and "
            f"{np.degrees(self.rms_angle):.3f}° RMS at a lag of {1e3 * self.lag:.0f} ms; "
            f"{1e3 * self.rms_off_path:.2f} mm RMS off the path"
        )

    def faults(self, longest_lag: float) -> list[str]:
        """Say in which ways it is too large."""
        figures = [
            ("the RMS distance", 1e3 * self.rms, 1e3 * _MOST_RMS, " mm"),
            ("the largest distance", 1e3 * self.largest, 1e3 * _MOST_AT_ONCE, " mm"),
            ("the RMS distance off the path", 1e3 * self.rms_off_path, 1e3 * _MOST_OFF_PATH, " mm"),
            ("the RMS error in orientation", np.degrees(self.rms_angle), _MOST_ANGLE, "°"),
            ("the lag", 1e3 * self.lag, 1e3 * longest_lag, " ms"),
        ]
        return [
            f"{name} is {value:.1f}{unit}, and may be {most:.0f}{unit}"
            for name, value, most, unit in figures
            if not value <= most
        ]


def tracking_error(arm: Arm, stamps: Array, poses: Array, times: Array, q: Array) -> TrackingError:
    """Compare poses that were sent at `stamps` with joint positions measured at `times`."""

    def measured(lag: float) -> Array:
        return arm.fk(np.column_stack([np.interp(stamps + lag, times, joint) for joint in q.T]))

    off_path = np.full(len(stamps), np.inf)
    rms_by_lag = []
    for lag in _LAGS:
        tips = measured(lag)
        off_path = np.minimum(off_path, separation(tips, poses)[0])
        rms_by_lag.append(_rms(miss(tips, poses)))
    # Of equally good lags the first, since an arm that hardly moves fits any.
    lag = float(_LAGS[np.argmax(np.array(rms_by_lag) <= min(rms_by_lag) + 1e-7)])
    distances, angles = separation(measured(lag), poses)
    return TrackingError(lag, _rms(distances), distances.max(), _rms(angles), _rms(off_path))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
