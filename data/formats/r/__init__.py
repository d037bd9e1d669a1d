"""R's .RData and .rds files, which need the optional package rdata.

parsing.py has that package parse the file, within the limits of size. objects.py turns what it gives into the variables
of a workspace, and times.py reads R's dates.
"""

from .reading import read_r
