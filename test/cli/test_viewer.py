"""`geofik view`: its logic, its shapes, and the page in a real headless Chromium."""

import io
import re
import socket
from importlib import metadata

import numpy as np
import pytest
from geofik_command import DEADLINE, running_viewer
from packaged_descriptions import panda_file
from viewer_browser import find_browser, open_page

from geofik_ros import Arm
from geofik_ros.cli.solutions import FREE_VARIABLES, value_of
from geofik_ros.cli.units import RADIANS
from geofik_ros.cli.viewer.explorer import Explorer
from geofik_ros.cli.viewer.readout import status_html
from geofik_ros.geometry import READY, link_frames
from geofik_ros.inputs import pose_from_quaternion

ARM = Arm("fr3")
WIDTH, HEIGHT = 1000, 800


def pointing_down(*position):
    return pose_from_quaternion(position, (1, 0, 0, 0))


@pytest.fixture
def explorer():
    return Explorer(ARM, pointing_down(0.6, 0, 0.45), READY, RADIANS)


@pytest.fixture
def view_extra():
    pytest.importorskip("viser")
    pytest.importorskip("yourdfpy")


@pytest.fixture
def panda_urdf(view_extra):
    return panda_file()


@pytest.mark.parametrize("variable", FREE_VARIABLES)
def test_sliding_shows_every_solution_of_the_free_variable(explorer, variable):
    explorer.pick_variable(variable)
    for progress in (0.13, 0.52, 0.87):
        explorer.slide(progress)
        assert explorer.progress == pytest.approx(progress, abs=0.002)
        assert explorer.value == pytest.approx(value_of(ARM, explorer.q, variable))
        shown = np.vstack([explorer.q, explorer.others])
        assert len(shown) == len(ARM.ik(explorer.pose, **{variable: explorer.value}))
        np.testing.assert_allclose(ARM.fk(shown) - explorer.pose, 0, atol=1e-9)


def test_next_solution_visits_each_in_turn(explorer):
    explorer.pick_variable("q4")
    explorer.set_value(np.radians(-86))
    count, visited = len(explorer.others) + 1, set()
    for _ in range(count):
        explorer.next_solution()
        visited.add(tuple(explorer.q))
    assert len(visited) == count > 1


def test_the_arm_moves_least_unless_the_value_is_held(explorer):
    before, moved = explorer.q, pointing_down(0.5, 0.1, 0.4)
    explorer.move_target(moved)
    np.testing.assert_allclose(explorer.q, ARM.nearest(moved, before))
    explorer.held, q7 = True, explorer.q[6]
    explorer.move_target(pointing_down(0.5, -0.1, 0.4))
    assert (explorer.failure, explorer.q[6]) == (None, pytest.approx(q7))


def test_a_failure_keeps_the_arm_and_says_why_until_it_is_mended(explorer):
    before, pose = explorer.q, explorer.pose
    explorer.move_target(pointing_down(2, 0, 0))
    explorer.slide(0.5)
    explorer.pick_variable("q4")
    assert "out of reach by" in explorer.failure
    explorer.move_target(pose)
    assert explorer.failure is None
    explorer.set_value(-3.0)
    assert "can be reached with q4 from" in explorer.failure
    np.testing.assert_allclose(explorer.q, before, atol=1e-6)


def test_a_reason_stays_text_in_the_page(explorer):
    explorer.failure = "<b>x</b>"
    assert "&lt;b&gt;x" in status_html(explorer)


def vertices_in_link0(body, q):
    frames = link_frames(q)
    return {
        link: np.vstack([mesh.vertices for mesh in meshes]) @ frames[link, :3, :3].T
        + frames[link, :3, 3]
        for link, meshes in body.items()
    }


def test_meshes_and_capsules_draw_the_same_arm(panda_urdf):
    from geofik_ros.cli.viewer.capsules import capsule_body
    from geofik_ros.cli.viewer.meshes import mesh_body

    description, q = Arm.from_urdf(panda_urdf).description, [0.3, -0.4, 0.5, -1.9, 0.6, 2.0, 0.7]
    meshes = vertices_in_link0(mesh_body(description, str(panda_urdf)), q)
    capsules = vertices_in_link0(capsule_body(description), q)
    assert sorted(meshes) == sorted(capsules) == list(range(9))
    for link in range(1, 9):
        for extreme in (np.min, np.max):
            gap = extreme(meshes[link], axis=0) - extreme(capsules[link], axis=0)
            assert np.abs(gap).max() < 0.05, link


def test_missing_meshes_are_named_and_packages_finds_them(panda_urdf, tmp_path):
    from geofik_ros.cli.viewer.meshes import MeshesUnavailable, mesh_body

    moved = tmp_path / "panda.urdf"
    moved.write_text(re.sub(r"visual/(\w+)\.dae", r"collision/\1.stl", panda_urdf.read_text()))
    description = Arm.from_urdf(moved).description
    with pytest.raises(MeshesUnavailable, match=r"link0\.stl was not found.*--packages"):
        mesh_body(description, str(moved))
    assert len(mesh_body(description, str(moved), [str(panda_urdf.parents[4])])) == 9


