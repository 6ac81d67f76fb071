"""compute_fk: where links are for a joint state."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetPositionFK
from std_msgs.msg import Header

from geofik_ros.errors import InvalidInput
from geofik_ros.poses import invert
from geofik_ros.ros.common.frames import UnknownFrame
from geofik_ros.ros.common.messages import pose_to_message
from geofik_ros.ros.ik_server.replies import MAX_ITEMS, Refusal, require_at_most
from geofik_ros.ros.ik_server.robot import Robot


def compute_fk(
    robot: Robot,
    request: GetPositionFK.Request,
    response: GetPositionFK.Response,
    notes: list[str],
    now: Time,
) -> None:
    """Fill in the pose of every known link, and only then refuse an unknown link or frame."""
    if not request.fk_link_names:
        raise Refusal(MoveItErrorCodes.INVALID_LINK_NAME, "fk_link_names is empty")
    require_at_most(MAX_ITEMS, request.fk_link_names, "links")
    state = robot.state(request.robot_state, notes)
    if state.guessed:
        notes.append(f"no position is known for {', '.join(state.guessed)}; the ready pose is used")
    description = robot.description
    frame, frame_error = request.header.frame_id or description.root_link, None
    try:
        frame_in_link0 = robot.frame_in_link0(frame, state)
    except UnknownFrame as error:
        frame, frame_error = description.root_link, error
        frame_in_link0 = robot.frame_in_link0(frame, state)
    header, link0_in_frame = Header(stamp=now, frame_id=frame), invert(frame_in_link0)
    unknown = []
    for link in request.fk_link_names:
        try:
            link_in_link0 = description.link_in_link0(link.removeprefix("/"), state.q, state.others)
        except InvalidInput:
            unknown.append(repr(link))
            continue
        pose = pose_to_message(link0_in_frame @ link_in_link0)
        response.pose_stamped.append(PoseStamped(header=header, pose=pose))
        response.fk_link_names.append(link)
    if unknown:
        raise Refusal(
            MoveItErrorCodes.INVALID_LINK_NAME,
            f"unknown link {', '.join(unknown)}; the arm has {', '.join(description.links)}",
        )
    if frame_error:
        raise frame_error
