"""MotionBenchMaker's Panda scenes and goals, read apart from the package's own reader."""

import tarfile
from typing import NamedTuple

import coal
import numpy as np
import yaml
from arm_meshes import FINGER_TRAVEL, ArmMeshes, placed

from geofik_ros import Arm
from geofik_ros.motion import Scene
from geofik_ros.poses import pose_at, turn_about

PANDA = Arm("panda")
# As in example-robot-data's SRDF, which decides what a known free goal is.
SRDF_IGNORES = [("link5", "link7"), ("link5", "hand")]


class Problem(NamedTuple):
    name: str
    text: bytes  # of the scene's file
    solids: list  # of (name, kind, dimensions, pose)
    q: np.ndarray

    def turned(self, angle):
        """Return it turned about the base, by as much of the angle as joint 1 allows."""
        q = self.q.copy()
        q[0] = np.clip(q[0] + angle, PANDA.lower[0], PANDA.upper[0])
        turn = turn_about((0, 0, 1), q[0] - self.q[0])
        solids = [(*solid[:3], turn @ solid[3]) for solid in self.solids]
        return self._replace(solids=solids, q=q, text=None)

    def scene(self):
        scene = Scene(PANDA, finger_opening=2 * FINGER_TRAVEL)
        for name, kind, sizes, pose in self.solids:
            if kind == "box":
                scene.add_box(name, sizes, pose)
            else:
                scene.add_cylinder(name, sizes[1], sizes[0], pose)
        return scene

    def is_free(self, meshes, q):
        obstacles = [
            placed(coal.Box(*sizes) if kind == "box" else coal.Cylinder(*sizes[::-1]), pose)
            for _, kind, sizes, pose in self.solids
        ]
        return not (meshes.collides([q], [FINGER_TRAVEL])[0] or meshes.hits(q, obstacles))


def free_problems(archive):
    """Return those whose goal is within the limits, and free on the meshes with open fingers."""
    with tarfile.open(archive) as tar:
        files = {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}
    meshes = ArmMeshes(ignore=SRDF_IGNORES)
    problems = [_problem(name, files) for name in sorted(files) if "/scene" in name]
    inside = [it for it in problems if ((it.q >= PANDA.lower) & (it.q <= PANDA.upper)).all()]
    return [problem for problem in inside if problem.is_free(meshes, problem.q)]


def _problem(name, files):
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    scene, request = (
        yaml.load(files[it], loader) for it in (name, name.replace("/scene", "/request"))
    )
    solids = [
        (
            each["id"],
            primitive["type"],
            list(map(float, primitive["dimensions"])),
            pose_at(map(float, pose["position"]), map(float, pose["orientation"])),
        )
        for each in scene["world"]["collision_objects"]
        for primitive, pose in zip(each["primitives"], each["primitive_poses"], strict=True)
    ]
    goal = request["goal_constraints"][0]["joint_constraints"]
    by_name = {joint["joint_name"]: float(joint["position"]) for joint in goal}
    return Problem(name, files[name], solids, np.array([by_name[it] for it in PANDA.joint_names]))
