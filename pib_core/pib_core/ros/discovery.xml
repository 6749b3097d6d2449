<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <!-- Fast DDS announces a new process five times, and then only every 3 s. Processes that start
       together often miss those five, and one that joins later often hears nothing from the others
       until their next turn. Each miss would delay a command, `pib stop` too, by up to 3 s. -->
  <participant profile_name="pib" is_default_profile="true">
    <rtps>
      <!-- Packets for a laptop that has left the network wait in the kernel, and by default can just
           fill a socket, which then blocks. Linux doubles this size, the largest that it grants. -->
      <sendSocketBufferSize>212992</sendSocketBufferSize>
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
          <initialAnnouncements>
            <count>20</count>
            <period><nanosec>100000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
  <!-- A server can hear a new client's request before it has found where to send the reply. It
       drops the reply after this wait, and the default of 0.1 s is too short on a busy machine. -->
  <data_writer profile_name="service">
    <qos>
      <reliability><max_blocking_time><sec>3</sec></max_blocking_time></reliability>
    </qos>
  </data_writer>
</profiles>
