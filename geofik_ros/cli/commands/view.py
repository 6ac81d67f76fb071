"""Serves a 3D view of the arm on this machine only, until Ctrl-C.

Drag the target, see every solution as an arm, and slide along the self-motion.
"""

import argparse
import contextlib
import sys

from geofik_ros.cli import arguments as shared
from geofik_ros.cli.extras import require_extra
from geofik_ros.cli.output import print_json
from geofik_ros.errors import InvalidInput

SUMMARY = "explore the solutions in 3D, in a browser"
EXAMPLES = """\
geofik view
geofik view 0.45 0.1 0.4 --urdf fr3.urdf --packages ~/franka_ws/src --degrees"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik view`."""
    shared.add_pose_arguments(parser, required=False)
    shared.add_seed_argument(parser)
    parser.add_argument(
        "--port", type=int, default=8080, help="or the next free one (default: 8080)"
    )
    parser.add_argument(
        "--packages",
        action="append",
        default=[],
        metavar="FOLDER",
        help="a further folder that holds the packages of the URDF's meshes",
    )
    shared.add_degrees_argument(parser)
    shared.add_json_argument(parser)
    shared.add_arm_arguments(parser)
    shared.add_scene_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Prints the viewer's address and serves it."""
    arm, seed = shared.arm_from(arguments), shared.seed_from(arguments)
    pose = shared.pose_from(arguments) if arguments.pose or arguments.rpy else arm.fk(seed)
    if not 0 <= arguments.port <= 65535:
        raise InvalidInput(f"--port must be from 0 to 65535, not {arguments.port}")
    scene = shared.scene_from(arguments, arm)
    require_extra("view")
    from geofik_ros.cli.viewer.app import serve
    from geofik_ros.cli.viewer.capsules import capsule_body
    from geofik_ros.cli.viewer.explorer import Explorer
    from geofik_ros.cli.viewer.meshes import MeshesUnavailable, mesh_body

    body = capsule_body(arm.description)
    if arguments.urdf is not None:
        try:
            xacro_args = shared.xacro_args_from(arguments)
            body = mesh_body(arm.description, arguments.urdf, arguments.packages, xacro_args)
        except MeshesUnavailable as error:
            print(f"geofik: drawing capsules, since {error}", file=sys.stderr)
    title = shared.describe_arm(arm, arguments)
    explorer = Explorer(arm, pose, seed, arguments.unit, shared.base_from(arguments), scene)
    with serve(explorer, body, title, arguments.port) as server:
        url = f"http://{server.get_host()}:{server.get_port()}"
        with contextlib.suppress(KeyboardInterrupt):
            if arguments.json:
                print_json({"url": url})
            else:
                print(f"Open {url} in a browser. Ctrl-C stops the viewer.")
            sys.stdout.flush()
            server.sleep_forever()
