"""The Panda's collision meshes from example-robot-data, as Pinocchio and coal see them."""

from importlib.metadata import distribution
from itertools import combinations

import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull

FINGER_TRAVEL = 0.04
# The joint that moves each body: bodies on the same or on neighbouring joints always touch.
JOINT_OF_BODY = {f"link{index}": index for index in range(8)} | {"hand": 7, "fingers": 7}


def _body_name(shape):
    link = shape.name.split("_")[1]
    return "fingers" if link.endswith("finger") else link


class PandaMeshes:
    """Exact collision queries between all bodies that are not neighbours."""

    def __init__(self, ignore=()):
        share = distribution("example-robot-data").locate_file("cmeel.prefix/share")
        urdf = str(share / "example-robot-data/robots/panda_description/urdf/panda.urdf")
        self.model = pin.buildModelFromUrdf(urdf)
        self.shapes = pin.buildGeomFromUrdf(
            self.model, urdf, pin.GeometryType.COLLISION, package_dirs=[str(share)]
        )
        self.bodies = [_body_name(shape) for shape in self.shapes.geometryObjects]
        ignored = [set(pair) for pair in ignore]
        for (i, first), (j, second) in combinations(enumerate(self.bodies), 2):
            apart = abs(JOINT_OF_BODY[first] - JOINT_OF_BODY[second]) > 1
            if apart and {first, second} not in ignored:
                self.shapes.addCollisionPair(pin.CollisionPair(i, j))
        self.data, self.shape_data = self.model.createData(), self.shapes.createData()

    def collides(self, q, openings):
        """Tell for each row of q, with each finger that far open, whether two bodies touch."""
        state = (self.model, self.data, self.shapes, self.shape_data)
        rows = np.column_stack([q, openings, openings])
        return np.array([pin.computeCollisions(*state, row, True) for row in rows])

    def vertices_in_link0(self, body, q, opening=0.0):
        """Return the (n, 3) vertices of a body."""
        state = (self.model, self.data, self.shapes, self.shape_data)
        pin.updateGeometryPlacements(*state, np.r_[q, opening, opening])
        clouds = []
        for index in np.flatnonzero(np.array(self.bodies) == body).tolist():
            shape, place = self.shapes.geometryObjects[index].geometry, self.shape_data.oMg[index]
            if body == "fingers":
                local = (2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1) * shape.halfSide
            else:
                local = shape.vertices()
            clouds.append(local @ place.rotation.T + place.translation)
        return np.vstack(clouds)

    def hull(self, body):
        """Return a body's convex hull in its own link's frame.

        The meshes are convex already. The hull of the fingers, in the hand's frame, holds them at
        every opening.
        """
        q = np.zeros(7)
        cloud = np.vstack([self.vertices_in_link0(body, q, gap) for gap in (0.0, FINGER_TRAVEL)])
        link = "panda_hand" if body == "fingers" else f"panda_{body}"
        frame = pin.updateFramePlacement(self.model, self.data, self.model.getFrameId(link))
        return ConvexHull((cloud - frame.translation) @ frame.rotation)
