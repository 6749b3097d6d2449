# A field left at its default takes the value of the IK node's parameter of that name.
string arm                      # left or right
string grip                     # fist or finger
string paper                    # A4, A5, or WxH in mm
float64 margin -1.0             # m left blank along each edge
bool true_size                  # draw at the size that the source states
float64 pen_speed               # m/s
float64 lift                    # m between strokes
float64 joint_speed             # rad/s
float64 joint_acceleration      # rad/s2
string out_of_reach             # refuse, shrink, skip or interpolate
int32 iterations                # most solver steps for a point
float64 tolerance               # m
float64 damping                 # of the least-squares step, no unit
float64 step_size               # fraction of each step that is taken
