"""The features that are crossed, and one true process that meets all their restrictions at once."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

VARIABLES = ("output", "prices", "rate")
SHOCKS = ("supply", "demand", "policy")
ROWS, BREAK, LAGS = 400, 201, 2

LATER_DEVIATIONS = np.array([0.4, 1.2, 3.0])  # of the shocks, from the break on
# What each instrument takes of each shock. They all have noise too, and that of `second_policy_news` is correlated.
INSTRUMENTS = {"policy_news": [0, 0, 1.0], "second_policy_news": [0, 0, 0.7], "mixed_news": [0, 1.0, 0.3]}
OIL_EFFECT = np.array([0.3, 0.5, 0])

VAR_SLOPES = np.array([[0.4, 0.4, -0.5, 0.1, 0, 0], [0.1, 0.5, -0.4, 0, 0.1, 0.1], [0.1, 0.2, 0.5, 0, 0, 0.1]])
# A VECM's lagged differences; and its α and β, by rank.
GAMMA = np.array([[0.3, -0.3, -0.3], [0.1, 0.2, -0.4], [0, 0.1, 0.2]])
RELATIONS = {
    1: (np.array([[0], [-0.2], [0.2]]), np.array([[0.5], [1], [-1]])),
    2: (np.array([[0.25, -0.25], [-0.3, -0.1], [0.1, -0.3]]), np.array([[-1, 0.5], [1, 0], [0, 1]])),
}


def true_slopes(rank):
    """[A₁ A₂] of the levels."""
    if not rank:
        return VAR_SLOPES
    alpha, beta = RELATIONS[rank]
    return np.hstack([np.eye(3) + alpha @ beta.T + GAMMA, -GAMMA])


def true_impact(rank):
    """It is recursive, and the rate answers demand so that demand leaves output unchanged in the long run."""
    slopes = true_slopes(rank)
    if rank:
        lasting = np.linalg.matrix_power(np.vstack([slopes, np.eye(3, 6)]), 1000)[0]
    else:
        lasting = np.linalg.inv(np.eye(3) - slopes[:, :3] - slopes[:, 3:])[0]
    return np.array([[1, 0, 0], [-0.4, 1, 0], [0, -lasting[1] / lasting[2], 1]])


@dataclass(frozen=True)
class Scheme:
    """Assumptions about the shocks. A cell is (variable, shock)."""

    impacts: dict[tuple[str, str], float] = field(default_factory=dict)
    long_run_zeros: tuple[tuple[str, str], ...] = ()
    signs: dict[tuple[str, str, int], int] = field(default_factory=dict)
    """The direction of the response of (variable, shock, horizon)."""
    instruments: dict[str, tuple[str, ...]] = field(default_factory=dict)
    has_regimes: bool = False
    changing: tuple[tuple[str, str], ...] = ()
    targets: tuple[str, ...] = ()

    def __add__(self, other):
        instruments = dict(self.instruments)
        for name, shocks in other.instruments.items():
            instruments[name] = tuple(s for s in shocks if s in instruments.get(name, shocks))
        return Scheme(
            self.impacts | other.impacts,
            self.long_run_zeros + other.long_run_zeros,
            self.signs | other.signs,
            instruments,
            self.has_regimes or other.has_regimes,
            self.changing + other.changing,
            self.targets + other.targets,
        )


@dataclass(frozen=True)
class Form:
    """Assumptions about the reduced form."""

    rank: int | None = None
    deterministic: tuple[str, ...] = ("constant",)
    lag_zeros: tuple[tuple[str, str, int], ...] = ()
    weakly_exogenous: tuple[str, ...] = ()
    opposite_in_beta: tuple[str, str] | None = None
    """Two variables whose coefficients cancel in every relation."""
    has_oil: bool = False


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
    "two instruments": Scheme(instruments=dict.fromkeys(("policy_news", "second_policy_news"), ("policy",))),
    "shared instruments": Scheme(instruments=dict.fromkeys(("policy_news", "mixed_news"), ("demand", "policy"))),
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
    """(names of the schemes, name of the form), for each scheme and each pair of schemes."""
    schemes = [*combinations(SCHEMES, 1), *combinations(SCHEMES, 2)]
    return [(names, form) for names in schemes for form in FORMS]
