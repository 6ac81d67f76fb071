# setup.py runs this during `colcon build` when MoveIt is installed.
cmake_minimum_required(VERSION 3.16)
project(geofik_kinematics_plugin LANGUAGES C CXX)

find_package(moveit_core REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)

add_library(${PROJECT_NAME} SHARED franka_chain.cpp plugin.cpp settings.cpp)
set_target_properties(${PROJECT_NAME} PROPERTIES UNITY_BUILD ON)  # MoveIt's headers are slow.
target_compile_features(${PROJECT_NAME} PRIVATE cxx_std_17)
target_compile_options(${PROJECT_NAME} PRIVATE -fno-math-errno -Wall -Wextra -Wpedantic -Wshadow)
target_include_directories(${PROJECT_NAME} PRIVATE ../kernel)
target_link_libraries(${PROJECT_NAME} PRIVATE
  moveit_core::moveit_kinematics_base moveit_core::moveit_robot_state
  pluginlib::pluginlib rclcpp::rclcpp)
# Humble's exported targets do not all carry their include folders.
target_include_directories(${PROJECT_NAME} SYSTEM PRIVATE ${moveit_core_INCLUDE_DIRS})

install(TARGETS ${PROJECT_NAME} DESTINATION lib)
install(FILES plugin_description.xml DESTINATION share/geofik_ros)
# What pluginlib's export macro writes. That macro itself works only in an ament_cmake package.
file(WRITE ${PROJECT_BINARY_DIR}/geofik_ros "share/geofik_ros/plugin_description.xml\n")
install(FILES ${PROJECT_BINARY_DIR}/geofik_ros
  DESTINATION share/ament_index/resource_index/moveit_core__pluginlib__plugin)
