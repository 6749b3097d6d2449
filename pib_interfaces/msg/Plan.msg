# A timed joint trajectory in flat arrays. Points are joined by cubic Hermite curves.
string[] joint_names
float64[] times       # s from the start
float64[] positions   # rad, point after point
float64[] velocities  # rad/s, point after point
string metadata       # a JSON object

# Drawings only.
uint8[] pen_down  # 1 or 0 per point; the pen is down between two points that are both 1
Strokes strokes   # m right of and up from the paper's centre: the lines the pen is to leave
Tool tool
Paper paper
