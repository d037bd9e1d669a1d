"""Directions from inside a narrow cone, with the weights that make them uniform.

Sign restrictions confine a shock's column of the rotation to a cone {x: S·x > 0} in d dimensions. If that is narrow,
uniform draws almost never hit it, so importance sampling is used.

A standard normal vector that lies in the cone has a uniform direction there. Its density is the normal one times an
indicator of v_k > 0 for each sign k, where v_k = S_k·x is the sign's *value*. Expectation propagation (Minka 2001)
approximates that by a normal law. It replaces each indicator by a Gaussian factor exp(η_k·v_k − τ_k·v_k²/2), called a
*site*, with the *precision* τ_k and the *shift* η_k. Proposals come from a Student t distribution with that law's
centre and scale. However rough the fit is, their weights are exact on average; but a poor fit gives nearly all the
weight to a few proposals. So each fit is checked, and is started again from zero sites if it has not *settled*
(converged).

Many cones are handled at once, on the axis "batch". `rows` holds their S, as (batch, row, d) with rows of unit length.
`sites` is (2, batch, row): the τ_k, and then the η_k.
"""

from math import lgamma, log, pi, sqrt

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, cholesky, inverse

_DAMPING = 0.6  # the part of the way that a round moves each site, as all sites move at once
_DEGREES_OF_FREEDOM = 12  # of the t law, whose tails keep the weights bounded
_SHARPEST = 1e14  # a larger precision is rounding error, and is not followed
_ROUNDS_BETWEEN_CHECKS = 6
_MOST_ROUNDS = 90  # for a fit that starts from nothing
_TUNING_ROUNDS = 80  # for the cones from which a typical start is taken
_COLLAPSED = 0.02  # a mean squared length below which the cone is taken to be empty
_SETTLED = 0.3  # a site has settled if a full update would change it by less than this part of its value's precision


