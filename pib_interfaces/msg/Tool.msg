# A pen, rigidly held.
string link      # the link that carries it
float64[3] tip   # m, in that link
float64[3] axis  # unit vector from the barrel to the tip, in that link