def test_a_xacro_file_is_drawn_with_its_arguments(panda_urdf, tmp_path):
    from geofik_ros.cli.viewer.meshes import mesh_body

    pytest.importorskip("xacro")
    file, arguments = tmp_path / "panda.xacro", {"kind": "collision"}
    file.write_text(re.sub(r"visual/(\w+)\.dae", r"$(arg kind)/\1.stl", panda_urdf.read_text()))
    description = Arm.from_urdf(file, xacro_args=arguments).description
    assert len(mesh_body(description, str(file), [str(panda_urdf.parents[4])], arguments)) == 9


class ViewerPage:
    def __init__(self, page):
        self.page = page

    def wait_for_status(self, pattern):
        self.page.get_by_role("status").filter(has_text=re.compile(pattern)).wait_for()

    def joints(self):
        script = "[1, 2, 3, 4, 5, 6, 7].map((n) => +document.getElementById('q' + n).innerText)"
        return np.array(self.page.evaluate(script))

    def wait_until(self, condition):
        for _ in range(600):
            if condition():
                return
            self.page.wait_for_timeout(250)
        pytest.fail("the page never showed it")

    def share_of_pixels(self, is_colour):
        from imageio.v3 import imread

        clip = {"x": 0, "y": 0, "width": 0.6 * WIDTH, "height": HEIGHT}  # left of the panel
        pixels = imread(io.BytesIO(self.page.screenshot(clip=clip)))[..., :3].astype(int)
        return is_colour(*np.moveaxis(pixels, -1, 0)).mean()


def on_screen(point):
    from geofik_ros.cli.viewer.scene import CAMERA_FOCUS, CAMERA_FOV, CAMERA_POSITION

    forward = np.subtract(CAMERA_FOCUS, CAMERA_POSITION)
    right = np.cross(forward, (0, 0, 1))
    axes = np.array([right, np.cross(forward, right), forward])
    x, y, depth = axes @ np.subtract(point, CAMERA_POSITION) / np.linalg.norm(axes, axis=1)
    scale = HEIGHT / 2 / np.tan(CAMERA_FOV / 2) / depth
    return WIDTH / 2 + scale * x, HEIGHT / 2 + scale * y


@pytest.fixture
def private_server(view_extra):
    from geofik_ros.cli.viewer.server import PrivateServer

    server = PrivateServer("127.0.0.1", 0, "test")
    yield server
    server.stop()


def open_socket(server, host, origin):
    """Connects to the server as a browser would that knows it as `host`."""
    from websockets.sync.client import connect

    return connect(
        f"ws://{host}",
        sock=socket.create_connection(("127.0.0.1", server.get_port())),
        origin=origin,
        subprotocols=[f"viser-v{metadata.version('viser')}"],
    )


def test_only_the_viewers_own_page_may_connect(private_server):
    from websockets.exceptions import InvalidStatus

    here = f"127.0.0.1:{private_server.get_port()}"
    for host in (here, "localhost:9000"):  # the second as through SSH
        with open_socket(private_server, host, f"http://{host}") as connection:
            assert connection.recv(DEADLINE)
    for host, origin in [
        (here, "https://site.example"),
        (here, "http://127.0.0.1:1"),
        (here, "null"),
        ("site.example", "http://site.example"),
    ]:
        with pytest.raises(InvalidStatus, match="403"):
            open_socket(private_server, host, origin)


def test_a_request_to_share_opens_no_tunnel(private_server, monkeypatch):
    import viser

    monkeypatch.setattr(viser._viser, "ViserTunnel", lambda *_: pytest.fail("it opened a tunnel"))
    assert private_server.request_share_url() is None  # what viser calls for a page's request


def test_a_session_in_the_browser(view_extra):
    find_browser()
    with running_viewer("0.4", "-0.1", "0.4") as url, open_page(url, WIDTH, HEIGHT, 0.3) as page:
        assert url.startswith("http://127.0.0.1:")
        viewer = ViewerPage(page)

        def reaches(*position):
            return np.abs(ARM.fk(viewer.joints()) - pointing_down(*position)).max() < 0.01

        viewer.wait_for_status("with q7")
        assert reaches(0.4, -0.1, 0.4)

        before = viewer.joints()
        page.get_by_role("slider").first.press("End")
        viewer.wait_until(lambda: np.abs(viewer.joints() - before).max() > 0.5)
        assert reaches(0.4, -0.1, 0.4)

        page.get_by_role("combobox").click()
        page.get_by_role("option", name="q4").click()
        viewer.wait_for_status(rf"\d solutions? with q4 = {viewer.joints()[3]:.4f}")
        page.get_by_role("slider").last.press("End")
        viewer.wait_for_status("No solution.*can be reached with q4")

        page.get_by_label("Position (m)").fill("1.5")
        viewer.wait_for_status("No solution.*out of reach by")
        page.get_by_label("Position (m)").fill("0.5")
        viewer.wait_until(lambda: reaches(0.5, -0.1, 0.4))

        page.get_by_label("Collision shape").dispatch_event("click")
        page.evaluate("window.drawing = true")
        viewer.wait_until(lambda: viewer.share_of_pixels(lambda r, g, b: r - g > 15) > 0.05)
        page.evaluate("window.drawing = false")

        # Drag the target 10 cm down by its z arrow.
        page.mouse.move(*on_screen((0.5, -0.1, 0.28)))
        page.mouse.down()
        page.mouse.move(*on_screen((0.5, -0.1, 0.18)), steps=2)
        page.mouse.up()
        viewer.wait_until(lambda: reaches(0.5, -0.1, 0.3))
