# Polylines in flat arrays. A stroke of one point is a dot.
float64[] points  # x0, y0, x1, y1, ... of all strokes, in the unit of the containing message
uint32[] lengths  # number of points in each stroke
