"""Launch files, default parameters and RViz configuration of pib."""
