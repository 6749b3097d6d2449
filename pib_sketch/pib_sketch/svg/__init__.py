"""SVG to strokes."""
