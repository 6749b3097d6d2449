# Where a drawing job stands.
string IDLE=idle
string SKETCHING=sketching
string PLANNING=planning
string APPROACHING=approaching
string DRAWING=drawing
string PAUSED=paused
string CHANGING_PEN=changing_pen
string RETURNING=returning
string DONE=done
string CANCELLED=cancelled
string FAILED=failed

string state       # one of the constants
string name        # the file name or the start of the text
string message     # for people: the pen to put in, or why the job ended
float64 plan_time  # s of the plan that are drawn
float64 duration   # s of the whole plan at full speed
float64 time_left  # s at the present speed
float64 speed      # fraction of the planned speed
