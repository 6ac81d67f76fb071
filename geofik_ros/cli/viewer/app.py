"""The viewer's server and controls."""

import contextlib
import io
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import viser

from geofik_ros.cli.solutions import FREE_VARIABLES
from geofik_ros.cli.viewer.capsules import Body
from geofik_ros.cli.viewer.explorer import SELF_MOTION_STEPS, Explorer
from geofik_ros.cli.viewer.obstacles import draw_obstacles
from geofik_ros.cli.viewer.readout import solution_html, status_html
from geofik_ros.cli.viewer.scene import Layer, Scene
from geofik_ros.cli.viewer.server import PrivateServer
from geofik_ros.poses import pose_from_rpy, rpy_from_pose

LOOPBACK = "127.0.0.1"
_FIRST_LAYERS = (Layer.OTHERS, Layer.ELLIPSOID)


@contextlib.contextmanager
def serve(explorer: Explorer, body: Body, title: str, port: int) -> Iterator[viser.ViserServer]:
    """Runs the viewer on loopback for the length of a `with` block."""
    with contextlib.redirect_stdout(io.StringIO()):  # viser prints a banner even when not verbose.
        server = PrivateServer(LOOPBACK, port, f"GeoFIK: {title}")
    try:
        server.gui.configure_theme(show_share_button=False, show_logo=False, control_width="large")
        _Controls(server, explorer, Scene(server, body))
        if explorer.scene is not None:
            draw_obstacles(server, explorer.scene.world)
        yield server
    finally:
        with contextlib.redirect_stdout(io.StringIO()):
            server.stop()


class _Controls:
    """Passes what the user does to the explorer, and shows the outcome everywhere else."""

    def __init__(self, server: viser.ViserServer, explorer: Explorer, scene: Scene) -> None:
        self._server, self._explorer, self._scene = server, explorer, scene
        gui, unit = server.gui, explorer.unit
        angle_step = 10.0 ** (1 - unit.decimals)
        with gui.add_folder("Target"):
            self._position = gui.add_vector3("Position (m)", (0, 0, 0), step=0.001)
            self._rpy = gui.add_vector3(f"RPY ({unit.symbol})", (0, 0, 0), step=angle_step)
        with gui.add_folder("Redundancy"):
            self._progress = gui.add_slider("Self-motion", 0.0, 1.0, 1 / SELF_MOTION_STEPS, 0.0)
            variable = gui.add_dropdown(
                "Free variable", FREE_VARIABLES, initial_value=explorer.variable
            )
            self._value = gui.add_slider(f"Value ({unit.symbol})", -1.0, 1.0, angle_step, 0.0)
            self._held = gui.add_checkbox("Hold value", False, hint="While the target moves")
            self._next = gui.add_button("Next solution")
        self._status = gui.add_html("")
        self._solution = gui.add_html("")
        with gui.add_folder("Show"):
            self._layers = {
                layer: gui.add_checkbox(layer.value, layer in _FIRST_LAYERS) for layer in Layer
            }

        actions: list[tuple[Any, Callable[[], None]]] = [
            (scene.target, lambda: explorer.move_target(scene.target_pose)),
            (self._position, self._take_typed_position),
            (self._rpy, self._take_typed_orientation),
            (self._progress, lambda: explorer.slide(self._progress.value)),
            (variable, lambda: explorer.pick_variable(variable.value)),
            (self._value, lambda: explorer.set_value(self._value.value / unit.per_radian)),
            (self._held, self._take_hold),
            *((box, lambda: None) for box in self._layers.values()),
        ]
        for control, action in actions:
            control.on_update(self._callback(control, action))
        self._next.on_click(self._callback(self._next, explorer.next_solution))
        self._show(source=None)

    def _callback(self, control: object, action: Callable[[], None]) -> Callable[[Any], Any]:
        # viser runs coroutines one after another, and plain functions on racing threads.
        async def callback(event: Any) -> None:
            if event.client is not None:  # Otherwise `_show` set the control, not the user.
                action()
                with self._server.atomic():
                    self._show(source=control)

        return callback

    def _take_typed_position(self) -> None:
        pose = self._explorer.typed_pose
        pose[:3, 3] = self._position.value
        self._explorer.type_pose(pose)

    def _take_typed_orientation(self) -> None:
        rpy = np.array(self._rpy.value) / self._explorer.unit.per_radian
        self._explorer.type_pose(pose_from_rpy(self._explorer.typed_pose[:3, 3], rpy))

    def _take_hold(self) -> None:
        self._explorer.held = self._held.value
        self._explorer.move_target(self._explorer.pose)

    def _show(self, source: object) -> None:
        """Updates all but the control in use, which would otherwise jump under the user's hand."""
        explorer, unit = self._explorer, self._explorer.unit

        def shown(radians: Any) -> Any:
            return np.round(unit.from_radians(radians), unit.decimals - 1).tolist()

        if source is not self._scene.target:
            self._scene.target_pose = explorer.pose
        self._value.min, self._value.max = shown(explorer.value_range)
        values: list[tuple[Any, Any]] = [
            (self._position, tuple(np.round(explorer.typed_pose[:3, 3], 3).tolist())),
            (self._rpy, tuple(shown(rpy_from_pose(explorer.typed_pose)))),
            (self._progress, explorer.progress),
            (self._value, shown(explorer.value)),
        ]
        for control, value in values:
            if control is not source:
                control.value = value
        self._progress.disabled = len(explorer.samples) == 0
        self._next.disabled = len(explorer.others) == 0
        self._status.content = status_html(explorer)
        self._solution.content = solution_html(explorer)
        self._scene.draw(explorer, [layer for layer, box in self._layers.items() if box.value])
