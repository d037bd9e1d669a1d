"""Directions from inside a narrow cone, with the weights that make them uniform.

A normal vector that lies in the cone has a uniform direction there. Expectation propagation finds a normal law
near that truncated one, with a Gaussian site in place of each sign. Proposals come from a t law round it. However
rough that is, their weights are exact on average; but a poor fit gives nearly all the weight to a few proposals. So
each fit is checked, and is made again from nothing if it has not settled.

`rows` are the unit rows of a batch of cones, (batch, row, d). `sites` is (2, batch, row): the precision of each
site, and its mean times that precision.
"""

from math import lgamma, log, pi, sqrt

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, cholesky, inverse

_DAMPING = 0.6
_FREEDOM = 12  # of the t law, whose tails keep the weights bounded
_SHARPEST = 1e14
_ROUNDS, _MOST_ROUNDS = 6, 90  # between checks, and in all
_COLLAPSED = 0.02  # a mean squared length below which the cone is taken to be empty


def fitted_sites(rows: FloatArray, start: FloatArray, is_wanted: BoolArray) -> FloatArray:
    """Sites that have settled, from a `start` of shape (2, 1, row). The members that aren't wanted keep the start."""
    sites = start.repeat(len(rows), axis=1)
    members = np.flatnonzero(is_wanted)
    sites[:, members] = refined(rows[members], sites[:, members], _ROUNDS)
    members = members[~_have_settled(rows[members], sites[:, members])]
    sites[:, members] = 0  # a start that is too sharp would take hundreds of rounds to widen
    for _ in range(_MOST_ROUNDS // _ROUNDS):
        if not len(members):
            break
        sites[:, members] = refined(rows[members], sites[:, members], _ROUNDS)
        has_room = _mean_squared_length(rows[members], sites[:, members]) > _COLLAPSED
        members = members[has_room & ~_have_settled(rows[members], sites[:, members])]
    return sites


def typical_sites(rows: FloatArray, is_wanted: BoolArray) -> FloatArray:
    """A start for cones like these, of shape (2, 1, row). Empty cones, whose sites grow without end, are left out."""
    sites = refined(rows, np.zeros((2, *rows.shape[:2])), 80)
    is_usable = is_wanted & _have_settled(rows, sites)
    if not is_usable.any():
        return np.zeros_like(sites[:, :1])
    return np.median(sites[:, is_usable], axis=1, keepdims=True)


@np.errstate(all="ignore")
def refined(rows: FloatArray, sites: FloatArray, rounds: int) -> FloatArray:
    """The sites after so many damped rounds of expectation propagation."""
    for _ in range(rounds):
        matching, precision = _matching_sites(rows, sites)
        is_sound = np.isfinite(matching).all(axis=0) & (precision < _SHARPEST)
        sites = np.where(is_sound, sites + _DAMPING * (matching - sites), sites)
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


def _matching_sites(rows: FloatArray, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each sign, the site that gives its value the mean and the variance that the sign itself would give.

    Without its own site the value is normal. Cut at zero, it has the mean (z + h)·s and the variance
    (1 − h(h + z))·s², where s is its deviation, z its mean over s, and h = φ(z)/Φ(z). The second result is one over
    that variance.
    """
    from scipy.special import erfcx

    centre, covariance = _approximation(rows, sites)
    variance = np.einsum("bmi,bmi->bm", rows @ covariance, rows)
    mean = (rows @ centre)[..., 0]
    precision = np.maximum(1 / variance - sites[0], 0.5)
    shift = mean / variance - sites[1]
    z = (shift / np.sqrt(precision)).clip(-30, 30)
    hazard = sqrt(2 / pi) / erfcx(-z / sqrt(2))
    cut_precision = precision / (1 - hazard * (hazard + z))
    cut_shift = (z + hazard) / np.sqrt(precision) * cut_precision
    return np.array([cut_precision - precision, cut_shift - shift]), cut_precision


@np.errstate(all="ignore")
def _have_settled(rows: FloatArray, sites: FloatArray) -> BoolArray:
    """Whether each sign's variance is near the one it asks for, and the vectors have about the right length.

    A standard normal vector has the mean squared length d in any cone, as its length and direction are independent.
    """
    matching, precision = _matching_sites(rows, sites)
    has_variances = (np.abs(matching[0] - sites[0]) < 0.3 * precision).all(axis=1)
    has_length = np.abs(np.log(_mean_squared_length(rows, sites) / rows.shape[2])) < log(2)
    return np.asarray(has_variances & has_length)


@np.errstate(all="ignore")
def _mean_squared_length(rows: FloatArray, sites: FloatArray) -> FloatArray:
    centre, covariance = _approximation(rows, sites)
    return np.asarray((centre**2).sum(axis=(1, 2)) + np.trace(covariance, axis1=1, axis2=2))


def _approximation(rows: FloatArray, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the covariance of the normal law that the sites give."""
    covariance = inverse(np.eye(rows.shape[2]) + rows.mT @ (sites[0, ..., None] * rows))
    return covariance @ (rows.mT @ sites[1, ..., None]), covariance
