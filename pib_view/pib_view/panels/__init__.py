"""The controls beside the 3D scene."""
