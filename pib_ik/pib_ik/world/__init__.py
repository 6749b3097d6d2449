"""The scene: the robot's shapes, the board and boxes, and the tests for collisions."""

from pib_ik.world.boxes import PEN, Box
from pib_ik.world.collision import robot_boxes
from pib_ik.world.scene import Scene, arms_parked_in_board, meets_board

__all__ = ["PEN", "Box", "Scene", "arms_parked_in_board", "meets_board", "robot_boxes"]
