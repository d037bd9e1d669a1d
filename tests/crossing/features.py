"""The features that are crossed, and one true process that meets all their restrictions at once.

The process has three variables and two lags: yₜ = A₁yₜ₋₁ + A₂yₜ₋₂ + Pεₜ, where P is the impact matrix. It is a stable
VAR, or a VECM of rank 1 or 2: Δyₜ = αβ′yₜ₋₁ + ΓΔyₜ₋₁ + Pεₜ. Every restriction in `SCHEMES` and `FORMS` is true of it,
so any of them can be imposed together.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

VARIABLES = ("output", "prices", "rate")
SHOCKS = ("supply", "demand", "policy")
ROWS = 400
BREAK = 201  # the first row of the second regime, counted from 1
LAGS = 2

LATER_DEVIATIONS = np.array([0.4, 1.2, 3.0])  # the shocks' standard deviations from the break on; before it they are 1
# What each instrument takes of each shock. They all have noise too, and that of `second_policy_news` is correlated with
# that of `policy_news`.
INSTRUMENTS = {"policy_news": [0, 0, 1.0], "second_policy_news": [0, 0, 0.7], "mixed_news": [0, 1.0, 0.3]}
OIL_EFFECT = np.array([0.3, 0.5, 0])  # the effect of the exogenous series on each variable

# [A₁ A₂] of the stable VAR.
VAR_SLOPES = np.array(
    [
        [0.4, 0.4, -0.5, 0.1, 0, 0],
        [0.1, 0.5, -0.4, 0, 0.1, 0.1],
        [0.1, 0.2, 0.5, 0, 0, 0.1],
    ]
)
# A VECM's Γ, and its α and β for each rank.
GAMMA = np.array([[0.3, -0.3, -0.3], [0.1, 0.2, -0.4], [0, 0.1, 0.2]])
RELATIONS = {
    1: (np.array([[0], [-0.2], [0.2]]), np.array([[0.5], [1], [-1]])),
    2: (np.array([[0.25, -0.25], [-0.3, -0.1], [0.1, -0.3]]), np.array([[-1, 0.5], [1, 0], [0, 1]])),
}


def true_slopes(rank):
    """Return [A₁ A₂] of the levels: those of the stable VAR if `rank` is None, or else [I + αβ′ + Γ, −Γ]."""
    if not rank:
        return VAR_SLOPES
    alpha, beta = RELATIONS[rank]
    return np.hstack([np.eye(3) + alpha @ beta.T + GAMMA, -GAMMA])


def true_impact(rank):
    """Return the impact matrix P, as (variable, shock), for the process with this cointegrating `rank`.

    P is recursive. The rate answers demand by just so much that demand leaves output unchanged in the long run, which
    makes the long-run zero true as well.
    """
    slopes = true_slopes(rank)
    # The long-run effect on output of each residual: the limit of a VECM's responses, or the sum of a stable VAR's.
    if rank:
        companion = np.vstack([slopes, np.eye(3, 6)])
        on_output = np.linalg.matrix_power(companion, 1000)[0]
    else:
        on_output = np.linalg.inv(np.eye(3) - slopes[:, :3] - slopes[:, 3:])[0]
    demand_on_rate = -on_output[1] / on_output[2]
    return np.array([[1, 0, 0], [-0.4, 1, 0], [0, demand_on_rate, 1]])


@dataclass(frozen=True)
class Scheme:
    """Assumptions about the shocks. A cell is (variable, shock)."""

    impacts: dict[tuple[str, str], float] = field(default_factory=dict)
    """The stated value of each fixed cell of the impact matrix."""
    long_run_zeros: tuple[tuple[str, str], ...] = ()
    """The cells whose long-run effect is zero."""
    signs: dict[tuple[str, str, int], int] = field(default_factory=dict)
    """The direction, 1 or −1, of the response of (variable, shock, horizon)."""
    instruments: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The shocks that each instrument may move with."""
    has_regimes: bool = False
    """Whether the shocks' variances change at `BREAK`."""
    changing: tuple[tuple[str, str], ...] = ()
    """The cells of the impact matrix that may change at the break too."""
    targets: tuple[str, ...] = ()
    """The shocks that must be identified, if not all."""

    def __add__(self, other):
        """Return the scheme with the assumptions of both. An instrument of both keeps the shocks that both allow it."""
        instruments = dict(self.instruments)
        for name, shocks in other.instruments.items():
            allowed_here = self.instruments.get(name, shocks)
            instruments[name] = tuple(shock for shock in shocks if shock in allowed_here)
        return Scheme(
            impacts=self.impacts | other.impacts,
            long_run_zeros=self.long_run_zeros + other.long_run_zeros,
            signs=self.signs | other.signs,
            instruments=instruments,
            has_regimes=self.has_regimes or other.has_regimes,
            changing=self.changing + other.changing,
            targets=self.targets + other.targets,
        )

    @property
    def blocks(self):
        """The block-recursive order that states just the fixed impacts; or None if there is no such order."""
        if self.impacts == RECURSIVE:
            return [["output"], ["prices"], ["rate"]]
        if self.impacts == POLICY_IS_SLOW:
            return [["output", "prices"], ["rate"]]
        return None

    @property
    def regime_numbers(self):
        """The values that the option `regime` can take."""
        return (1, 2) if self.has_regimes else (1,)


