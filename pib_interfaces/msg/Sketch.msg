# A drawing before it is placed on paper.
float64[2] size       # width and height, in units of the longer side
Strokes strokes       # in drawing order; units of the longer side, from the top left, y down
string[] pens         # a colour or layer name per pen; empty for a single unnamed pen
uint32[] stroke_pens  # index into pens for each stroke; empty for a single pen
float64 true_size     # m, the longer side as the source states it; 0 if it states none
