"""The examples of the literature, one cited model file each, and the catalogue that lists them."""

from .catalogue import NAMES, Case, case

__all__ = ["NAMES", "Case", "case"]
