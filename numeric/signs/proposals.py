"""Directions from inside a narrow cone, with the weights that make them uniform.

A normal vector that lies in the cone has a uniform direction there. Expectation propagation finds a normal law
near that truncated one, with a Gaussian site in place of each sign. Proposals come from a t law round it. However
rough that is, their weights are exact.
"""

from math import lgamma, log, pi, sqrt

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray, cholesky, inverse

_DAMPING = 0.6
_FREEDOM = 12  # of the t law, whose tails keep the weights bounded
_SHARPEST = 1e14


@np.errstate(all="ignore")
def refined(rows: FloatArray, sites: FloatArray, rounds: int) -> FloatArray:
    """`sites` is (2, batch, row): each one's precision, and its mean times that."""
    from scipy.special import erfcx

    for _ in range(rounds):
        centre, covariance = _approximation(rows, sites)
        variance, mean = np.einsum("bmi,bmi->bm", rows @ covariance, rows), (rows @ centre)[..., 0]
        precision = np.maximum(1 / variance - sites[0], 0.5)
        shift = mean / variance - sites[1]
        z = (shift / np.sqrt(precision)).clip(-30, 30)
        hazard = sqrt(2 / pi) / erfcx(-z / sqrt(2))
        cut = precision / (1 - hazard * (hazard + z))
        wanted = np.array([cut - precision, (z + hazard) / np.sqrt(precision) * cut - shift])
        sites = np.where(
            np.isfinite(wanted).all(axis=0) & (cut < _SHARPEST), sites + _DAMPING * (wanted - sites), sites
        )
    return sites


@np.errstate(all="ignore")
def proposed(rows: FloatArray, sites: FloatArray, count: int, generator: Generator) -> tuple[FloatArray, FloatArray]:
    """Vectors (batch, d, count), and their standard normal density over their own."""
    (centre, covariance), (batch, _, d) = _approximation(rows, sites), rows.shape
    root = cholesky((covariance + covariance.mT) / 2)
    t = generator.standard_normal((batch, d, count)) / np.sqrt(
        generator.chisquare(_FREEDOM, (batch, 1, count)) / _FREEDOM
    )
    x = centre + root @ t
    constant = lgamma(_FREEDOM / 2) - lgamma((_FREEDOM + d) / 2) + d / 2 * log(_FREEDOM / 2)
    volume = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    tails = (_FREEDOM + d) / 2 * np.log1p((t**2).sum(axis=1) / _FREEDOM)
    return np.nan_to_num(x, nan=1.0), np.nan_to_num(np.exp(constant + volume + tails - (x**2).sum(axis=1) / 2))


def _approximation(rows: FloatArray, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
    covariance = inverse(np.eye(rows.shape[2]) + rows.mT @ (sites[0, ..., None] * rows))
    return covariance @ (rows.mT @ sites[1, ..., None]), covariance
