<?xml version="1.0"?>
<package format="3">
  <name>pib_tasks</name>
  <version>0.1.0</version>
  <description>PDDL planning, the table domain and its executive</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>pib_core</exec_depend>
  <exec_depend>pib_ik</exec_depend>
  <exec_depend>pib_interfaces</exec_depend>
  <exec_depend>pib_vision</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <!-- Without a rosdep key: fast-downward.translate, up-fast-downward and pyperplan. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
