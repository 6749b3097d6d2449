"""A server of the rosbridge protocol, through which machines without ROS reach pib."""
