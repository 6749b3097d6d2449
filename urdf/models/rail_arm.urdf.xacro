<?xml version="1.0"?>
<!-- A six-axis arm on a linear rail. Metres and radians; x forward, the rail along y. -->
<robot name="rail_arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="travel" default="0.8"/>
  <xacro:property name="travel" value="$(arg travel)"/>
  <xacro:property name="bed" value="${travel + 0.2}"/>
  <xacro:property name="across" value="${pi / 2} 0 0"/>

  <material name="shell"><color rgba="0.93 0.94 0.96 1"/></material>
  <material name="accent"><color rgba="0.88 0.0 0.45 1"/></material>
  <material name="dark"><color rgba="0.07 0.11 0.2 1"/></material>
  <material name="steel"><color rgba="0.62 0.66 0.72 1"/></material>

  <!-- Each shape collides as it looks. -->
  <xacro:macro name="solid" params="xyz rpy color *shape">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
      <material name="${color}"/>
    </visual>
    <collision>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
    </collision>
  </xacro:macro>

  <xacro:macro name="block" params="xyz size color:=shell">
    <xacro:solid xyz="${xyz}" rpy="0 0 0" color="${color}"><box size="${size}"/></xacro:solid>
  </xacro:macro>

  <xacro:macro name="tube" params="xyz radius length rpy:='0 0 0' color:=shell">
    <xacro:solid xyz="${xyz}" rpy="${rpy}" color="${color}">
      <cylinder radius="${radius}" length="${length}"/>
    </xacro:solid>
  </xacro:macro>

  <!-- The housing of a joint that turns about y, with a coloured cap at each end. -->
  <xacro:macro name="hub" params="radius length">
    <xacro:tube xyz="0 0 0" rpy="${across}" radius="${radius}" length="${length}" color="dark"/>
    <visual>
      <origin rpy="${across}"/>
      <geometry><cylinder radius="${0.7 * radius}" length="${length + 0.002}"/></geometry>
      <material name="accent"/>
    </visual>
  </xacro:macro>

  <!-- The joint lies `height` above its parent's, and turns `turn` degrees each way. -->
  <xacro:macro name="motor" params="name parent child height axis turn">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="0 0 ${height}"/>
      <axis xyz="${axis}"/>
      <limit lower="${radians(-turn)}" upper="${radians(turn)}" velocity="${pi}" effort="30"/>
    </joint>
  </xacro:macro>

  <link name="base_link">
    <xacro:block xyz="0 0 0.01" size="0.14 ${bed} 0.02" color="dark"/>
    <xacro:tube xyz="0.04 0 0.03" rpy="${across}" radius="0.008" length="${bed}" color="steel"/>
    <xacro:tube xyz="-0.04 0 0.03" rpy="${across}" radius="0.008" length="${bed}" color="steel"/>
    <xacro:block xyz="0 ${bed / 2 + 0.01} 0.0225" size="0.14 0.02 0.045" color="accent"/>
    <xacro:block xyz="0 ${-bed / 2 - 0.01} 0.0225" size="0.14 0.02 0.045" color="accent"/>
  </link>
  <link name="carriage">
    <xacro:block xyz="0 0 0.018" size="0.13 0.15 0.036"/>
  </link>
  <link name="turret">
    <xacro:tube xyz="0 0 0.006" radius="0.056" length="0.012" color="accent"/>
    <xacro:tube xyz="0 0 0.061" radius="0.048" length="0.098"/>
  </link>
  <link name="upper_arm">
    <xacro:hub radius="0.048" length="0.12"/>
    <xacro:tube xyz="0 0 0.15" radius="0.032" length="0.24"/>
  </link>
  <link name="elbow">
    <xacro:hub radius="0.04" length="0.09"/>
    <xacro:tube xyz="0 0 0.07" radius="0.028" length="0.1"/>
  </link>
  <link name="forearm">
    <xacro:tube xyz="0 0 0.005" radius="0.03" length="0.01" color="accent"/>
    <xacro:tube xyz="0 0 0.075" radius="0.022" length="0.13"/>
  </link>
  <link name="wrist">
    <xacro:hub radius="0.028" length="0.062"/>
    <xacro:tube xyz="0 0 0.045" radius="0.021" length="0.06"/>
  </link>
  <link name="flange">
    <xacro:tube xyz="0 0 0.004" radius="0.024" length="0.008" color="accent"/>
    <xacro:tube xyz="0 0 0.0265" radius="0.012" length="0.037" color="steel"/>
  </link>
  <link name="tool0"/>

  <joint name="rail" type="prismatic">
    <parent link="base_link"/>
    <child link="carriage"/>
    <origin xyz="0 0 0.03"/>
    <axis xyz="0 1 0"/>
    <limit lower="${-travel / 2}" upper="${travel / 2}" velocity="0.5" effort="200"/>
  </joint>
  <xacro:motor name="shoulder_pan" parent="carriage" child="turret" height="0.036" axis="0 0 1" turn="170"/>
  <xacro:motor name="shoulder_lift" parent="turret" child="upper_arm" height="0.11" axis="0 1 0" turn="100"/>
  <xacro:motor name="elbow_flex" parent="upper_arm" child="elbow" height="0.3" axis="0 1 0" turn="140"/>
  <xacro:motor name="forearm_roll" parent="elbow" child="forearm" height="0.12" axis="0 0 1" turn="170"/>
  <xacro:motor name="wrist_flex" parent="forearm" child="wrist" height="0.16" axis="0 1 0" turn="115"/>
  <xacro:motor name="wrist_roll" parent="wrist" child="flange" height="0.075" axis="0 0 1" turn="175"/>
  <joint name="flange_to_tool0" type="fixed">
    <parent link="flange"/>
    <child link="tool0"/>
    <origin xyz="0 0 0.045"/>
  </joint>
</robot>
