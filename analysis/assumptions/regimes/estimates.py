"""The estimates of each volatility regime, with their standard errors.

In regime r the residual covariance is Σ_r = P_r·Λ_r·P_r′. The diagonal Λ_r holds the shocks' variances, which are 1 in
the first regime. The impact matrix P_r differs between regimes only if the model lets some parameters change. The
values of a shock that is not identified are NaN: adding `fit.blanks`, which holds NaN there and 0 elsewhere, makes
them so. The estimator keeps the regimes' values in a record `RegimeStructures`, which `addition` looks up.
"""

from typing import Any

from ....model.assumptions.regimes import changing_parameters
from ....numeric.assumptions.regimes.structures import RegimeStructures
from ....numeric.batches import FloatArray
from ...estimation.record import Fit


def variances(fit: Fit) -> FloatArray | None:
    """Return the shocks' variances as (regime, shock); None for a fit with no regimes."""
    estimates = fit.scheme.solution.addition(RegimeStructures)
    nan_if_unidentified = fit.blanks.impact[0]  # (shock,)
    return None if estimates is None else estimates.variances + nan_if_unidentified


def variance_errors(fit: Fit) -> FloatArray | None:
    """Return the standard errors of the shocks' variances as (regime, shock); None for a fit with no regimes."""
    errors = fit.uncertainty.standard_errors.addition(RegimeStructures)
    nan_if_unidentified = fit.blanks.impact[0]  # (shock,)
    return None if errors is None else errors.variances + nan_if_unidentified


def regime_records(fit: Fit) -> list[dict[str, Any]] | None:
    """Return a record for JSON of each regime: its dates, its Σ̂_r, its impacts, and the parameters that change.

    The impacts are those of shocks of one standard deviation in that regime, P_r·Λ_r^½. The result is None for a fit
    with no regimes.
    """
    estimates = fit.scheme.solution.addition(RegimeStructures)
    if estimates is None:
        return None
    errors = fit.uncertainty.standard_errors.addition(RegimeStructures)
    reduced = fit.reduced_form
    sample = fit.stage.sample
    assert errors is not None and sample is not None
    structure = fit.model.structure
    changing = {name: structure.parameters.index(name) for name in changing_parameters(structure)}
    blanks = fit.blanks

    records = []
    for r, rows in enumerate(reduced.series.part_rows(reduced.lags)):
        parameters = {
            name: {"estimate": estimates.thetas[r, k] + blanks.theta[k], "se": errors.thetas[r, k] + blanks.theta[k]}
            for name, k in changing.items()
        }
        records.append(
            {
                "first": sample.when(reduced.lags + rows.start),
                "last": sample.when(reduced.lags + rows.stop - 1),
                "nobs": rows.stop - rows.start,
                "sigma": reduced.covariances[r],
                "impact": estimates.impacts[r] + blanks.impact,
                "impact_se": errors.impacts[r] + blanks.impact,
                "changing": parameters,
            }
        )
    return records
