"""How often do the tests reject a true null hypothesis at 5%, in designs that are fitted to real data?

Each model is fitted to its data and taken as the truth, so its restrictions hold and its shocks are independent and
Gaussian. The tests are then run on samples from it. For the tests of causality, the samples come from a process in
which one series has been cut off from the others.

    python benchmarks/rejection_rates.py [samples]

It prints a table for the likelihood-ratio tests and one for the diagnostics. Each cell has the rate of rejection by the
usual p-value and then by the adjusted one, in per cent. The quicker likelihood-ratio designs get four times the
samples.
"""

import sys
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import svarid
from rate_tables import TEST_LEVEL, print_table
from real_designs import CANADA, CANADIAN_VECM, DESIGNS, LEVELS, SIX, DataFile, recursive, sample, truth
from svarid import Model
from svarid.numeric.hypotheses import TestResult


class OverIdentified(NamedTuple):
    """An over-identified model, and the data whose fit to it is taken as the truth."""

    model: Model
    data: pd.DataFrame | DataFile
    wider: Model | None = None
    """A model with only some of the restrictions, against which `lr_test` tests the others."""


class PValues(NamedTuple):
    """The p-values of one test in one sample. They are None if the test was not made."""

    usual: float | None = None
    adjusted: float | None = None


ZEROS = [(3, 0), (4, 1), (5, 2)]
OVER_IDENTIFIED = {
    "US, 6 series, 4 lags": OverIdentified(recursive(6, *ZEROS, lags=4), SIX, wider=recursive(6, ZEROS[0], lags=4)),
    "US, 6 series, 8 lags": OverIdentified(recursive(6, *ZEROS, lags=8), SIX, wider=recursive(6, ZEROS[0], lags=8)),
    "US levels, 3 series, 4 lags": OverIdentified(recursive(3, (2, 1), lags=4), LEVELS),
    "Canada, 4 series, 2 lags": OverIdentified(Model(K="* 0 0 0; * * 0 0; * 0 * 0; * 0 * *", lags=2), CANADA),
    "monthly, 4 series, 12 lags": OverIdentified(
        recursive(4, (2, 1), lags=12), DESIGNS["monthly, 4 series, 12 lags"].data
    ),
    "non-recursive": OverIdentified(*DESIGNS["non-recursive, over-identified"]),
    "Blanchard–Quah and a zero, joint test": OverIdentified(
        Model(B="* *; 0 *", long_run="* 0; * *", lags=8), DESIGNS["Blanchard–Quah, 8 lags"].data
    ),
    "VECM, one common trend, joint test": OverIdentified(
        Model(B="* * *; * * 0; * * *", long_run="* 0 0; * 0 0; * 0 0", lags=3, rank=2).restrict("B[1,2] = 0"), LEVELS
    ),
    "Canada, structural VECM, joint test": OverIdentified(
        Model(**CANADIAN_VECM, long_run="* 0 0 0; * * * 0; * * 0 0; * * * 0", lags=3),
        DESIGNS["Canada, structural VECM, T = 81"].data,
    ),
}
DIAGNOSED = list(DESIGNS)[:8]


def pvalues_of(test: TestResult) -> PValues:
    return PValues(test.pvalue, test.pvalue_adjusted)


def rate_cells(pvalues: list[list[PValues]]) -> list[str]:
    """Return a cell of the table for each test, from the p-values of each sample and test.

    A rate counts only the samples in which the test was made. The cell of a test that was never made is empty.
    """
    table = np.array(pvalues, dtype=float)  # (sample, test, usual or adjusted), with NaN for None
    rates = 100 * (table < TEST_LEVEL).sum(axis=0) / np.isfinite(table).sum(axis=0)
    return ["" if np.isnan(usual) else f"{usual:.1f}, {adjusted:.1f}" for usual, adjusted in rates.reshape(-1, 2)]


