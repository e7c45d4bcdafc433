"""Families of concentrators, one a file. `heliograd.raytrace` exports them."""
