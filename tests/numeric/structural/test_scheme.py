"""Bands are written against the interface alone: a scheme that shares no code with the others gets them all."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

import svarid
from svarid.numeric.structural.scheme import Solution, Structures
from witnesses import assert_close, growth


def cholesky_structures(impact):
    return Structures(impact[:, *np.tril_indices(3)], np.broadcast_to(np.eye(3), impact.shape), impact, impact)


@dataclass(frozen=True)
class Cholesky:
    sigma: np.ndarray
    working_floats = 0

    @property
    def solution(self):
        found = cholesky_structures(linalg.cholesky(self.sigma, lower=True)[None])
        return Solution(
            *(array[0] for array in (found.theta, found.A, found.B, found.impact)), 0, "by hand", True, False, 1
        )

    def solve(self, forms, generator):
        return cholesky_structures(np.linalg.cholesky(forms.sigma)), 0

    def errors(self, nobs, size):
        """P⁻¹dP is lower triangular, with independent cells of variance 1/T, or half of that on the diagonal."""
        turns = np.eye(9).reshape(9, 3, 3)[np.flatnonzero(np.tri(3))] * np.where(np.eye(3), 0.5**0.5, 1)
        yield replace(cholesky_structures(self.solution.impact @ turns / nobs**0.5), A=np.zeros((6, 3, 3)))

    def follow(self, changes):
        still = np.zeros((len(changes.coefficients), 3, 3))
        return replace(cholesky_structures(still), A=still)


def test_a_new_scheme_gets_responses_shares_bands_and_history():
    usual = svarid.fit(svarid.Model(C="* 0 0; * * 0; * * *"), growth(), lags=2)
    new = replace(usual, scheme=Cholesky(usual.sigma))
    for bands in ("delta", "bootstrap"):
        for ours, theirs in zip(new.dynamics(4, bands, reps=50), usual.dynamics(4, bands, reps=50)):
            assert_close([ours.lower, ours.upper], [theirs.lower, theirs.upper], 1e-9)
    assert_close(new.long_run_se, usual.long_run_se, 1e-9)
    assert_close(new.historical_decomposition().values, usual.historical_decomposition().values, 1e-9)
