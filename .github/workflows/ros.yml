# Builds with colcon in the official ROS containers, and runs the nodes and both plugins there.
name: ROS

on: [push, pull_request]

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ${{ matrix.machine }}
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy]
        machine: [ubuntu-24.04, ubuntu-24.04-arm]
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
      - name: Track a path with nothing but what rosdep installed
        run: |
          source install/setup.bash
          python3 -m geofik_ros.ros.demo
      - name: Test the MoveIt plugin
        run: |
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
      - name: Test the nodes, the launch files and the controller
        if: matrix.machine == 'ubuntu-24.04'  # The simulators have no ARM wheels.
        run: |
          apt-get install -y python3-venv
          source install/setup.bash
          cd src/geofik_ros
          scripts/env python -m pytest test/ros

  kilted:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: GEOFIK_ROS=kilted scripts/env python -m pytest test/ros
