<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS announces a new process five times, and then only every 3 s. Processes that start
     together often miss those five, which would delay every command by 3 s. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="pib" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <initialAnnouncements>
            <count>20</count>
            <period><nanosec>100000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
