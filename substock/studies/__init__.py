"""Running many cases, here or on a cluster: the thesis's studies, and users' own grids."""
