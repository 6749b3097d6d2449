"""The embedded simulators of pib: arm, paper, ink and camera."""
