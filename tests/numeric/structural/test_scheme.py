"""Bands are written against the interface alone: a scheme that shares no code with the others gets them all."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

import svarid
from svarid.numeric.assumptions.instruments.fitted import InstrumentFit
from svarid.numeric.assumptions.regimes.structures import RegimeStructures
from svarid.numeric.structural.scheme import Solution, Structures, map_arrays
from witnesses import assert_close, growth


def cholesky_structures(impact):
    """The structures with A = I and B = P = `impact`, whose parameters are the lower triangle."""
    theta = impact[:, *np.tril_indices(3)]
    return Structures(theta=theta, A=np.broadcast_to(np.eye(3), impact.shape), B=impact, impact=impact)


def cholesky_changes(impact_changes):
    """The changes of such structures, which leave A as it is."""
    return replace(cholesky_structures(impact_changes), A=np.zeros_like(impact_changes))


@dataclass(frozen=True)
class CholeskyByHand:
    """The smallest scheme that has responses and bands, for three variables."""

    sigma: np.ndarray
    working_floats = 0

    @property
    def solution(self):
        impact = linalg.cholesky(self.sigma, lower=True)
        return Solution(
            theta=impact[np.tril_indices(3)],
            A=np.eye(3),
            B=impact,
            impact=impact,
            loss=0,
            method="by hand",
            is_fiml=True,
            uses_lags=False,
            conditioning=1,
        )

    def solve(self, forms, generator):
        return cholesky_structures(np.linalg.cholesky(forms.sigma)), 0

    def errors(self, nobs, size):
        """P⁻¹dP is lower triangular, with independent cells of variance 1/T, or half of that on the diagonal."""
        unit_cells = np.eye(9).reshape(9, 3, 3)[np.flatnonzero(np.tri(3))]
        relative_changes = unit_cells * np.where(np.eye(3), 0.5**0.5, 1)
        yield cholesky_changes(self.solution.impact @ relative_changes / nobs**0.5)

    def follow(self, changes):
        return cholesky_changes(np.zeros((len(changes.coefficients), 3, 3)))


def test_a_new_scheme_gets_responses_shares_bands_and_history():
    usual = svarid.fit(svarid.Model(C="* 0 0; * * 0; * * *"), growth(), lags=2)
    by_hand = replace(usual, scheme=CholeskyByHand(usual.sigma))

    for bands in ("delta", "bootstrap"):
        for paths, expected in zip(by_hand.dynamics(4, bands, reps=50), usual.dynamics(4, bands, reps=50)):
            assert_close([paths.lower, paths.upper], [expected.lower, expected.upper], 1e-9)
    assert_close(by_hand.long_run_se, usual.long_run_se, 1e-9)
    assert_close(by_hand.historical_decomposition().values, usual.historical_decomposition().values, 1e-9)


def test_added_records_are_found_by_type_and_mapped_if_they_have_errors():
    plain = CholeskyByHand(np.eye(3)).solution
    by_regime = RegimeStructures(
        impacts=np.stack([np.eye(3), 2 * np.eye(3)]),
        variances=np.array([[1, 1, 1], [4, 4, 4]]),
        thetas=plain.theta[None],
    )
    instrument_fit = InstrumentFit(gamma=np.ones((3, 1)))
    solution = replace(plain, added=(by_regime, instrument_fit))

    assert solution.addition(InstrumentFit) is instrument_fit
    assert plain.addition(InstrumentFit) is None
    assert_close(solution.as_batch().impact_in(1), [2 * np.eye(3)])
    assert_close(plain.as_batch().impact_in(-1), [np.eye(3)])

    doubled = map_arrays(np.add, solution, solution)
    assert_close(doubled.addition(RegimeStructures).variances, [[2, 2, 2], [8, 8, 8]])
    assert doubled.addition(InstrumentFit) is None
