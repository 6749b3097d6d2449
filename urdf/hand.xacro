<?xml version="1.0"?>
<!-- A hand and its pens. s is 1 on the left and -1 on the right, which mirrors z about palm_middle. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:property name="palm_middle" value="-0.0252"/>

  <xacro:macro name="phalanx" params="name mass center low high">
    <xacro:part name="${name}" mass="${mass}" center="${center}" low="${low}" high="${high}">
      <looks>
        <xacro:tube xyz="0 0 0" radius="0.007" length="0.0202" color="accent"/>
        <xacro:tube xyz="-0.002 0.024 0" radius="0.0088" length="0.042" along="y"/>
      </looks>
    </xacro:part>
  </xacro:macro>

  <!-- One tendon bends both joints of a finger. -->
  <xacro:macro name="finger" params="name side parent xyz rpy bend:=0">
    <xacro:motor name="${name}_${side}_stretch" parent="${parent}" child="${name}_proximal_${side}"
                 xyz="${xyz}" rpy="${rpy}" low="0" high="90" speed="500"/>
    <xacro:phalanx name="${name}_proximal_${side}" mass="0.0172" center="-0.0023 0.024 0"
                   low="${[-0.0128, -0.0045, -0.0101]}" high="${[0.0068, 0.0525, 0.0101]}"/>
    <xacro:motor name="${name}_${side}_distal" parent="${name}_proximal_${side}"
                 child="${name}_distal_${side}" xyz="0 0.048 0" rpy="0 0 ${bend}"
                 low="0" high="90" speed="500" mimics="${name}_${side}_stretch"/>
    <xacro:phalanx name="${name}_distal_${side}" mass="0.0177" center="-0.0041 0.0246 0"
                   low="${[-0.0171, -0.0046, -0.0101]}" high="${[0.0069, 0.0481, 0.0101]}"/>
  </xacro:macro>

  <!-- The frame is at the pen's tip, with z pointing out of it. Only the chosen pen is shown. -->
  <xacro:macro name="pen" params="grip side xyz roll">
    <xacro:mount name="pen_${grip}_${side}_mount" parent="palm_${side}" child="pen_${grip}_${side}"
                 xyz="${xyz}" rpy="${roll} 0 0"/>
    <link name="pen_${grip}_${side}">
      <xacro:if value="${shown_pen == grip + '_' + side}">
        <xacro:tube xyz="0 0 -0.006" radius="0.0015" length="0.012" color="dark"/>
        <xacro:tube xyz="0 0 -0.081" radius="0.005" length="0.138" color="glow"/>
      </xacro:if>
    </link>
  </xacro:macro>

  <xacro:macro name="hand" params="side s">
    <xacro:property name="palm" value="palm_${side}"/>
    <xacro:part name="${palm}" mass="0.2031" center="0.0021 -0.0415 ${palm_middle + s * 0.0022}"
                low="${[-0.011, -0.1045, palm_middle - s * 0.044]}"
                high="${[0.0158, 0.016, palm_middle + s * 0.0516]}">
      <looks>
        <xacro:tube xyz="0 0 ${palm_middle}" radius="0.011" length="0.06" color="accent"/>
        <xacro:block low="${[-0.009, -0.09, palm_middle - s * 0.042]}"
                     high="${[0.014, -0.008, palm_middle + s * 0.048]}"/>
      </looks>
    </xacro:part>

    <!-- About +z, as the published models have it, the right thumb would swing behind the hand. -->
    <xacro:motor name="thumb_${side}_opposition" parent="${palm}" child="thumb_base_${side}"
                 xyz="0.009841 -0.037731 ${palm_middle - s * 0.024571}"
                 rpy="${-pi if s > 0 else 0} ${radians(-78)} ${-s * pi / 2}"
                 low="0" high="90" speed="500" turn="${s}"/>
    <xacro:part name="thumb_base_${side}" mass="0.0196" center="${-s * 0.0025} 0.0006 -0.0057"
                low="${[-s * 0.0245, -0.0125, -0.0194]}" high="${[s * 0.0125, 0.0125, 0.0194]}">
      <looks><xacro:tube xyz="${-s * 0.004} 0 0" radius="0.0125" length="0.036"/></looks>
    </xacro:part>
    <xacro:finger name="thumb" side="${side}" parent="thumb_base_${side}"
                  xyz="${-s * 0.02} 0.00132 -0.010565" rpy="${0 if s > 0 else -pi} ${pi / 3} ${pi / 2}"/>
    <xacro:finger name="index" side="${side}" parent="${palm}"
                  xyz="0.003 -0.088618 ${palm_middle - s * 0.033302}" rpy="${radians(-s * 10)} 0 ${pi}"/>
    <xacro:finger name="middle" side="${side}" parent="${palm}"
                  xyz="0.003 -0.1 ${palm_middle - s * 0.0075}" rpy="0 0 ${pi}"/>
    <xacro:finger name="ring" side="${side}" parent="${palm}"
                  xyz="0.003 -0.088618 ${palm_middle + s * 0.018302}" rpy="${radians(s * 10)} 0 ${pi}"/>
    <xacro:finger name="pinky" side="${side}" parent="${palm}" bend="${0 if s > 0 else 0.0879289}"
                  xyz="0.003 -0.075546 ${palm_middle + s * 0.040621}" rpy="${radians(s * 18)} 0 ${pi}"/>

    <xacro:pen grip="fist" side="${side}" xyz="0.03 -0.08 ${palm_middle + s * 0.0952}"
               roll="${0 if s > 0 else pi}"/>
    <xacro:pen grip="finger" side="${side}" xyz="0.003 -0.2127 ${palm_middle - s * 0.0551}"
               roll="${radians(90 + s * 10)}"/>
  </xacro:macro>
</robot>
