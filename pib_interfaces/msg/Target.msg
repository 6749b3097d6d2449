# Where a body part is to go. Each mode reads only the fields listed beside it.
string JOINTS=joints    # joint_names, positions
string POSE=pose        # link, pose, weights
string ALIGN=align      # link, axis, direction
string ADVANCE=advance  # link, axis, distance
string LOOK_AT=look_at  # link, axis, pose.position
string HOME=home        # nothing
string FINGERS=fingers  # closure

string mode              # one of the constants; empty means joints if any are named, else pose
string part              # left_arm, right_arm, head, left_hand or right_hand; empty: inferred
string frame             # the link in which pose and direction are given; empty: base_link
string link              # the link that is placed; empty: an arm's pen tip, or the head's camera
string[] joint_names
float64[] positions      # rad
geometry_msgs/Pose pose  # m
float64[] weights        # x, y, z, then rotation about the link's x, y, z; empty: position only
float64[3] axis          # unit vector in link; zero: its z axis
float64[3] direction     # unit vector in frame
float64 distance         # m
float64 closure          # 0 open to 1 closed
