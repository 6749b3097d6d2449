<?xml version="1.0"?>
<package format="3">
  <name>pib_fleet</name>
  <version>0.1.0</version>
  <description>Many simulated robots in one process</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>pib_audio</exec_depend>
  <exec_depend>pib_bringup</exec_depend>
  <exec_depend>pib_core</exec_depend>
  <exec_depend>pib_draw</exec_depend>
  <exec_depend>pib_executor</exec_depend>
  <exec_depend>pib_ik</exec_depend>
  <exec_depend>pib_interfaces</exec_depend>
  <exec_depend>pib_sim</exec_depend>
  <exec_depend>pib_sketch</exec_depend>
  <exec_depend>pib_view</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <!-- Without a rosdep key: mujoco and viser. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