def fitted_sites(rows: FloatArray, start: FloatArray, is_wanted: BoolArray) -> FloatArray:
    """Run expectation propagation on each cone until it settles or the rounds run out, and return the sites.

    First a few rounds are run from `start`, (2, 1, row), which is enough for most cones. Then the cones that have not
    settled start again from zero sites. A cone is given up once its normal law has shrunk to the origin, as that of an
    empty cone does. Only the cones that `is_wanted` marks are fitted, and the others keep the start.
    """
    sites = start.repeat(len(rows), axis=1)
    members = np.flatnonzero(is_wanted)
    sites[:, members] = _refined(rows[members], sites[:, members], _ROUNDS_BETWEEN_CHECKS)
    members = members[~_have_settled(rows[members], sites[:, members])]
    sites[:, members] = 0  # a start that is too sharp would take hundreds of rounds to widen
    for _ in range(_MOST_ROUNDS // _ROUNDS_BETWEEN_CHECKS):
        if not len(members):
            break
        sites[:, members] = _refined(rows[members], sites[:, members], _ROUNDS_BETWEEN_CHECKS)
        has_room = _mean_squared_length(rows[members], sites[:, members]) > _COLLAPSED
        members = members[has_room & ~_have_settled(rows[members], sites[:, members])]
    return sites


def typical_sites(rows: FloatArray, is_wanted: BoolArray) -> FloatArray:
    """Return a start (2, 1, row) for cones like these: the median of the settled sites of those that are wanted.

    An empty cone's sites grow without end and never settle, so it is left out. With no cone left the start is zero.
    """
    sites = _refined(rows, np.zeros((2, *rows.shape[:2])), _TUNING_ROUNDS)
    is_usable = is_wanted & _have_settled(rows, sites)
    if not is_usable.any():
        return np.zeros_like(sites[:, :1])
    return np.median(sites[:, is_usable], axis=1, keepdims=True)


@np.errstate(all="ignore")
def proposed(rows: FloatArray, sites: FloatArray, count: int, generator: Generator) -> tuple[FloatArray, FloatArray]:
    """Return `count` vectors for each cone, as (batch, d, count), and their importance weights (batch, count).

    A vector is x = m + R·t, where m and RR′ are the mean and covariance that the sites give, and t is multivariate
    Student with ν degrees of freedom. Its weight is the standard normal density at x, divided by the density from which
    x was drawn:

        Γ(ν/2)/Γ((ν + d)/2) · (ν/2)^(d/2) · det R · (1 + t′t/ν)^((ν + d)/2) · exp(−x′x/2).

    Some vectors fall outside the cone, and the caller must give those the weight zero.
    """
    batch, _, d = rows.shape
    nu = _DEGREES_OF_FREEDOM
    mean, covariance = _normal_law(rows, sites)
    root = cholesky((covariance + covariance.mT) / 2)
    t = generator.standard_normal((batch, d, count))
    t /= np.sqrt(generator.chisquare(nu, (batch, 1, count)) / nu)
    x = mean + root @ t

    log_constant = lgamma(nu / 2) - lgamma((nu + d) / 2) + d / 2 * log(nu / 2)
    log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    log_tails = (nu + d) / 2 * np.log1p((t**2).sum(axis=1) / nu)
    weights = np.exp(log_constant + log_determinant + log_tails - (x**2).sum(axis=1) / 2)
    return np.nan_to_num(x, nan=1.0), np.nan_to_num(weights)


@np.errstate(all="ignore")
def _refined(rows: FloatArray, sites: FloatArray, rounds: int) -> FloatArray:
    """Return the sites after so many damped rounds of expectation propagation. An update that overflows is skipped."""
    for _ in range(rounds):
        matching, precision = _matching_sites(rows, sites)
        is_sound = np.isfinite(matching).all(axis=0) & (precision < _SHARPEST)
        sites = np.where(is_sound, sites + _DAMPING * (matching - sites), sites)
    return sites


def _matching_sites(rows: FloatArray, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return one full update of expectation propagation: the sites that match the moments of each truncated normal.

    For each sign, the update has three steps. All of them concern the normal law of the sign's value v = row·x, which
    is written as a precision (1/variance) and a shift (mean/variance), since those add when densities are multiplied.

    First the sign's own site is subtracted, which leaves the *cavity* distribution, with the standard deviation s and
    the mean z·s. Then the cavity is cut to v > 0. With the inverse Mills ratio h = φ(z)/Φ(z), that gives the mean
    (z + h)·s and the variance (1 − h(h + z))·s². Last, the new site is the cut distribution's precision and shift less
    the cavity's.

    The results are the new sites (2, batch, row), and the cut distribution's precision (batch, row).
    """
    from scipy.special import erfcx

    site_precision, site_shift = sites
    mean, covariance = _normal_law(rows, sites)
    value_variance = np.einsum("bmi,bmi->bm", rows @ covariance, rows)  # row·covariance·row′ for each row
    value_mean = (rows @ mean)[..., 0]

    cavity_precision = np.maximum(1 / value_variance - site_precision, 0.5)  # it is at least 1, but for rounding
    cavity_shift = value_mean / value_variance - site_shift
    z = (cavity_shift / np.sqrt(cavity_precision)).clip(-30, 30)
    h = sqrt(2 / pi) / erfcx(-z / sqrt(2))  # φ(z)/Φ(z), in a form that doesn't underflow
    cut_precision = cavity_precision / (1 - h * (h + z))
    cut_shift = (z + h) / np.sqrt(cavity_precision) * cut_precision
    return np.array([cut_precision - cavity_precision, cut_shift - cavity_shift]), cut_precision


@np.errstate(all="ignore")
def _have_settled(rows: FloatArray, sites: FloatArray) -> BoolArray:
    """Tell for each cone whether expectation propagation has converged well enough to propose from.

    Another update must change no site's precision by much, and E x′x must be within a factor of 2 of d. A standard
    normal vector has the mean squared length d in any cone, as its length and direction are independent.
    """
    matching, precision = _matching_sites(rows, sites)
    has_variances = (np.abs(matching[0] - sites[0]) < _SETTLED * precision).all(axis=1)
    has_length = np.abs(np.log(_mean_squared_length(rows, sites) / rows.shape[2])) < log(2)
    return np.asarray(has_variances & has_length)


@np.errstate(all="ignore")
def _mean_squared_length(rows: FloatArray, sites: FloatArray) -> FloatArray:
    """Return E x′x for each cone, under the normal law that its sites give. A good fit has about d."""
    mean, covariance = _normal_law(rows, sites)
    return np.asarray((mean**2).sum(axis=(1, 2)) + np.trace(covariance, axis1=1, axis2=2))


def _normal_law(rows: FloatArray, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean (batch, d, 1) and the covariance (batch, d, d) of the standard normal law times the sites.

    With S for the rows, the covariance is V = (I + S′·diag(precisions)·S)⁻¹, and the mean is V·S′·shifts. This is the
    normal approximation to the truncated distribution.
    """
    precisions, shifts = sites[..., None]
    covariance = inverse(np.eye(rows.shape[2]) + rows.mT @ (precisions * rows))
    return covariance @ (rows.mT @ shifts), covariance
