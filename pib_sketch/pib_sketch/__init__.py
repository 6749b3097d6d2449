"""Pictures, SVG and text to strokes."""
