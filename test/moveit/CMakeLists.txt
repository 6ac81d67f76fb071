# Programs that load the installed plugin through pluginlib. They link nothing of ours.
cmake_minimum_required(VERSION 3.16)
project(geofik_moveit_programs LANGUAGES C CXX)

find_package(GTest REQUIRED)
find_package(moveit_core REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)

add_executable(plugin_test plugin_test.cpp)
target_link_libraries(plugin_test PRIVATE GTest::gtest)
target_compile_options(plugin_test PRIVATE -O0)  # The time goes into compiling, not running.
add_executable(set_from_ik ../../benchmarks/moveit_set_from_ik.cpp)
add_executable(among_obstacles ../../benchmarks/moveit_among_obstacles.cpp)
target_link_libraries(among_obstacles PRIVATE moveit_core::moveit_planning_scene)

foreach(program plugin_test set_from_ik among_obstacles)
  target_compile_features(${program} PRIVATE cxx_std_17)
  target_compile_options(${program} PRIVATE -Wall -Wextra -Wpedantic -Werror)
  target_include_directories(${program} PRIVATE . ../../cpp/moveit)
  target_include_directories(${program} SYSTEM PRIVATE ${moveit_core_INCLUDE_DIRS})
  target_link_libraries(${program} PRIVATE
    moveit_core::moveit_kinematics_base moveit_core::moveit_robot_state
    pluginlib::pluginlib rclcpp::rclcpp)
endforeach()
