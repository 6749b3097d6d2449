# A sheet in base_link. right x up points out of the paper.
float64[3] center  # m
float64[3] right   # unit vector
float64[3] up      # unit vector
float64[2] size    # m, along right and along up
