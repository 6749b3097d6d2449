<?xml version="1.0"?>
<package format="3">
  <name>pib_description</name>
  <version>0.1.0</version>
  <description>The model of the pib humanoid: geometry, limits and pens</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>xacro</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
