<?xml version="1.0"?>
<package format="3">
  <name>pib_sketch</name>
  <version>0.1.0</version>
  <description>Pictures, SVG and text to strokes</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>pib_core</exec_depend>
  <exec_depend>pib_interfaces</exec_depend>
  <exec_depend>pib_vision</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <!-- Without a rosdep key: svgelements, tinycss2, cssselect2, Hershey-Fonts, pi-heif, resvg-py,
       pypdfium2, ezdxf, uharfbuzz, python-bidi, manimgx-fonts and manimgx-fonts-cjk. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
