"""The keys that instruments and regimes add to a result's record."""

from typing import Any

from ..assumptions.instruments.relevance import Leads
from ..estimation.record import Fit
from ..estimation.warnings import relevance_given


def source_record(fit: Fit, leads: Leads) -> dict[str, Any]:
    tests, relevance = fit.variance_tests, relevance_given(fit, leads)
    return {
        "relevance": {name: stage.to_dict() for name, stage in relevance.items()} or None,
        "regimes": None if fit.variances is None else _regimes(fit),
        "variances": fit.variances,
        "variances_se": fit.variances_se,
        "variance_tests": None if tests is None else [{"shocks": pair} | own.to_dict() for pair, own in tests.items()],
    }


def _regimes(fit: Fit) -> list[dict[str, Any]]:
    reduced, sample, structure, found = fit.reduced_form, fit.stage.sample, fit.model.structure, []
    point, errors, blanks = fit.scheme.solution, fit.uncertainty.standard_errors, fit.blanks
    assert sample and point.thetas is not None and errors.thetas is not None and errors.regimes is not None
    for r, rows in enumerate(reduced.series.regime_rows(reduced.lags)):
        first, last = (sample.when(reduced.lags + row) for row in (rows.start, rows.stop - 1))
        own: dict[str, Any] = {"first": first, "last": last, "nobs": rows.stop - rows.start}
        own |= {"sigma": reduced.covariances[r], "impact": point.roots[r] + blanks.impact}
        own |= {"impact_se": errors.regimes[r] + blanks.impact, "changing": {}}
        for name in structure.changing:
            k = structure.parameters.index(name)
            value, se = (table[r, k] + blanks.theta[k] for table in (point.thetas, errors.thetas))
            own["changing"][name] = {"estimate": value, "se": se}
        found.append(own)
    return found