@dataclass(frozen=True)
class Form:
    """Assumptions about the reduced form."""

    rank: int | None = None
    """The cointegrating rank, or None in a VAR."""
    deterministic: tuple[str, ...] = ("constant",)
    lag_zeros: tuple[tuple[str, str, int], ...] = ()
    """The (equation, variable, lag) of each coefficient that is zero."""
    weakly_exogenous: tuple[str, ...] = ()
    """The variables whose rows of α are zero."""
    opposite_in_beta: tuple[str, str] | None = None
    """Two variables whose coefficients cancel in every relation."""
    has_oil: bool = False
    """Whether the exogenous series `oil` is a regressor, with one lag."""


POLICY_IS_SLOW = {("output", "policy"): 0, ("prices", "policy"): 0}
OUTPUT_IS_FIRST = {("output", "demand"): 0, ("output", "policy"): 0}
RECURSIVE = POLICY_IS_SLOW | OUTPUT_IS_FIRST

SCHEMES = {
    "cells": Scheme(impacts=RECURSIVE),
    "a size": Scheme(impacts=RECURSIVE | {("rate", "policy"): 1.0}),
    "long run": Scheme(impacts=POLICY_IS_SLOW, long_run_zeros=(("output", "demand"),)),
    "targets": Scheme(impacts=POLICY_IS_SLOW, targets=("policy",)),
    "a predetermined variable": Scheme(impacts=OUTPUT_IS_FIRST, targets=("policy",)),
    "one instrument": Scheme(instruments={"policy_news": ("policy",)}),
    "two instruments": Scheme(instruments={"policy_news": ("policy",), "second_policy_news": ("policy",)}),
    "shared instruments": Scheme(instruments={"policy_news": ("demand", "policy"), "mixed_news": ("demand", "policy")}),
    "regimes": Scheme(has_regimes=True),
    "a changing cell": Scheme(impacts=RECURSIVE, has_regimes=True, changing=(("rate", "demand"),)),
    "signs": Scheme(signs={("rate", "policy", 0): 1, ("rate", "policy", 1): 1, ("prices", "policy", 1): -1}),
}

FORMS = {
    "VAR": Form(),
    "lag zeros": Form(lag_zeros=(("prices", "output", 2), ("rate", "prices", 2))),
    "exogenous series": Form(has_oil=True),
    "VECM": Form(rank=2, deterministic=("restricted constant",)),
    "alpha and beta": Form(rank=1, weakly_exogenous=("output",), opposite_in_beta=("prices", "rate")),
    "VECM with the rest": Form(rank=1, lag_zeros=(("rate", "output", 1),), has_oil=True),
}

# Each of these fixes only the plane of demand and policy. All other crossings must be estimated.
NOT_IDENTIFIED = {
    ("shared instruments",),
    ("a predetermined variable",),
    ("a predetermined variable", "shared instruments"),
}


def every_crossing():
    """Return (names of the schemes, name of the form) for each scheme, and each pair of schemes, with each form."""
    singles_and_pairs = [*combinations(SCHEMES, 1), *combinations(SCHEMES, 2)]
    return [(scheme_names, form_name) for scheme_names in singles_and_pairs for form_name in FORMS]
