# Slow, careful drawing and a quiet voice. Copy this file, keep what you need, and give it as
# params_file:=FILE or --params-file FILE. Values are in metres, radians and seconds.
# A key that starts with /** fits the node in every namespace.

/**/ik:
  ros__parameters:
    pen_speed: 0.02
    lift: 0.02
    out_of_reach: shrink

/**/sketch:
  ros__parameters:
    pen_width: 0.001

/**/audio:
  ros__parameters:
    volume: 0.5
    speed: 0.9
