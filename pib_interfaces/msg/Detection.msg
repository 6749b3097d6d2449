# One thing in a picture. Pixels count from the upright picture's top left corner.
string label             # face, a COCO class such as cup, "marker 7", or a name that was taught
float64 confidence       # 0 to 1
float64[4] box           # px: left, top, width, height
string[] landmark_names
float64[] landmarks      # px: x and y for each name
float64[] place          # m in base_link: x, y, z; empty if unknown
float64[] orientation    # of a marker in base_link, as a quaternion x, y, z, w; empty if unknown
