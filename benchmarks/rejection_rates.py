"""How often tests reject a true null at 5%, in real designs: python benchmarks/rejection_rates.py [samples]

Each cell has the rate in per cent of the usual p-value, then that of the adjusted one.
"""

import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np

import svarid
from real_designs import CANADA, DESIGNS, LEVELS, SIX, SVEC, print_rows, recursive, sample, truth
from svarid import Model

ZEROS = [(3, 0), (4, 1), (5, 2)]
# The model, its data, and the wider model for lr_test.
OVER = {
    "US, 6 series, 4 lags": (recursive(6, *ZEROS, lags=4), SIX, recursive(6, ZEROS[0], lags=4)),
    "US, 6 series, 8 lags": (recursive(6, *ZEROS, lags=8), SIX, recursive(6, ZEROS[0], lags=8)),
    "US levels, 3 series, 4 lags": (recursive(3, (2, 1), lags=4), LEVELS, None),
    "Canada, 4 series, 2 lags": (Model(K="* 0 0 0; * * 0 0; * 0 * 0; * 0 * *", lags=2), CANADA, None),
    "monthly, 4 series, 12 lags": (recursive(4, (2, 1), lags=12), DESIGNS["monthly, 4 series, 12 lags"][1], None),
    "non-recursive": (*DESIGNS["non-recursive, over-identified"], None),
    "Blanchard–Quah and a zero, joint test": (
        Model(B="* *; 0 *", long_run="* 0; * *", lags=8),
        DESIGNS["Blanchard–Quah, 8 lags"][1],
        None,
    ),
    "VECM, one common trend, joint test": (
        Model(B="* * *; * * 0; * * *", long_run="* 0 0; * 0 0; * 0 0", lags=3, rank=2).restrict("B[1,2] = 0"),
        LEVELS,
        None,
    ),
    "Canada, structural VECM, joint test": (
        Model(**SVEC, long_run="* 0 0 0; * * * 0; * * 0 0; * * * 0", lags=3),
        DESIGNS["Canada, structural VECM, T = 81"][1],
        None,
    ),
}


def rates(pvalues: list[list[float | None]]) -> list[str]:
    found = np.array(pvalues, dtype=float)
    shares = 100 * (found < 0.05).sum(axis=0) / np.isfinite(found).sum(axis=0)
    return ["" if np.isnan(usual) else f"{usual:.1f}, {adjusted:.1f}" for usual, adjusted in shares.reshape(-1, 2)]


def lr_row(name: str, samples: int) -> list[str] | None:
    (model, data, wider), generator, pvalues = OVER[name], np.random.default_rng(21), []
    if (true := truth(model, data)) is None:
        return None
    for _ in range(samples):
        with suppress(svarid.EstimationError):
            result = svarid.fit(model, values := sample(true, generator))
            nested = svarid.lr_test(result, svarid.fit(wider, values)) if wider else None
            own = [result.joint_lr_pvalue if result.restrictions else result.lr_pvalue, result.lr_pvalue_adjusted]
            pvalues.append([*own, *([nested.pvalue, nested.pvalue_adjusted] if nested else [None, None])])
    return [name, *rates(pvalues)]


def without_causality(true: svarid.Result, cause: int) -> svarid.Result:
    """The process in which one series neither helps to predict the others nor moves with them at once."""
    reduced, others = true.reduced_form, [k for k in range(true.model.n) if k != cause]
    kept = [k for k in range(reduced.coefficients.shape[1]) if k % reduced.n != cause or k >= reduced.dynamic]
    targets, coefficients = reduced.series.values[reduced.lags :], reduced.coefficients.copy()
    coefficients[others] = 0
    coefficients[np.ix_(others, kept)] = np.linalg.lstsq(reduced.regressors[:, kept], targets[:, others])[0].T
    reduced = replace(reduced, coefficients=coefficients, residuals=targets - reduced.regressors @ coefficients.T)
    zeros = [(max(cause, other), min(cause, other)) for other in others]
    null = svarid.fit(recursive(reduced.n, *zeros), reduced.residuals, lags=0)
    return replace(null, stage=replace(true.stage, reduced=reduced))


def diagnostics_row(name: str, samples: int) -> list[str] | None:
    generator, pvalues = np.random.default_rng(22), []
    if (true := truth(*DESIGNS[name])) is None:
        return None
    # Of the series, that one is the cause without which the process is least explosive.
    nulls = [without_causality(true, cause) for cause in range(true.model.n)] if true.rank is None else []
    cause = min(range(len(nulls)), key=lambda k: nulls[k].reduced_form.root_moduli[0], default=None)
    for _ in range(samples):
        checks = svarid.fit(true.model, sample(true, generator)).diagnostics
        tests = [checks.portmanteau(), checks.serial_lm(), checks.normality()[0], checks.arch(), None, None]
        if cause is not None:
            checks = svarid.fit(true.model, sample(nulls[cause], generator)).diagnostics
            tests[-2:] = checks.granger(cause), checks.instantaneous(cause)
        pvalues.append([p for test in tests for p in ((test.pvalue, test.pvalue_adjusted) if test else (None, None))])
    return [name, *rates(pvalues)]


def main(samples: int = 500) -> None:
    print_rows(
        ["design", "over-identification", "`lr_test`"],
        lr_row,
        [(name, samples * (1 if "joint" in name or "8 lags" in name else 4)) for name in OVER],
    )
    header = ["design", "portmanteau", "LM", "normality", "ARCH", "Granger", "instantaneous"]
    print_rows(header, diagnostics_row, [(name, samples) for name in list(DESIGNS)[:8]])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
