"""Turns sketches into timed joint trajectories."""
