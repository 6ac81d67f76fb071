"""The simulated arm drawn from its collision capsules, so that RViz needs no meshes."""

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from geofik_ros.geometry import Array
from geofik_ros.motion.collision import SelfCollision

_WHITE = ColorRGBA(r=0.9, g=0.9, b=0.92, a=1.0)
_RED = ColorRGBA(r=0.85, g=0.15, b=0.1, a=1.0)


def arm_markers(body: SelfCollision, q: Array, link0: str, has_reflex: bool) -> MarkerArray:
    """Return a cylinder and two spheres for each capsule; they are red after a reflex."""
    markers = []
    for start, end, radius in zip(*body.capsules(q), strict=True):
        width, length = 2 * float(radius), float(np.linalg.norm(end - start))
        markers += [_marker(Marker.SPHERE, centre, width, width) for centre in (start, end)]
        if length > 1e-6:
            cylinder = _marker(Marker.CYLINDER, (start + end) / 2, width, length)
            cylinder.pose.orientation = _z_along((end - start) / length)
            markers.append(cylinder)
    for index, marker in enumerate(markers):
        marker.id, marker.header.frame_id = index, link0
        marker.color = _RED if has_reflex else _WHITE
    return MarkerArray(markers=markers)


def _marker(shape: int, centre: Array, width: float, height: float) -> Marker:
    x, y, z = centre.tolist()
    return Marker(
        type=shape,
        pose=Pose(position=Point(x=x, y=y, z=z)),
        scale=Vector3(x=width, y=width, z=height),
    )


def _z_along(axis: Array) -> Quaternion:
    # A cylinder is the same either way up, which avoids the half turn that has no unique axis.
    x, y, z = axis if axis[2] >= 0 else -axis
    qx, qy, qw = (np.array([-y, x, 1 + z]) / np.sqrt(2 + 2 * z)).tolist()
    return Quaternion(x=qx, y=qy, z=0.0, w=qw)
