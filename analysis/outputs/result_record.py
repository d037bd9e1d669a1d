"""A result as one plain record, which JSON, the summary and the reports all draw on."""

import math
from typing import Any

from ...numeric.assumptions.regimes.rank_tests import SAMPLES
from ...numeric.inference.measures import Measure
from ...numeric.reduced.rank_tests import table_source
from ..assumptions.signs.identified_set import identified_set
from ..dynamics.banded import band_record
from ..dynamics.paths import Paths, point_paths
from ..dynamics.views import View
from ..estimation.equivalence import Equivalents, are_only_reordered, equivalence_warnings
from ..estimation.record import Fit
from ..estimation.reduced_fit import is_rank_chosen
from ..estimation.warnings import fit_warnings
from ..hypothesis_tests.diagnostics import Diagnostics
from ..json_values import plain
from .requested import OTHER_IMPULSES, Dynamics
from .source_record import source_record

FORMAT = 1
_ATTRIBUTES = (
    *("variables", "nobs", "lags", "converged", "sigma", "A", "B", "A_se", "B_se", "impact", "impact_se"),
    *("long_run", "log_likelihood", "lr_stat", "lr_df", "lr_pvalue", "exact_fit", "likelihood_gap"),
    *("structural_lags", "joint_lr_stat", "joint_lr_pvalue", "long_run_se", "xi"),
    *("lr_pvalue_adjusted", "joint_lr_pvalue_adjusted"),
    *("structural_lags_se", "terms", "structural_terms", "structural_terms_se"),
    *("rank", "alpha", "alpha_se", "beta", "beta_se", "acceptance", "effective_share", "effective_draws"),
)


def result_record(fit: Fit, found: Equivalents[Any], dynamics: Dynamics) -> dict[str, Any]:
    irf, fevd = dynamics.irf, dynamics.fevd
    model, sample = fit.model, fit.stage.sample
    record: dict[str, Any] = dict(format=FORMAT, title=model.title, kind=model.kind, letters=model.structure.letters)
    record |= {key: getattr(fit, key) for key in _ATTRIBUTES}
    scales = irf.estimated.measure.scales if irf and irf.estimated else ()
    leads = fit.leads | {shock: variable for shock, variable, _ in scales if variable is not None}
    warnings = [*fit_warnings(fit, leads), *equivalence_warnings(fit, found), *(irf.warnings if irf else ())]
    # Responses that come from the fit's own draws repeat its warning.
    record["warnings"] = list(dict.fromkeys([*warnings, *dynamics.unused_options]))
    record |= dict(shocks=fit.shock_names, method=fit.scheme.solution.method, parameters=parameter_rows(fit))
    record |= dict(uses_lags=fit.scheme.solution.uses_lags, signs=model.signs, joint=fit.is_joint)
    record["standard_errors"] = "sandwich" if fit.sandwich else "information"
    record["reduced_form_test"] = fit.reduced_form_test and fit.reduced_form_test.to_dict()
    for name, paths in (("irf", irf), ("fevd", fevd)):
        arrays = {"se": paths.se, **band_record(paths)} if paths else {}
        record[name] = paths and paths.values
        record |= {f"{name}_{key}": arrays.get(key) for key in ("se", "lower", "upper", "intervals")}
    record |= {"irf_sets": irf and irf.sets, "regime": irf and irf.regime, **source_record(fit, leads)}
    record |= {key: getattr(irf, key, None) for key in ("identified_set", "nonempty")}
    record["irf_effective_draws"] = irf.effective_draws if irf else None
    record["impact_set"] = identified_set(fit, View(0, Measure())).to_dict() if fit.is_set_identified else None
    record |= {key: getattr(irf, key, None) for key in ("cumulated", "units", "sizes")}
    record["fevd_cumulated"] = fevd and fevd.cumulated
    for key in ("coverage", *OTHER_IMPULSES, "forecast", "counterfactual", "wald"):
        part = getattr(dynamics, key)
        record[key] = part and part.to_dict()
    record |= {
        "cumulative": irf and irf.kind == "cumulative",
        "bands": irf and irf.bands,
        "level": irf and irf.level,
        "equivalent": _equivalent(found, irf, not are_only_reordered(fit)),
        "bootstrap": irf.bootstrap.to_dict() if irf and irf.bootstrap else None,
        "diagnostics": Diagnostics(fit.stage, fit.reduced_form).to_dict() if irf else None,
        **_cointegration(fit),
        "reduced_form": _reduced_form(fit),
        "notes": sample.table.notes if sample else [],
        "conventions": fit.conventions | {"bands": irf.conventions if irf else None},
        "identification": fit.verdict.to_dict(),
    }
    return plain(record)


