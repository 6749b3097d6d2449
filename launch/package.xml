<?xml version="1.0"?>
<package format="3">
  <name>pib_bringup</name>
  <version>0.1.0</version>
  <description>Launch files, default parameters and RViz configuration of pib</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>pib_audio</exec_depend>
  <exec_depend>pib_bridge</exec_depend>
  <exec_depend>pib_core</exec_depend>
  <exec_depend>pib_description</exec_depend>
  <exec_depend>pib_draw</exec_depend>
  <exec_depend>pib_executor</exec_depend>
  <exec_depend>pib_ik</exec_depend>
  <exec_depend>pib_sketch</exec_depend>
  <exec_depend>pib_tasks</exec_depend>
  <exec_depend>pib_view</exec_depend>
  <exec_depend>pib_vision</exec_depend>
  <exec_depend>pib_webots</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>robot_state_publisher</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rviz2</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
