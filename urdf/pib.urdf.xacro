<?xml version="1.0"?>
<!--
  pib V3. base_link is x forward, y left, z up, on the torso's axis. Joints carry pib's motor names.
  Dimensions and masses are those of the models that pib.rocks publishes (pib-sdk 0.7.4 and
  pib-backend v0.5.0); speeds are the stock motor settings.
-->
<robot name="pib" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- The pen to show: fist_left, fist_right, finger_left, finger_right or none. -->
  <xacro:arg name="pen" default="fist_left"/>
  <xacro:property name="shown_pen" value="$(arg pen)"/>

  <xacro:include filename="parts.xacro"/>
  <xacro:include filename="hand.xacro"/>
  <xacro:include filename="arm.xacro"/>

  <link name="base_link">
    <xacro:mass_of_box mass="14.7425" center="0.0063 0 0.3391"
                       low="${[-0.0944, -0.16, 0.0552]}" high="${[0.115, 0.16, 0.9872]}"/>
    <collision><xacro:box_between low="${[-0.057, -0.134, 0.055]}" high="${[0.071, 0.134, 0.4]}"/></collision>
    <collision><xacro:box_between low="${[-0.083, -0.13, 0.4]}" high="${[0.1, 0.13, 0.64]}"/></collision>
    <collision><xacro:box_between low="${[-0.094, -0.16, 0.64]}" high="${[0.115, 0.16, 0.96]}"/></collision>
    <xacro:block low="${[-0.057, -0.134, 0.055]}" high="${[0.071, 0.134, 0.085]}" color="dark"/>
    <xacro:tube xyz="0.007 0 0.25" radius="0.05" length="0.33" color="dark"/>
    <xacro:tube xyz="0.008 0.04 0.52" radius="0.088" length="0.24"/>
    <xacro:tube xyz="0.008 -0.04 0.52" radius="0.088" length="0.24"/>
    <xacro:block low="${[-0.08, -0.04, 0.4]}" high="${[0.096, 0.04, 0.64]}"/>
    <xacro:block low="${[-0.092, -0.145, 0.64]}" high="${[0.112, 0.145, 0.845]}"/>
    <xacro:tube xyz="0.01 0 0.845" radius="0.102" length="0.32" along="y"/>
    <xacro:tube xyz="0.112 0 0.78" radius="0.035" length="0.006" along="x" color="accent"/>
    <xacro:tube xyz="0 0 0.95" radius="0.034" length="0.074" color="dark"/>
  </link>

  <xacro:motor name="turn_head_motor" parent="base_link" child="neck"
               xyz="0 -0.000001 0.987187" rpy="${pi} 0 1.5678937" low="-90" high="90"/>
  <xacro:part name="neck" mass="0.2752" center="0 0.0174 -0.0129"
              low="${[-0.0415, -0.0415, -0.0258]}" high="${[0.0415, 0.0715, 0]}">
    <looks><xacro:tube xyz="0 0 -0.0129" radius="0.0415" length="0.0258" color="accent"/></looks>
  </xacro:part>

  <!-- In the head, x points backwards, y down and z to the right. -->
  <xacro:motor name="tilt_forward_motor" parent="neck" child="head"
               xyz="-0.04125 0.048 -0.0129" rpy="${pi / 2} 0 ${-pi / 2}" low="-45" high="70"/>
  <xacro:part name="head" mass="0.5123" center="-0.0108 -0.0695 -0.0417"
              low="${[-0.0504, -0.1614, -0.1578]}" high="${[0.0936, 0.0431, 0.0738]}">
    <looks>
      <xacro:block low="${[-0.044, -0.158, -0.146]}" high="${[0.088, 0.02, 0.062]}"/>
      <xacro:block low="${[-0.046, -0.142, -0.132]}" high="${[-0.044, -0.025, 0.048]}" color="dark"/>
      <xacro:tube xyz="-0.047 -0.09 -0.084" radius="0.022" length="0.002" along="x" color="glow"/>
      <xacro:tube xyz="-0.047 -0.09 0" radius="0.022" length="0.002" along="x" color="glow"/>
      <xacro:tube xyz="0.022 -0.07 -0.042" radius="0.035" length="0.2316" color="accent"/>
    </looks>
  </xacro:part>

  <xacro:mount name="camera_mount" parent="head" child="camera_link"
               xyz="-0.0474 0.001268 -0.042" rpy="0 ${pi / 2} 0"/>
  <xacro:part name="camera_link" mass="0.0116" center="0 0 -0.0015"
              low="${[-0.0435, -0.0104, -0.003]}" high="${[0.0435, 0.0108, 0]}">
    <looks><xacro:block low="${[-0.0435, -0.0104, 0]}" high="${[0.0435, 0.0108, 0.004]}" color="dark"/></looks>
  </xacro:part>
  <!-- camera_link looks into the head; this frame has z out of the face, x right and y down. -->
  <xacro:mount name="camera_optical_mount" parent="camera_link" child="camera_optical_frame"
               xyz="0 0 0" rpy="0 ${pi} 0"/>
  <link name="camera_optical_frame"/>

  <xacro:arm side="left" s="1"/>
  <xacro:arm side="right" s="-1"/>
</robot>
