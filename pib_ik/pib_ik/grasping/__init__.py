"""Picking and placing: grasps that fit a shape, the ways to them, and running them."""
