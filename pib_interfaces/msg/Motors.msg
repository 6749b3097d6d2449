# What the robot's own software says of its motors. The profile turns these angles into joint angles.
bool physical         # whether a joint that the profile leaves out may turn either way
string[] names
float64[] start_pose  # rad at the motor, which pib takes when it is switched on
float64[] lower       # rad at the motor; infinite where the robot sets no limit
float64[] upper       # rad at the motor
