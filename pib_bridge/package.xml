<?xml version="1.0"?>
<package format="3">
  <name>pib_bridge</name>
  <version>0.1.0</version>
  <description>pib's services, actions and topics over the rosbridge protocol</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>pib_core</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
