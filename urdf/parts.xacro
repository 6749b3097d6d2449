<?xml version="1.0"?>
<!-- Building blocks of the model. Metres, radians, kilograms. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <material name="shell"><color rgba="0.93 0.94 0.96 1"/></material>
  <material name="accent"><color rgba="0.88 0.0 0.45 1"/></material>
  <material name="dark"><color rgba="0.07 0.11 0.2 1"/></material>
  <material name="glow"><color rgba="0.3 0.8 1.0 1"/></material>

  <!-- A motor turns its child about z x turn. low and high are in degrees, speed in degrees a second. -->
  <xacro:macro name="motor" params="name parent child xyz rpy low high speed:=160 mimics:='' turn:=1">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="0 0 ${turn}"/>
      <limit lower="${radians(low)}" upper="${radians(high)}" velocity="${radians(speed)}" effort="10"/>
      <xacro:if value="${mimics != ''}"><mimic joint="${mimics}"/></xacro:if>
    </joint>
  </xacro:macro>

  <xacro:macro name="mount" params="name parent child xyz rpy">
    <joint name="${name}" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <!-- low and high are opposite corners of a box, as lists. -->
  <xacro:macro name="box_between" params="low high">
    <origin xyz="${(low[0] + high[0]) / 2} ${(low[1] + high[1]) / 2} ${(low[2] + high[2]) / 2}"/>
    <geometry>
      <box size="${fabs(high[0] - low[0])} ${fabs(high[1] - low[1])} ${fabs(high[2] - low[2])}"/>
    </geometry>
  </xacro:macro>

  <!-- The true mass and its centre, with the inertia of a solid box. -->
  <xacro:macro name="mass_of_box" params="mass center low high">
    <xacro:property name="x2" value="${(high[0] - low[0]) ** 2 * mass / 12}"/>
    <xacro:property name="y2" value="${(high[1] - low[1]) ** 2 * mass / 12}"/>
    <xacro:property name="z2" value="${(high[2] - low[2]) ** 2 * mass / 12}"/>
    <inertial>
      <origin xyz="${center}"/>
      <mass value="${mass}"/>
      <inertia ixx="${y2 + z2}" iyy="${x2 + z2}" izz="${x2 + y2}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <!-- A printed part: it collides as the box that bounds it, and looks like the shapes inside. -->
  <xacro:macro name="part" params="name mass center low high **looks">
    <link name="${name}">
      <xacro:mass_of_box mass="${mass}" center="${center}" low="${low}" high="${high}"/>
      <collision><xacro:box_between low="${low}" high="${high}"/></collision>
      <xacro:insert_block name="looks"/>
    </link>
  </xacro:macro>

  <xacro:macro name="block" params="low high color:=shell">
    <visual>
      <xacro:box_between low="${low}" high="${high}"/>
      <material name="${color}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="tube" params="xyz radius length along:=z color:=shell">
    <visual>
      <origin xyz="${xyz}" rpy="${pi / 2 if along == 'y' else 0} ${pi / 2 if along == 'x' else 0} 0"/>
      <geometry><cylinder radius="${radius}" length="${length}"/></geometry>
      <material name="${color}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="ball" params="xyz radius color:=shell">
    <visual>
      <origin xyz="${xyz}"/>
      <geometry><sphere radius="${radius}"/></geometry>
      <material name="${color}"/>
    </visual>
  </xacro:macro>
</robot>