def parameter_rows(fit: Fit) -> list[dict[str, Any]]:
    values, errors = (
        own + fit.blanks.theta for own in (fit.scheme.solution.theta, fit.uncertainty.standard_errors.theta)
    )
    rows = []
    for name, value, se in zip(fit.model.parameters, values.tolist(), errors.tolist()):
        t = value / se if se > 1e-12 * abs(value) else math.nan
        rows.append({"name": name, "estimate": value, "se": se, "t": t, "pvalue": math.erfc(abs(t) / math.sqrt(2))})
    return rows


def _equivalent(found: Equivalents[Any], irf: Paths | None, in_full: bool) -> dict[str, Any]:
    structures = []
    for other in found if len(found) > 1 and in_full else ():
        responses = None
        if irf and irf.estimated:
            responses = point_paths(
                other, View(irf.estimated.horizon, irf.estimated.measure, irf.estimated.impulses)
            ).values
        structures.append({"A": other.A, "B": other.B, "impact": other.impact, "irf": responses})
    facts = {key: getattr(found, key) for key in ("complete", "position", "only_order")}
    return {"count": len(found), **facts, "structures": structures}


def _cointegration(fit: Fit) -> dict[str, Any]:
    tests = fit.rank_tests
    if tests is None:
        return dict.fromkeys(("eigenvalues", "trace", "max_eigen", "cointegration"))
    series = fit.reduced_form.series
    source = f"Asymptotic values for the deterministic case ({tests.case}), from {table_source()}."
    if series.breaks:
        source = f"The values allow for the regimes, by {SAMPLES} samples that were simulated at each rank."
    elif tests.chosen_rank is None:
        source = (
            "There are no tables for over 20 common trends, or outside the five usual deterministic cases "
            f"({tests.case})."
        )
    elif any(name.startswith("step ") for name in series.term_names):
        source += " They don't allow for the step dummies, and may be far too small."
    elif any(not name.startswith(("constant", "trend", "season", "dummy")) for name in series.term_names):
        source += " Exogenous series that trend make them only approximate."
    if tests.chosen_rank not in (None, fit.rank):
        source += f" At 5% the trace test would choose rank {tests.chosen_rank}."
    rows = series.names + series.restricted_names
    details: dict[str, Any] = {"source": source, "chosen_rank": tests.chosen_rank, "beta_rows": rows}
    for key, test in (("trace", tests.trace), ("max_eigen", tests.max_eigen)):
        details |= {f"{key}_pvalues": test.pvalues, f"{key}_critical": test.critical_values}
    statistics = {"trace": tests.trace.statistics, "max_eigen": tests.max_eigen.statistics}
    return {"eigenvalues": tests.eigenvalues, **statistics, "cointegration": details}


def _reduced_form(fit: Fit) -> dict[str, Any] | None:
    stage = fit.stage
    reduced, sample = fit.any_form, stage.sample
    if reduced is None or sample is None:
        return None
    return {
        "first": sample.table.when(reduced.lags),
        "last": sample.table.when(-1),
        "transform": sample.transforms,
        "terms": reduced.series.term_names,
        "criterion": (stage.settings.lags or "aic") if stage.criteria else None,
        "rank_chosen": is_rank_chosen(stage.settings),
        "slopes": reduced.slopes,
        "regressors": reduced.regressor_names,
        "coefficients": reduced.coefficients,
        "coefficients_se": fit.coefficients_se,
        "log_likelihood": reduced.log_likelihood,
        "root_moduli": reduced.root_moduli,
    }
