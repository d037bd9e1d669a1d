"""The readers of the files of MATLAB and R."""

from .matlab import read_mat
from .r import read_r

__all__ = ["read_mat", "read_r"]
