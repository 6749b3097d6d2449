<?xml version="1.0"?>
<!-- A small base for fleets, with a flat deck. Metres; x forward, and the floor at z = 0. -->
<robot name="trolley" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:property name="wheel" value="0.06"/>

  <material name="shell"><color rgba="0.93 0.94 0.96 1"/></material>
  <material name="accent"><color rgba="0.88 0.0 0.45 1"/></material>
  <material name="dark"><color rgba="0.07 0.11 0.2 1"/></material>

  <xacro:macro name="panel" params="xyz size color">
    <visual>
      <origin xyz="${xyz}"/>
      <geometry><box size="${size}"/></geometry>
      <material name="${color}"/>
    </visual>
  </xacro:macro>

  <!-- One box holds all of it, the wheels too. -->
  <link name="base_link">
    <xacro:panel xyz="-0.01 0 0.1" size="0.48 0.32 0.14" color="shell"/>
    <xacro:panel xyz="0 0 0.185" size="0.5 0.4 0.03" color="dark"/>
    <xacro:panel xyz="0.24 0 0.1" size="0.02 0.32 0.14" color="accent"/>
    <collision>
      <origin xyz="0 0 0.1"/>
      <geometry><box size="0.5 0.4 0.2"/></geometry>
    </collision>
  </link>

  <xacro:macro name="roller" params="name x y">
    <joint name="${name}_wheel" type="continuous">
      <parent link="base_link"/>
      <child link="${name}"/>
      <origin xyz="${x} ${y} ${wheel}"/>
      <axis xyz="0 1 0"/>
      <limit effort="10" velocity="100"/>
    </joint>
    <link name="${name}">
      <visual>
        <origin rpy="${pi / 2} 0 0"/>
        <geometry><cylinder radius="${wheel}" length="0.04"/></geometry>
        <material name="dark"/>
      </visual>
    </link>
  </xacro:macro>

  <xacro:roller name="front_left" x="0.16" y="0.18"/>
  <xacro:roller name="front_right" x="0.16" y="-0.18"/>
  <xacro:roller name="rear_left" x="-0.16" y="0.18"/>
  <xacro:roller name="rear_right" x="-0.16" y="-0.18"/>
</robot>
