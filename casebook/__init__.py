"""The examples of the literature, one cited model file each, and the catalogue that lists them.

Examples
--------
>>> svarid.casebook.case(svarid.casebook.NAMES[0]).name
'giannini-1'
"""

from .catalogue import NAMES, Case, case

__all__ = ["NAMES", "Case", "case"]
