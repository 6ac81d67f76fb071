<library path="geofik_tracking_controller">
  <class name="geofik_ros/TrackingController" type="geofik_ros::TrackingController"
         base_class_type="controller_interface::ControllerInterface">
    <description>Follows joint references compliantly, within every limit of a Franka arm.</description>
  </class>
</library>
