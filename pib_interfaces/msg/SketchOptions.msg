# A field left at its default takes the value of the sketch node's parameter of that name.
string style                 # auto, lines, scan, solid, photo or contour
string fill                  # solid shapes: hatch or none
float64 pen_width            # m, which spaces the hatching
float64 time_budget          # s of drawing to spend on the lines that matter most
int32 threshold -1           # contour style: grey level from 0 to 255 below which a pixel is ink
float64 simplification -1.0  # contour style: pixels by which a line may be straightened
float64 min_length -1.0      # contour style: pixels under which a contour is dropped

# How the sketch will be drawn. The Draw action fills these in from the plan's options.
float64 drawing_width   # m of paper between the left and right margins
float64 drawing_height  # m of paper between the top and bottom margins
bool keep_size          # the drawing keeps the size that its source states
float64 pen_speed       # m/s
