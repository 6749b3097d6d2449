"""The controls beside the 3D scene. Each panel's `update` fits them to the robot's state."""