def likelihood_ratio_pvalues(design: OverIdentified, values: np.ndarray) -> list[PValues]:
    """Fit one sample, and return the p-values of its over-identifying restrictions and then those of `lr_test`."""
    result = svarid.fit(design.model, values)
    against_wider = PValues()
    if design.wider:
        against_wider = pvalues_of(svarid.lr_test(result, svarid.fit(design.wider, values)))
    # Restrictions that involve the lags need the joint test, as the two-stage statistic is not χ² under them.
    usual = result.joint_lr_pvalue if result.restrictions else result.lr_pvalue
    return [PValues(usual, result.lr_pvalue_adjusted), against_wider]


def likelihood_ratio_row(name: str, samples: int) -> list[str] | None:
    """Return the row of an over-identified design, or None if its data are absent. Failed fits are left out."""
    design = OVER_IDENTIFIED[name]
    true = truth(design.model, design.data)
    if true is None:
        return None
    generator = np.random.default_rng(21)
    pvalues = []
    for _ in range(samples):
        with suppress(svarid.EstimationError):
            pvalues.append(likelihood_ratio_pvalues(design, sample(true, generator)))
    return [name, *rate_cells(pvalues)]


def without_causality(true: svarid.Result, cause: int) -> svarid.Result:
    """Return a process like `true` in which the series `cause` neither helps to predict the others nor moves with them.

    The other equations are fitted again without its lags, and its residual is made uncorrelated with theirs.
    """
    reduced = true.reduced_form
    others = [variable for variable in range(true.model.n) if variable != cause]
    lags_of_cause = range(cause, reduced.dynamic, reduced.n)
    kept = [column for column in range(reduced.coefficients.shape[1]) if column not in lags_of_cause]
    targets = reduced.series.values[reduced.lags :]

    coefficients = reduced.coefficients.copy()
    coefficients[others] = 0
    coefficients[np.ix_(others, kept)] = np.linalg.lstsq(reduced.regressors[:, kept], targets[:, others])[0].T
    residuals = targets - reduced.regressors @ coefficients.T
    restricted = replace(reduced, coefficients=coefficients, residuals=residuals)

    zeros = [(max(cause, other), min(cause, other)) for other in others]
    uncorrelated = svarid.fit(recursive(reduced.n, *zeros), restricted.residuals, lags=0)
    return replace(uncorrelated, stage=replace(true.stage, reduced=restricted))


def most_stable_without_causality(true: svarid.Result) -> tuple[int, svarid.Result]:
    """Return the series whose cutting off leaves the least explosive process, and that process."""
    processes = [without_causality(true, cause) for cause in range(true.model.n)]
    largest_roots = [process.reduced_form.root_moduli[0] for process in processes]
    cause = int(np.argmin(largest_roots))
    return cause, processes[cause]


def diagnostics_row(name: str, samples: int) -> list[str] | None:
    """Return a design's row of the table of diagnostics, or None if its data are absent."""
    true = truth(*DESIGNS[name])
    if true is None:
        return None
    tests_causality = true.rank is None  # a series can't be cut off by least squares in a VECM
    if tests_causality:
        cause, null_process = most_stable_without_causality(true)

    generator = np.random.default_rng(22)
    pvalues = []
    for _ in range(samples):
        diagnostics = svarid.fit(true.model, sample(true, generator)).diagnostics
        of_residuals = [
            pvalues_of(diagnostics.portmanteau()),
            pvalues_of(diagnostics.serial_lm()),
            pvalues_of(diagnostics.normality()[0]),
            pvalues_of(diagnostics.arch()),
        ]
        of_causality = [PValues(), PValues()]
        if tests_causality:
            diagnostics = svarid.fit(true.model, sample(null_process, generator)).diagnostics
            of_causality = [pvalues_of(diagnostics.granger(cause)), pvalues_of(diagnostics.instantaneous(cause))]
        pvalues.append(of_residuals + of_causality)
    return [name, *rate_cells(pvalues)]


def main(samples: int = 500) -> None:
    jobs = []
    for name in OVER_IDENTIFIED:
        is_slow = "joint" in name or "8 lags" in name
        jobs.append((name, samples if is_slow else 4 * samples))
    print_table(["design", "over-identification", "`lr_test`"], likelihood_ratio_row, jobs)

    header = ["design", "portmanteau", "LM", "normality", "ARCH", "Granger", "instantaneous"]
    print_table(header, diagnostics_row, [(name, samples) for name in DIAGNOSED])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
