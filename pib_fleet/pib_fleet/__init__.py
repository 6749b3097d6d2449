"""Many simulated robots in one process."""
