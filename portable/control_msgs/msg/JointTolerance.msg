# Above 0: the tolerance. 0: the controller's default. -1: none.
string name
float64 position      # rad
float64 velocity      # rad/s
float64 acceleration  # rad/s2
