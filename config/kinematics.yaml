# MoveIt's kinematics.yaml for Franka arms. The keys are planning groups, so rename one to match a
# prefixed arm (left_fr3_arm). Only `kinematics_solver` is required; the rest are the defaults,
# apart from the timeout and the resolution, which are those of Franka's own configuration.
fr3_arm: &geofik
  kinematics_solver: geofik_ros/GeofikKinematicsPlugin
  kinematics_solver_timeout: 0.005  # s; used only while candidates are being rejected
  kinematics_solver_search_resolution: 0.005  # rad; the grid of the many-solution call
  emergency_q1: 1.5707963267948966  # rad; joint 1 at a shoulder singularity
  emergency_q7: 0.0  # rad; joint 7 where the pose leaves it free
  prefer_emergency_values: false  # true: use those two in place of the seed's at a singularity
  sing_tol: 1.0e-5  # how near to a singularity counts as on it
  approximate_step: 0.1  # rad; the most that a joint moves in an approximate solution (Servo)

panda_arm: *geofik
