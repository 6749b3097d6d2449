"""The scene: the robot's shapes, the board and boxes, and the tests for collisions."""

from pib_ik.world.scene import Scene, arms_parked_in_board, meets_board

__all__ = ["Scene", "arms_parked_in_board", "meets_board"]
