# setup.py runs this during `colcon build` when ros2_control is installed.
cmake_minimum_required(VERSION 3.16)
project(geofik_tracking_controller LANGUAGES C CXX)
include(../../install_plugin.cmake)

set(packages controller_interface diagnostic_msgs pluginlib rclcpp realtime_tools sensor_msgs
  std_msgs std_srvs trajectory_msgs urdf)
add_library(${PROJECT_NAME} SHARED tracking_controller.cpp)
target_include_directories(${PROJECT_NAME} PRIVATE .. ../../kernel)
foreach(package ${packages})
  find_package(${package} REQUIRED)
  target_link_libraries(${PROJECT_NAME} PRIVATE ${${package}_TARGETS})
endforeach()
install_plugin(controller_interface tracking_controller.xml)
