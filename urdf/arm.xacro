<?xml version="1.0"?>
<!-- An arm from shoulder to wrist. s is 1 on the left and -1 on the right. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="arm" params="side s">
    <xacro:motor name="shoulder_vertical_${side}" parent="base_link" child="shoulder_${side}"
                 xyz="0 ${s * 0.16} 0.835688" rpy="${-pi / 2} 0 ${0 if s > 0 else pi}" low="-90" high="90"/>
    <xacro:part name="shoulder_${side}" mass="0.25" center="0 0 0.0426"
                low="${[-0.055, -0.055, 0]}" high="${[0.055, 0.055, 0.1115]}">
      <looks>
        <xacro:tube xyz="0 0 0.012" radius="0.055" length="0.024" color="accent"/>
        <xacro:ball xyz="0 0 0.059" radius="0.052"/>
      </looks>
    </xacro:part>

    <xacro:motor name="shoulder_horizontal_${side}" parent="shoulder_${side}" child="upper_arm_${side}"
                 xyz="0 -0.037495 0.059" rpy="${pi / 2} ${-pi / 2} 0" low="-90" high="90"/>
    <xacro:part name="upper_arm_${side}" mass="0.35" center="0.0314 0 -0.0372"
                low="${[-0.0475, -0.0475, -0.0832]}" high="${[0.14, 0.0475, 0.0088]}">
      <looks><xacro:tube xyz="0.07 0 -0.0372" radius="0.045" length="0.14" along="x"/></looks>
    </xacro:part>

    <xacro:motor name="upper_arm_${side}_rotation" parent="upper_arm_${side}" child="elbow_upper_${side}"
                 xyz="0.14 0 -0.0372" rpy="${-pi / 2} 0 ${pi / 2}" low="-90" high="90" speed="100"/>
    <xacro:part name="elbow_upper_${side}" mass="0.217" center="0 -0.0056 -0.0213"
                low="${[-0.047, -0.047, -0.0933]}" high="${[0.047, 0.047, 0]}">
      <looks>
        <xacro:tube xyz="0 0 -0.006" radius="0.047" length="0.012" color="accent"/>
        <xacro:tube xyz="0 0 -0.039" radius="0.043" length="0.054"/>
      </looks>
    </xacro:part>

    <xacro:motor name="elbow_${side}" parent="elbow_upper_${side}" child="elbow_lower_${side}"
                 xyz="-0.0379 -0.021 -0.076338" rpy="${pi} ${pi / 2} 0" low="-45" high="90"/>
    <xacro:part name="elbow_lower_${side}" mass="0.1496" center="0.043 0.0154 -0.0378"
                low="${[-0.017, -0.0304, -0.0828]}" high="${[0.1083, 0.0784, 0.0072]}">
      <looks>
        <xacro:tube xyz="0 0 -0.0378" radius="0.017" length="0.09" color="dark"/>
        <xacro:ball xyz="0.036 0.01 -0.0378" radius="0.04"/>
        <xacro:ball xyz="0.064 0.034 -0.0378" radius="0.043"/>
      </looks>
    </xacro:part>

    <xacro:motor name="lower_arm_${side}_rotation" parent="elbow_lower_${side}" child="forearm_${side}"
                 xyz="0.076438 0.04674 -0.0378" rpy="${pi / 2 + s * pi / 4} ${s * pi / 2} 0" low="-90" high="90"/>
    <xacro:part name="forearm_${side}" mass="0.057" center="0.0019 0 -0.0503"
                low="${[-0.045, -0.045, -0.1694]}" high="${[0.045, 0.045, 0]}">
      <looks>
        <xacro:tube xyz="0 0 -0.006" radius="0.045" length="0.012" color="accent"/>
        <xacro:tube xyz="0 0 -0.052" radius="0.042" length="0.08"/>
        <xacro:tube xyz="0.005 0 -0.121" radius="0.034" length="0.058"/>
      </looks>
    </xacro:part>

    <xacro:motor name="wrist_${side}" parent="forearm_${side}" child="palm_${side}"
                 xyz="0.015 ${0.026 if s > 0 else 0.025} -0.1544" rpy="${pi / 2} 0 ${-pi}" low="-30" high="30"/>
    <xacro:hand side="${side}" s="${s}"/>
  </xacro:macro>
</robot>
