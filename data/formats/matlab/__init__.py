"""MATLAB's .mat files. version7.py reads versions 4 to 7, and version73.py reads version 7.3, which is HDF5.

Both give the same plain values, which values.py turns into the variables of a workspace.
"""

from .reading import read_mat
