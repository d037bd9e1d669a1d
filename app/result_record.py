"""A result as one plain record, which JSON, the summary and the reports all draw on."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from .numeric.rank_tests import table_source
from .records import plain

if TYPE_CHECKING:
    from .paths import Paths
    from .result import Result

FORMAT = 1
_ATTRIBUTES = (
    *("variables", "nobs", "lags", "converged", "sigma", "A", "B", "A_se", "B_se", "impact", "impact_se"),
    *("long_run", "log_likelihood", "lr_stat", "lr_df", "lr_pvalue", "exact_fit", "likelihood_gap"),
    *("structural_lags", "warnings", "joint_lr_stat", "joint_lr_pvalue", "long_run_se", "xi"),
    *("rank", "alpha", "alpha_se", "beta", "beta_se"),
)


def result_record(result: Result, irf: Paths | None, fevd: Paths | None) -> dict[str, Any]:
    model, sample = result.model, result.stage.sample
    record: dict[str, Any] = {
        "format": FORMAT,
        "title": model.title,
        "kind": model.kind,
        "letters": model.structure.letters,
    }
    record |= {key: getattr(result, key) for key in _ATTRIBUTES}
    record |= {
        "shocks": result.shock_names,
        "method": result.estimate.method,
        "parameters": parameter_rows(result),
    }
    for name, paths in (("irf", irf), ("fevd", fevd)):
        record[name] = paths and paths.values
        record |= {f"{name}_{key}": paths and getattr(paths, key) for key in ("se", "lower", "upper")}
    record |= {
        "cumulative": irf and irf.kind == "cumulative",
        "bands": irf and irf.bands,
        "level": irf and irf.level,
        "equivalent": _equivalent(result, irf),
        "bootstrap": irf.bootstrap.to_dict() if irf and irf.bootstrap else None,
        "diagnostics": result.diagnostics.to_dict() if irf else None,
        **_cointegration(result),
        "reduced_form": _reduced_form(result),
        "notes": sample.table.notes if sample else [],
        "conventions": result.conventions | {"bands": irf.conventions if irf else None},
        "identification": result.verdict.to_dict(),
    }
    if irf and irf.bootstrap and irf.bootstrap.failed:
        record["warnings"].append(
            f"{irf.bootstrap.failed} bootstrap replications failed, and are left out of the bands."
        )
    return plain(record)


def parameter_rows(result: Result) -> list[dict[str, Any]]:
    estimate = result.estimate
    values = (estimate.theta * estimate.estimator.units).tolist()
    rows = []
    for name, value, se in zip(result.model.parameters, values, result.uncertainty.standard_errors.theta.tolist()):
        t = value / se if se > 1e-12 * abs(value) else math.nan
        rows.append({"name": name, "estimate": value, "se": se, "t": t, "pvalue": math.erfc(abs(t) / math.sqrt(2))})
    return rows


def conventions(result: Result) -> dict[str, str | None]:
    estimate, reduced = result.estimate, result.stage.reduced
    estimator = {
        "closed form": "FIML, in closed form",
        "scoring": f"FIML (scoring; {estimate.confirmations} of {estimate.starts} starts reached this maximum)",
        "2sls": "recursive 2SLS" + (", which is FIML here" if estimate.is_fiml else ""),
    }[estimate.method]
    divisor = "The covariance matrix is taken as given."
    if reduced:
        lost = reduced.nobs - reduced.divisor
        divisor = f"The divisor of the residual covariance is T{f' - {lost}' * bool(lost)} = {reduced.divisor}."
    errors = f"Standard errors are asymptotic, from the expected information with T = {result.nobs}."
    if not estimate.is_fiml:
        errors = f"Standard errors are asymptotic, by the delta method with T = {result.nobs}."
    if result.restrictions:
        estimator = estimator.replace("FIML", "two-stage maximum likelihood")
        errors += " They allow for the sampling error in the long-run multipliers."
    return {"estimator": estimator, "divisor": divisor, "signs": _sign_rule(result), "errors": errors}


def _sign_rule(result: Result) -> str:
    anchors, n = result.estimate.anchors, result.model.n
    first, second = result.model.structure.letters
    letters = {"A": first or "A", "B": second or "B", "impact": "impact"}
    if not anchors:
        return "Shocks have unit variance, and the restrictions fix their signs."
    if anchors == tuple((anchors[0][0], j, j) for j in range(n)):
        return f"Shocks have unit variance, with signs that make the diagonal of {letters[anchors[0][0]]} positive."
    cells = ", ".join(f"{letters[name]}[{i + 1},{j + 1}]" for name, i, j in anchors)
    rest = "; the restrictions fix the other signs" if len(anchors) < n else ""
    return f"Shocks have unit variance, with signs that make {cells} positive{rest}."


def _equivalent(result: Result, irf: Paths | None) -> dict[str, Any]:
    found = result.equivalent()
    structures = [
        {
            "A": other.A,
            "B": other.B,
            "impact": other.impact,
            "irf": irf and other.point_paths(irf.kind, len(irf.values) - 1).values,
        }
        for other in (found if len(found) > 1 else ())
    ]
    return {"count": len(found), "complete": found.complete, "position": found.position, "structures": structures}


def _cointegration(result: Result) -> dict[str, Any]:
    tests = result.rank_tests
    if tests is None:
        return dict.fromkeys(("eigenvalues", "trace", "max_eigen", "cointegration"))
    series = result.reduced_form.series
    source = f"Asymptotic values for the deterministic case ({tests.case}), from {table_source()}."
    if tests.chosen_rank is None:
        source = (
            "There are no tables for over 20 common trends, or outside the five usual deterministic cases "
            f"({tests.case})."
        )
    elif any(not name.startswith(("constant", "trend", "season", "dummy")) for name in series.term_names):
        source += " Exogenous series that trend make them only approximate."
    if tests.chosen_rank not in (None, result.rank):
        source += f" At 5% the trace test would choose rank {tests.chosen_rank}."
    details: dict[str, Any] = {
        "source": source,
        "chosen_rank": tests.chosen_rank,
        "beta_rows": series.names + series.restricted_names,
    }
    for key, test in (("trace", tests.trace), ("max_eigen", tests.max_eigen)):
        details |= {f"{key}_pvalues": test.pvalues, f"{key}_critical": test.critical_values}
    statistics = {"trace": tests.trace.statistics, "max_eigen": tests.max_eigen.statistics}
    return {"eigenvalues": tests.eigenvalues, **statistics, "cointegration": details}


def _reduced_form(result: Result) -> dict[str, Any] | None:
    stage = result.stage
    reduced, sample = stage.reduced, stage.sample
    if reduced is None or sample is None:
        return None
    return {
        "first": sample.table.when(reduced.lags),
        "last": sample.table.when(-1),
        "transform": sample.transforms,
        "terms": reduced.series.term_names,
        "criterion": (stage.settings.lags or "aic") if stage.criteria else None,
        "rank_chosen": stage.settings.rank == "auto" and not stage.settings.beta,
        "slopes": reduced.slopes,
        "regressors": reduced.regressor_names,
        "coefficients": reduced.coefficients,
        "coefficients_se": reduced.standard_errors,
        "log_likelihood": reduced.log_likelihood,
        "root_moduli": reduced.root_moduli,
    }
