"""What SVG, PDF and DXF have in common: paints on a page, and the strokes that show them."""
