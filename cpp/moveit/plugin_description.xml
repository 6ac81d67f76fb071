<library path="geofik_kinematics_plugin">
  <class name="geofik_ros/GeofikKinematicsPlugin" type="geofik_ros::GeofikKinematicsPlugin"
         base_class_type="kinematics::KinematicsBase">
    <description>Analytical inverse kinematics for the Franka Panda and FR3</description>
  </class>
</library>
