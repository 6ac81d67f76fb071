# ros2_control set-up for franka.launch.py, which fills in the variables.
/**:
  controller_manager:
    ros__parameters:
      update_rate: 1000
      thread_priority: 98
      # The robot paces the loop, so the manager must not sleep to make up for a long cycle.
      overruns: {manage: false, print_warnings: false}
      joint_state_broadcaster:
        type: joint_state_broadcaster/JointStateBroadcaster
      franka_robot_state_broadcaster:
        type: franka_robot_state_broadcaster/FrankaRobotStateBroadcaster
      arm_controller:
        type: joint_trajectory_controller/JointTrajectoryController
      tracking_controller:
        type: geofik_ros/TrackingController

  # docs/parameters.md has its other parameters, such as stiffness and max_force.
  tracking_controller:
    ros__parameters:
      joints:
        - $(var arm)_joint1
        - $(var arm)_joint2
        - $(var arm)_joint3
        - $(var arm)_joint4
        - $(var arm)_joint5
        - $(var arm)_joint6
        - $(var arm)_joint7
      robot_type: $(var robot_type)
      command_interface: $(var command_interface)
      robot_clock: "$(var robot_clock)"
      speed_scale: $(var speed_scale)
      load_mass: $(var load_mass)
      tip_position:
        - 0.0
        - 0.0
        - $(var tip_reach)

  arm_controller:
    ros__parameters:
      joints:
        - $(var arm)_joint1
        - $(var arm)_joint2
        - $(var arm)_joint3
        - $(var arm)_joint4
        - $(var arm)_joint5
        - $(var arm)_joint6
        - $(var arm)_joint7
      # effort on the robot; position on fake hardware, which has no dynamics for a torque to move.
      command_interfaces:
        - $(var command_interface)
      state_interfaces: [position, velocity]
      allow_nonzero_velocity_at_trajectory_end: false
      # After release 6.9 it would start each message at the present, and so replay its past.
      allow_trajectory_replacement: false
      # For pose_tracker's watchdog on Humble. Later releases report every cycle.
      state_publish_rate: 200.0
      # Franka's own gains for this controller, in Nm/rad and Nm s/rad.
      gains:
        $(var arm)_joint1: {p: 600.0, d: 30.0}
        $(var arm)_joint2: {p: 600.0, d: 30.0}
        $(var arm)_joint3: {p: 600.0, d: 30.0}
        $(var arm)_joint4: {p: 600.0, d: 30.0}
        $(var arm)_joint5: {p: 250.0, d: 10.0}
        $(var arm)_joint6: {p: 150.0, d: 10.0}
        $(var arm)_joint7: {p: 50.0, d: 5.0}
