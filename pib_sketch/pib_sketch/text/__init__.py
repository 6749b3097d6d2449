"""Text to strokes. Lengths are font units: letters stand on y = 0, y down, capitals 21 high."""
