# All that was found in one picture, the surest first.
std_msgs/Header header  # that of the camera's frame
uint32[2] size          # px: width, height
Detection[] detections
