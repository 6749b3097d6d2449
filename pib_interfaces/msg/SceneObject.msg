# A thing in the scene. The fixed box "board" is what the others rest on.
string name
string kind              # box, cylinder, cup, mesh, pen or rack
float64[3] size          # m, the sides of the box around it; what is round has its axis along z
geometry_msgs/Pose pose  # m, that box's centre: in base_link, or in the palm that holds it
string held_by           # left or right; empty: it stands
bool fixed               # pib may not move it
bool hidden              # pib does not know where it is
string color             # a CSS colour; empty: one that the name mentions, else grey
float64 mass             # kg; 0: unknown
string mesh              # the file that the triangles came from
float32[] triangles      # m from the centre: x, y and z of each triangle's three corners
uint64 serial            # set by the scene: grows whenever someone puts it somewhere
