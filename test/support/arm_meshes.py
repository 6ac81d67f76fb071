"""The arms' collision meshes as Pinocchio and coal see them.

The Panda's are example-robot-data's. The FR3's are franky-sim's, on the same joints and hand.
"""

from itertools import combinations

import coal
import numpy as np
import pinocchio as pin
from packaged_descriptions import fr3_file, panda_file, robot_data_folder
from scipy.spatial import ConvexHull

FINGER_TRAVEL = 0.04
# The joint that moves each body: bodies on the same or on neighbouring joints always touch.
JOINT_OF_BODY = {f"link{index}": index for index in range(8)} | {"hand": 7, "fingers": 7}


def _body_name(shape):
    link = shape.name.split("_")[1]
    return "fingers" if link.endswith("finger") else link


def _filled(vertices):
    hull = ConvexHull(vertices[ConvexHull(vertices).vertices])
    points, triangles = coal.StdVec_Vec3s(), coal.StdVec_Triangle()
    points.extend(list(hull.points))
    triangles.extend([coal.Triangle(*corners) for corners in hull.simplices.tolist()])
    return coal.Convex(points, triangles)


def placed(geometry, pose):
    """Return an obstacle for `ArmMeshes.hits`, from a geometry of coal and its 4x4 pose."""
    return geometry, coal.Transform3s(pose[:3, :3], pose[:3, 3])


class ArmMeshes:
    """Exact collision queries between all bodies that are not neighbours, and with obstacles."""

    def __init__(self, robot="panda", ignore=(), solid=False):
        """With `solid`, each mesh is its filled convex hull, in place of its surface."""
        share = robot_data_folder()
        self._folder = share / "example-robot-data/robots/panda_description"
        urdf = str(panda_file())
        self.model = pin.buildModelFromUrdf(urdf)
        self.shapes = pin.buildGeomFromUrdf(
            self.model, urdf, pin.GeometryType.COLLISION, package_dirs=[str(share)]
        )
        self.bodies = [_body_name(shape) for shape in self.shapes.geometryObjects]
        if robot == "fr3":
            folder = fr3_file("meshes")
            for body, shape in zip(self.bodies[:8], self.shapes.geometryObjects, strict=False):
                shape.geometry = coal.MeshLoader().load(str(folder / f"{body}_coll.stl"))
        for body, shape in zip(self.bodies, self.shapes.geometryObjects, strict=True):
            if solid and body != "fingers":
                shape.geometry = _filled(shape.geometry.vertices())
        ignored = [set(pair) for pair in ignore]
        for (i, first), (j, second) in combinations(enumerate(self.bodies), 2):
            apart = abs(JOINT_OF_BODY[first] - JOINT_OF_BODY[second]) > 1
            if apart and {first, second} not in ignored:
                self.shapes.addCollisionPair(pin.CollisionPair(i, j))
        self.data, self.shape_data = self.model.createData(), self.shapes.createData()
        self._state = (self.model, self.data, self.shapes, self.shape_data)

    def collides(self, q, openings):
        """Tell for each row of q, with each finger that far open, whether two bodies touch."""
        rows = np.column_stack([q, openings, openings])
        return np.array([pin.computeCollisions(*self._state, row, True) for row in rows])

    def hits(self, q, obstacles, opening=FINGER_TRAVEL, margin=0.0):
        """Return the names of the bodies that are within the margin of an obstacle."""
        pin.updateGeometryPlacements(*self._state, np.r_[q, opening, opening])
        request = coal.CollisionRequest()
        request.security_margin = margin
        return {
            body
            for body, shape, place in zip(
                self.bodies, self.shapes.geometryObjects, self.shape_data.oMg, strict=True
            )
            for obstacle in obstacles
            if coal.collide(
                *placed(shape.geometry, place.homogeneous),
                *obstacle,
                request,
                coal.CollisionResult(),
            )
        }

    def vertices_in_link0(self, body, q, opening=0.0):
        """Return the (n, 3) vertices of a body."""
        pin.updateGeometryPlacements(*self._state, np.r_[q, opening, opening])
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

        The hull of the fingers, in the hand's frame, holds them at every opening.
        """
        q = np.zeros(7)
        cloud = np.vstack([self.vertices_in_link0(body, q, gap) for gap in (0.0, FINGER_TRAVEL)])
        link = "panda_hand" if body == "fingers" else f"panda_{body}"
        return ConvexHull(self._in_link(link, cloud))

    def finger_hull(self):
        """Return the hull of the left finger in its frame: of its boxes, and of MoveIt's mesh."""
        both = self.vertices_in_link0("fingers", np.zeros(7))
        mesh = coal.MeshLoader().load(str(self._folder / "meshes/collision/finger.stl"))
        boxes = self._in_link("panda_leftfinger", both[: len(both) // 2])
        return ConvexHull(np.vstack([boxes, mesh.vertices()]))

    def _in_link(self, link, points_in_link0):
        frame = pin.updateFramePlacement(self.model, self.data, self.model.getFrameId(link))
        return (points_in_link0 - frame.translation) @ frame.rotation
