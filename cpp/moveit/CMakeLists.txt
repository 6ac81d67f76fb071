# setup.py runs this during `colcon build` when MoveIt is installed.
cmake_minimum_required(VERSION 3.16)
project(geofik_kinematics_plugin LANGUAGES C CXX)
include(../install_plugin.cmake)

find_package(moveit_core REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)

add_library(${PROJECT_NAME} SHARED franka_chain.cpp plugin.cpp settings.cpp)
set_target_properties(${PROJECT_NAME} PROPERTIES UNITY_BUILD ON)  # MoveIt's headers are slow.
target_include_directories(${PROJECT_NAME} PRIVATE ../kernel)
target_link_libraries(${PROJECT_NAME} PRIVATE
  moveit_core::moveit_kinematics_base moveit_core::moveit_robot_state
  pluginlib::pluginlib rclcpp::rclcpp)
install_plugin(moveit_core plugin_description.xml)
