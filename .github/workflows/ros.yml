# Builds with colcon in the official ROS containers, and tests the plugin against real MoveIt.
name: ROS

on: [push, pull_request]

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy]
    container: ros:${{ matrix.distribution }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/geofik_ros
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get upgrade -y  # The image may be older than the packages built against it.
          rosdep update --rosdistro "$ROS_DISTRO"
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          rosdep install --from-paths src --ignore-src -y
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --event-handlers console_direct+
          test -f install/geofik_ros/lib/libgeofik_kinematics_plugin.so
          test -f install/geofik_ros/lib/libgeofik_tracking_controller.so
      - name: Test
        run: |
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
