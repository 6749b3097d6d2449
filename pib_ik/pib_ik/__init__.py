"""Kinematics, collision checks and timing for pib."""
