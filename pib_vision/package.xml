<?xml version="1.0"?>
<package format="3">
  <name>pib_vision</name>
  <version>0.1.0</version>
  <description>Detectors: faces, objects, markers and what the user has taught</description>
  <maintainer email="maintainers@pib-ros.invalid">pib-ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>pib_core</exec_depend>
  <exec_depend>pib_interfaces</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>vision_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <!-- Without a rosdep key: onnxruntime, onnx, safetensors and tflite. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
