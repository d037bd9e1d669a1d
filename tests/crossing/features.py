"""The features that are crossed, and one true process that meets all their restrictions at once."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

VARIABLES = ("output", "prices", "rate")
SHOCKS = ("supply", "demand", "policy")
ROWS, BREAK, LAGS = 400, 201, 2

TRUE_IMPACT = np.array([[1.0, 0, 0], [-0.4, 1.0, 0], [0, 0.5, 1.0]])
LATER_DEVIATIONS = np.array([0.4, 1.2, 3.0])  # of the shocks, from the break on
# What each instrument takes of each shock. They all have noise too, and that of `second_policy_news` is correlated.
INSTRUMENTS = {"policy_news": [0, 0, 1.0], "second_policy_news": [0, 0, 0.7], "mixed_news": [0, 1.0, 0.3]}
OIL_EFFECT = np.array([0.3, 0.5, 0])

# The other variables' lags cancel in the equation of output, so only supply moves it in the long run.
VAR_SLOPES = np.array([[0.5, 0.2, -0.2, 0.1, -0.2, 0.2], [0.1, 0.5, -0.4, 0, 0.1, 0.1], [0.1, 0.2, 0.5, 0, 0, 0.1]])
# In the VECMs output doesn't adjust, which has the same effect.
GAMMA = np.array([[0.3, 0, 0], [0.1, 0.2, -0.4], [0, 0.1, 0.2]])
RELATIONS = {
    1: (np.array([[0], [-0.1], [0.3]]), np.array([[0.5], [1], [-1]])),
    2: (np.array([[0, 0], [-0.3, -0.1], [0.1, -0.4]]), np.array([[-1, 0.5], [1, 0], [0, 1]])),
}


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
RECURSIVE = POLICY_IS_SLOW | {("output", "demand"): 0}

SCHEMES = {
    "cells": Scheme(impacts=RECURSIVE),
    "a size": Scheme(impacts=RECURSIVE | {("rate", "policy"): 1.0}),
    "long run": Scheme({("prices", "policy"): 0}, long_run_zeros=(("output", "demand"), ("output", "policy"))),
    "targets": Scheme(impacts=POLICY_IS_SLOW, targets=("policy",)),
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

# Two instruments for two shocks fix only their plane. All other crossings must be estimated.
NOT_IDENTIFIED = {("shared instruments",)}


def every_crossing():
    """(names of the schemes, name of the form), for each scheme and each pair of schemes."""
    schemes = [*combinations(SCHEMES, 1), *combinations(SCHEMES, 2)]
    return [(names, form) for names in schemes for form in FORMS]
