"""The 3D scene: the arms, the elbow's path, the manipulability ellipsoid and the target."""

from collections.abc import Collection
from enum import Enum

import numpy as np
import viser
from viser.transforms import SO3

from geofik_ros.cli.viewer.capsules import Body, capsule, joined
from geofik_ros.cli.viewer.explorer import Explorer
from geofik_ros.geometry import Array
from geofik_ros.inputs import pose_from_quaternion
from geofik_ros.motion.collision import SelfCollision

CAMERA_POSITION, CAMERA_FOCUS, CAMERA_FOV = (1.45, -0.95, 1.0), (0.33, 0.2, 0.36), 0.65
_OTHER_COLOURS = (
    (20, 110, 255),
    (0, 175, 215),
    (0, 170, 120),
    (110, 180, 20),
    (160, 70, 230),
    (240, 60, 140),
    (90, 90, 235),
)
_FAN_COLOUR = (110, 150, 215)
_ELBOW_COLOUR = (40, 55, 90)
_ELLIPSOID_COLOUR = (255, 150, 0)
_FAILURE_COLOUR = (224, 49, 49)
_ELLIPSOID_SECONDS = 0.2  # It bounds where the tip gets in this time at a joint speed of 1 rad/s.
_GHOST_INSET = 0.001  # m; where a ghost coincides with the solid arm, the two would flicker.
_GHOST_OPACITY, _FAN_OPACITY = 0.35, 0.12
_FAN_SIZE = 12
_ELBOW = 4


class Layer(Enum):
    """What the user can switch on and off, by its label."""

    OTHERS = "Other solutions"
    FAN = "All self-motion"
    ELLIPSOID = "Manipulability"
    CAPSULES = "Collision shape"


class Scene:
    """Draws an `Explorer`.

    Attributes:
        target: The handle that the user drags.
    """

    def __init__(self, server: viser.ViserServer, body: Body) -> None:
        self._scene = scene = server.scene
        server.initial_camera.position = CAMERA_POSITION
        server.initial_camera.look_at = CAMERA_FOCUS
        server.initial_camera.fov = CAMERA_FOV
        scene.add_grid(
            "/floor",
            width=2.0,
            height=2.0,
            cell_size=0.1,
            section_size=0.5,
            cell_color=(222, 226, 232),
            section_color=(190, 197, 208),
        )
        self._frames, self._ghosts = {}, {}
        for link, meshes in body.items():
            self._frames[link] = scene.add_frame(f"/arm/{link}", show_axes=False)
            for number, mesh in enumerate(meshes):
                glb = mesh.export(file_type="glb", include_normals=True)
                assert isinstance(glb, bytes)
                scene.add_glb(f"/arm/{link}/{number}", glb, receive_shadow=False)
            outline = joined(meshes)
            self._ghosts[link] = scene.add_batched_meshes_simple(
                f"/ghosts/{link}",
                outline.vertices - _GHOST_INSET * outline.vertex_normals,
                outline.faces,
                batched_wxyzs=np.empty((0, 4)),
                batched_positions=np.empty((0, 3)),
                opacity=_GHOST_OPACITY,
                lod="off",
                cast_shadow=False,
                receive_shadow=False,
            )
        self._elbow_path = scene.add_line_segments(
            "/elbow_path", np.empty((0, 2, 3)), _ELBOW_COLOUR, thickness=0.003
        )
        self._ellipsoid = scene.add_icosphere(
            "/ellipsoid", color=_ELLIPSOID_COLOUR, opacity=0.4, cast_shadow=False
        )
        self._capsules: viser.MeshHandle | None = None
        self.target = scene.add_transform_controls("/target", scale=0.16, depth_test=False)
        self._alarm = scene.add_icosphere(
            "/target/alarm", 0.05, _FAILURE_COLOUR, opacity=0.6, cast_shadow=False
        )

    @property
    def target_pose(self) -> Array:
        """The 4x4 pose of the handle."""
        return pose_from_quaternion(self.target.position, np.roll(self.target.wxyz, -1))

    @target_pose.setter
    def target_pose(self, pose: Array) -> None:
        self.target.position, self.target.wxyz = pose[:3, 3], SO3.from_matrix(pose[:3, :3]).wxyz

    def draw(self, explorer: Explorer, layers: Collection[Layer]) -> None:
        """Places everything but the target."""
        self._draw_arms(explorer, layers)
        elbows = [
            explorer.arm.description.link_frames(arc)[:, _ELBOW, :3, 3] for arc in explorer.arcs
        ]
        segments = [np.stack([elbow[:-1], elbow[1:]], axis=1) for elbow in elbows]
        self._elbow_path.points = np.concatenate([np.empty((0, 2, 3)), *segments])
        self._alarm.visible = explorer.failure is not None

        axes, speeds, _ = np.linalg.svd(explorer.arm.jacobian(explorer.q)[:3])
        self._ellipsoid.visible = Layer.ELLIPSOID in layers and explorer.failure is None
        self._ellipsoid.position = explorer.pose[:3, 3]
        self._ellipsoid.wxyz = SO3.from_matrix(axes * np.sign(np.linalg.det(axes))).wxyz
        self._ellipsoid.scale = tuple(np.maximum(_ELLIPSOID_SECONDS * speeds, 1e-4).tolist())

        if Layer.CAPSULES in layers:
            shape = joined(list(map(capsule, *SelfCollision(explorer.arm).capsules(explorer.q))))
            self._capsules = self._scene.add_mesh_simple(
                "/capsules", shape.vertices, shape.faces, color=_FAILURE_COLOUR, opacity=0.2
            )
        elif self._capsules is not None:
            self._capsules.remove()
            self._capsules = None

    def _draw_arms(self, explorer: Explorer, layers: Collection[Layer]) -> None:
        ghosts = list(explorer.others) if Layer.OTHERS in layers else []
        colours = [_OTHER_COLOURS[index % len(_OTHER_COLOURS)] for index in range(len(ghosts))]
        if Layer.FAN in layers and len(explorer.samples):
            picks = np.linspace(0, len(explorer.samples) - 1, _FAN_SIZE).astype(int)
            ghosts += list(explorer.samples[picks])
            colours += [_FAN_COLOUR] * _FAN_SIZE
        frames = explorer.arm.description.link_frames([explorer.q, *ghosts])
        positions = frames[..., :3, 3].astype(np.float32)
        quaternions = SO3.from_matrix(frames[..., :3, :3]).wxyz.astype(np.float32)
        for link, frame in self._frames.items():
            frame.position, frame.wxyz = positions[0, link], quaternions[0, link]
            ghost = self._ghosts[link]
            # Solutions often share links, and copies drawn over each other turn muddy.
            _, firsts = np.unique(frames[:, link].round(4) + 0.0, axis=0, return_index=True)
            shown = firsts[firsts > 0]
            ghost.visible = len(shown) > 0
            if ghost.visible:
                ghost.opacity = _FAN_OPACITY if Layer.FAN in layers else _GHOST_OPACITY
                ghost.batched_positions = positions[shown, link]
                ghost.batched_wxyzs = quaternions[shown, link]
                ghost.batched_colors = np.array(colours, dtype=np.uint8)[shown - 1]
