"""Capsules that hold the arms' links, as measured by scripts/fit_capsules.py."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from geofik_ros.geometry import frozen


class Capsule(NamedTuple):
    """The points within `radius` of the segment from `start` to `end`, in metres."""

    start: tuple[float, float, float]
    end: tuple[float, float, float]
    radius: float


# The Panda. Each body is in its own link's frame, but the fingers in the hand's, at every opening.
BODY_CAPSULES: Mapping[str, tuple[Capsule, ...]] = {
    "link0": (  # 10 mm beyond the mesh on average
        Capsule((-0.0111, -0.0416, 0.0171), (-0.0974, 0.0245, 0.0107), 0.0591),
        Capsule((-0.0284, 0.002, 0.034), (-0.0185, 0.0058, 0.0342), 0.0982),
        Capsule((-0.0884, -0.0134, 0.0115), (-0.0004, 0.0003, 0.0964), 0.0727),
    ),
    "link1": (  # 8 mm beyond the mesh on average
        Capsule((-0.0001, -0.0001, -0.1401), (0.0001, -0.0533, 0.0005), 0.0763),
    ),
    "link2": (  # 8 mm beyond the mesh on average
        Capsule((0.0, 0.0011, 0.0534), (0.0002, -0.1422, 0.0), 0.0762),
    ),
    "link3": (  # 6 mm beyond the mesh on average
        Capsule((0.0828, 0.0426, 0.0004), (0.0018, 0.0003, -0.0817), 0.0693),
    ),
    "link4": (  # 6 mm beyond the mesh on average
        Capsule((0.0004, -0.0002, 0.0425), (-0.0814, 0.0837, 0.0005), 0.0694),
    ),
    "link5": (  # 5 mm beyond the mesh on average
        Capsule((0.0002, 0.0749, -0.002), (-0.0001, 0.0001, -0.2369), 0.0597),
        Capsule((0.0189, -0.0055, -0.1568), (0.0187, 0.0502, -0.1454), 0.0273),
        Capsule((0.0001, 0.0504, 0.0), (0.0001, 0.008, -0.2249), 0.0604),
        Capsule((0.0003, 0.0367, -0.1958), (-0.0002, 0.0699, -0.0535), 0.0535),
    ),
    "link6": (  # 5 mm beyond the mesh on average
        Capsule((0.08, 0.0326, 0.0), (0.002, -0.0001, 0.0064), 0.0558),
        Capsule((0.017, -0.0017, 0.0072), (0.0879, -0.0202, 0.0), 0.0557),
    ),
    "link7": (  # 7 mm beyond the mesh on average
        Capsule((-0.0152, 0.0048, 0.0735), (0.0435, 0.0432, 0.0847), 0.0404),
        Capsule((0.0239, -0.0002, 0.0759), (-0.0079, -0.014, 0.0736), 0.0421),
    ),
    "hand": (  # 6 mm beyond the mesh on average
        Capsule((-0.0005, -0.0519, 0.0079), (-0.0002, 0.0702, 0.0153), 0.0365),
        Capsule((0.0002, -0.083, 0.0433), (0.0002, 0.0833, 0.0433), 0.0302),
        Capsule((0.0018, -0.0777, 0.0041), (-0.0016, 0.0074, 0.0078), 0.0329),
    ),
    "fingers": (  # 5 mm beyond the mesh on average
        Capsule((0.0, -0.053, 0.071), (-0.0002, 0.053, 0.0711), 0.0223),
        Capsule((0.0004, 0.0479, 0.0978), (-0.0004, -0.0476, 0.0977), 0.0225),
    ),
}

FR3_CAPSULES: Mapping[str, tuple[Capsule, ...]] = {
    "link0": (  # 11 mm beyond the mesh on average
        Capsule((-0.0146, 0.0077, 0.0288), (-0.028, -0.0004, 0.0416), 0.0947),
        Capsule((-0.0026, -0.0509, 0.017), (-0.1081, -0.0297, 0.0178), 0.0501),
        Capsule((-0.0902, 0.0148, 0.0219), (-0.0013, 0.0001, 0.0986), 0.0743),
    ),
    "link1": (  # 8 mm beyond the mesh on average
        Capsule((-0.0003, -0.0003, -0.1406), (-0.0003, -0.0537, 0.001), 0.0767),
    ),
    "link2": (  # 9 mm beyond the mesh on average
        Capsule((-0.0002, -0.143, -0.0002), (-0.0004, 0.0014, 0.0536), 0.0766),
    ),
    "link3": (  # 8 mm beyond the mesh on average
        Capsule((0.0829, 0.0422, -0.0018), (0.0021, 0.0005, -0.0831), 0.0707),
    ),
    "link4": (  # 8 mm beyond the mesh on average
        Capsule((-0.0804, 0.0827, 0.0009), (0.0004, -0.0006, 0.0425), 0.0717),
    ),
    "link5": (  # 5 mm beyond the mesh on average
        Capsule((0.0002, 0.0203, -0.22), (-0.0002, 0.068, -0.0505), 0.0549),
        Capsule((-0.0004, 0.0139, -0.16), (0.0, 0.0434, 0.0008), 0.0545),
        Capsule((0.0006, 0.0394, -0.1078), (-0.0001, 0.0021, -0.2346), 0.0612),
        Capsule((0.0002, 0.0815, -0.0005), (0.0004, 0.0373, -0.1851), 0.0569),
    ),
    "link6": (  # 5 mm beyond the mesh on average
        Capsule((0.0802, 0.0335, -0.0011), (0.0018, 0.0, 0.0053), 0.0554),
        Capsule((0.0237, -0.0047, 0.0063), (0.0888, -0.0195, -0.0016), 0.056),
    ),
    "link7": (  # 7 mm beyond the mesh on average
        Capsule((-0.0187, 0.0041, 0.0715), (0.0334, 0.0457, 0.079), 0.0374),
        Capsule((-0.0077, -0.0175, 0.072), (0.0437, 0.0252, 0.0764), 0.0421),
    ),
}

# Link7 never gets further than 22 mm from link5, which is too close for capsules. Only q6 and q7
# move the two, so this is the q6 below which they may touch, for each 10 degrees of q7 from 0 up.
# On the FR3 they touch only far beyond the limit of q6.
PANDA_LEAST_FREE_Q6 = frozen(
    [
        0.08, 0.08, 0.08, 0.08, 0.09, 0.09, 0.08, 0.11, 0.19, 0.31, 0.52, 0.69,
        0.70, 0.68, 0.67, 0.70, 0.70, 0.67, 0.60, 0.50, 0.37, 0.21, 0.09, 0.08,
        0.08, 0.08, 0.08, 0.08, 0.08, 0.10, 0.16, 0.19, 0.19, 0.19, 0.16, 0.12,
    ]
)  # fmt: skip
