"""MoveIt's messages for obstacles, and a way to know that a node has taken one."""

from geometry_msgs.msg import Point, Pose
from moveit_msgs.msg import CollisionObject
from ros_harness import connected_publisher
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header


def solid(name, centre, *dimensions, frame=""):
    """A ball, or with three dimensions a box."""
    kind = SolidPrimitive.BOX if len(dimensions) == 3 else SolidPrimitive.SPHERE
    x, y, z = map(float, centre)
    return CollisionObject(
        id=name,
        header=Header(frame_id=frame),
        primitives=[SolidPrimitive(type=kind, dimensions=list(map(float, dimensions)))],
        primitive_poses=[Pose(position=Point(x=x, y=y, z=z))],
    )


def removal(name=""):
    return CollisionObject(id=name, operation=CollisionObject.REMOVE)


def tell(sandbox, process, topic, message, logged):
    """Publish once, and wait for the node to log something new."""
    before = process.log.count(logged)
    publisher = connected_publisher(sandbox, type(message), topic)
    publisher.publish(message)
    sandbox.wait_for(lambda: process.log.count(logged) > before, f"{logged!r} in the log")
    sandbox.node.destroy_publisher(publisher)
