"""Real ROS 2 Jazzy from wheels, for machines without ROS. Standard library only."""
