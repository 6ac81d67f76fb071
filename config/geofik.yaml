# Every parameter of the nodes, at its default. Copy this file, keep the lines that you change,
# and pass it as params_file:=FILE to a launch file or as --ros-args --params-file FILE to a node.
# All are in one section, because a node's own section would win over `-p name:=value`.
# scripts/write_parameters.py writes this file.
/**:
  ros__parameters:
    # ---- All nodes ----

    # The arm's model, which gives its names and limits until a robot_description arrives. It is one
    # of panda, fer, fr3, fr3v2, fr3v2_1, fp3.
    robot_type: fr3

    # The arm's prefix, such as left for left_fr3_joint1. It picks one arm of several.
    arm_prefix: ''

    # Do nothing until robot_description arrives. A tip that only the URDF has needs this.
    wait_for_description: false

    # The frame that poses are for: hand_tcp, hand, flange, or a link fixed to the flange. auto is
    # hand_tcp, or the flange if robot_description has no hand.
    tip: auto

    # The angle of joint 1 where a flat shoulder leaves it free, in radians. It is a number from
    # -3.14159 to 3.14159.
    emergency_q1: 1.5707963267948966

    # The angle of joint 7 where the shoulder lies on its axis, in radians. It is a number from
    # -3.14159 to 3.14159.
    emergency_q7: 0.0

    # At a singularity, use the emergency angles even when a seed is known.
    prefer_emergency_values: false

    # How near to a singularity a pose is treated as singular. It is a number from 1e-12 to 0.01.
    sing_tol: 1.0e-05

    # Wherever collisions are avoided, also keep the arm above floor_height.
    check_floor: false

    # The height of the floor in link0, in metres. It is a number from -10 to 1.
    floor_height: 0.0

    # ---- arm_manager, pose_tracker, sim_arm ----

    # The topic on which the controller takes its commands.
    command_topic: arm_controller/joint_trajectory

    # The name of a geofik_ros/TrackingController. If set, its topics take the place of
    # command_topic.
    tracking_controller: ''

    # ---- ik_server, pose_tracker ----

    # A file of obstacles to start with: a MoveIt planning scene in YAML, or .scene text.
    scene_file: ''

    # Take obstacles from planning_scene, collision_object and attached_collision_object.
    use_scene_topics: true

    # ---- arm_manager ----

    # Whether recovery has a robot's error to clear. It is false with fake hardware.
    has_robot: true

    # ---- ik_server ----

    # A planning group to answer for, besides the arm's usual ones, such as fr3_arm.
    group_name: arm

    # With avoid_collisions, also ask this service of move_group, usually /check_state_validity,
    # about its planning scene. Empty asks nobody.
    validity_service: ''

    # The longest wait for one reply of validity_service, and the timeout of a compute_ik request
    # that gives none, in seconds. It is a number from 0.001 to 60.
    validity_timeout: 2.0

    # The most that a joint may turn between two points of a Cartesian path, in radians. A larger
    # step is a jump, and the path ends before it. It is a number from 0.001 to 0.5.
    max_joint_step: 0.1

    # The most waypoints in one Cartesian path request. It is a whole number from 1 to 1e+06.
    max_waypoints: 2000

    # The most interpolated poses in one Cartesian path. It is a whole number from 2 to 1e+06.
    max_path_points: 10000

    # Withdraw the services while a move_group in the same namespace offers them. franka.launch.py
    # sets this.
    yield_to_move_group: false

    # The clearance that avoid_collisions keeps while the scene has objects, in metres. It is a
    # number from 0 to 0.1.
    scene_margin: 0.0

    # A Cartesian path request fails after this many seconds. It is a number from 0.001 to 3600.
    path_timeout: 30.0

    # ---- pose_tracker ----

    # What decides the seventh degree of freedom while tracking. An angle is held at its present
    # value until one arrives on ~/redundancy_value. It is one of nearest, q4, q6, q7, swivel,
    # manipulability.
    redundancy: nearest

    # The share of the arm's speed and acceleration limits that tracking may use. It is a number
    # from 0.01 to 1.
    speed_scale: 1.0

    # Let the tracker leave the path and move to another branch when a target needs that.
    allow_reconfiguration: false

    # Let the tracker stop short of targets at which the arm would hit itself.
    avoid_self_collision: true

    # trajectory is for joint_trajectory_controller. forward sends bare positions, which are unfit
    # for the robot's position interface. It is one of trajectory, forward.
    command_format: trajectory

    # Commands per second. It is a number from 10 to 200.
    command_rate: 50.0

    # How far ahead commands are planned, in seconds. It adds that much lag, and bridges late and
    # lost messages. It is a number from 0.04 to 0.5.
    command_delay: 0.06

    # The controller's controller_state topic. If set, commands flow only while it shows that the
    # controller is running them.
    controller_state_topic: ''

    # Tracking stops after this many seconds without a joint state. It is a number from 0.02 to 10.
    joint_state_timeout: 0.3

    # Tracking stops until ~/enable when a measured joint is this many radians from its command. It
    # is a number from 0.001 to 1.
    max_deviation: 0.1

    # Follow a target that is out of reach, or behind a joint limit, as closely as the arm can.
    best_effort: false

    # With best_effort, the arm waits for a target that it would miss by more than this many metres.
    # It is a number from 0 to 10.
    max_miss: 0.15

    # The joint angles that the posture leans toward while targets move, in radians. It is a list of
    # 7 items, each a number from -5 to 5.
    rest_posture:
    - 0.0
    - -0.7853981633974483
    - 0.0
    - -2.356194490192345
    - 0.0
    - 1.5707963267948966
    - 0.7853981633974483

    # The node warns when the measured tip stays more than this many metres from its target. It is a
    # number from 0.0001 to 10.
    max_tracking_error: 0.02

    # Targets, joint states and TF frames whose stamps are more than this many seconds old are
    # ignored. 0 accepts any stamp. It is a number from 0 to 3600.
    max_input_age: 1.0

    # The clearance that tracking keeps while the scene has objects, in metres. It is a number from
    # 0 to 0.1.
    tracking_margin: 0.01

    # Where the fingers' positions are published. Until they are, every opening counts at once.
    gripper_state_topic: franka_gripper/joint_states

    # ---- sim_arm ----

    # The joint angles that the simulated arm starts at, in radians. It is a list of 7 items, each a
    # number from -5 to 5.
    start_positions:
    - 0.0
    - -0.7853981633974483
    - 0.0
    - -2.356194490192345
    - 0.0
    - 1.5707963267948966
    - 0.7853981633974483

    # Joint states per second from the simulated arm. It is a number from 1 to 1000.
    joint_state_rate: 100.0

    # Exit if another arm's nodes run in the same namespace. demo.launch.py sets this.
    sole_arm: false
