"""A result as one plain record, which JSON, the summary and the reports all draw on.

The record holds only lists, dicts, texts and finite numbers. docs/notation.md describes its keys. Every record has
every key, in the same order, with null for what doesn't apply, so that a program that reads it needs no special cases.

`outputs` is what a run computed beyond the estimates, and `Paths` holds responses or variance shares with their bands.
`equivalents` are the structures that fit the data equally well. `scaled_by` maps each shock whose responses are scaled
by its impact on a variable to that variable.
"""

import math
from typing import Any

from ...numeric.inference.measures import Measure
from ...numeric.reduced.rank_tests import RankTests, table_source
from ..assumptions.interface import VariableOfShock
from ..assumptions.registry import assumptions_of, every_kind
from ..assumptions.signs.identified_set import identified_set
from ..dynamics.banded import band_record
from ..dynamics.paths import Paths, point_paths
from ..dynamics.shown import parameter_shocks, warning_shocks
from ..dynamics.views import View
from ..estimates import Estimates
from ..estimation.equivalence import Equivalents, are_only_reordered
from ..estimation.record import Fit
from ..estimation.reduced_fit import is_rank_chosen
from ..estimation.selection import equivalence_warnings
from ..estimation.standard_errors import matrix_errors
from ..estimation.warnings import fit_warnings
from ..hypothesis_tests.diagnostics import Diagnostics
from ..json_values import plain
from .named_functions import functions_record
from .requested import OTHER_IMPULSES, Dynamics

FORMAT = 1  # the version of the record, which changes only if old readers would misread it

# The attributes of a result that enter the record under their own names, in the order of the released keys.
_ATTRIBUTES = (
    *("variables", "nobs", "lags", "converged", "sigma", "A", "B", "A_se", "B_se", "impact", "impact_se"),
    *("long_run", "log_likelihood", "lr_stat", "lr_df", "lr_pvalue", "exact_fit", "likelihood_gap"),
    *("structural_lags", "joint_lr_stat", "joint_lr_pvalue", "long_run_se", "xi"),
    *("lr_pvalue_adjusted", "joint_lr_pvalue_adjusted"),
    *("structural_lags_se", "terms", "structural_terms", "structural_terms_se"),
    *("rank", "alpha", "alpha_se", "beta", "beta_se", "acceptance", "effective_share", "effective_draws"),
)
_FURTHER_OUTPUTS = ("coverage", *OTHER_IMPULSES, "forecast", "counterfactual", "wald")
_DETERMINISTIC_TERMS = ("constant", "trend", "season", "dummy")  # how their names begin
_NO_ERROR = 1e-12  # a parameter whose error is this share of its value is fixed, and has no t-ratio


def result_record(fit: Estimates, equivalents: Equivalents[Any], outputs: Dynamics) -> dict[str, Any]:
    """Gather a fit, its equivalent structures and the `outputs` of a run into one record of plain values."""
    model = fit.model
    solution = fit.scheme.solution
    irf = outputs.irf
    scaled_by = _scaling_variables(irf)
    impacts_only = View(last=0, measure=Measure())
    warnings = _all_warnings(fit, equivalents, outputs, scaled_by)
    record = {
        "format": FORMAT,
        "title": model.title,
        "kind": model.kind,
        "letters": model.structure.letters,
        **{key: getattr(fit, key) for key in _ATTRIBUTES},
        "warnings": list(map(str, warnings)),
        "shocks": fit.shock_names,
        "method": solution.method,
        "parameters": parameter_rows(fit),
        "uses_lags": solution.uses_lags,
        "signs": model.signs,
        "joint": fit.is_joint,
        "standard_errors": "sandwich" if fit.sandwich else "information",
        "reduced_form_test": _record_of(fit.reduced_form_test),
        **_arrays_of_paths("irf", irf),
        **_arrays_of_paths("fevd", outputs.fevd),
        "irf_sets": _attribute_of(irf, "sets"),
        "regime": _attribute_of(irf, "regime"),
        **_keys_of_assumptions(fit, scaled_by),
        "identified_set": _attribute_of(irf, "identified_set"),
        "nonempty": _attribute_of(irf, "nonempty"),
        "irf_effective_draws": _attribute_of(irf, "effective_draws"),
        "impact_set": identified_set(fit, impacts_only).to_dict() if fit.is_set_identified else None,
        "cumulated": _attribute_of(irf, "cumulated"),
        "units": _attribute_of(irf, "units"),
        "sizes": _attribute_of(irf, "sizes"),
        "fevd_cumulated": _attribute_of(outputs.fevd, "cumulated"),
        **{key: _record_of(getattr(outputs, key)) for key in _FURTHER_OUTPUTS},
        "cumulative": irf.kind == "cumulative" if irf else None,
        "bands": _attribute_of(irf, "bands"),
        "level": _attribute_of(irf, "level"),
        "equivalent": _equivalents_record(fit, equivalents, irf),
        "bootstrap": _record_of(_attribute_of(irf, "bootstrap")),
        "diagnostics": Diagnostics(fit.stage, fit.reduced_form).to_dict() if irf else None,
        **_rank_test_keys(fit),
        "reduced_form": _reduced_form_record(fit),
        "notes": fit.stage.sample.table.notes if fit.stage.sample else [],
        "conventions": fit.conventions | {"bands": _attribute_of(irf, "conventions")},
        "identification": fit.verdict.to_dict(),
        "shown_shocks": outputs.shown_shocks,
        "parameter_shocks": parameter_shocks(model),
        "warning_shocks": warning_shocks(warnings),
        "functions": functions_record(fit, outputs.functions),
        "history": _record_of(outputs.history),
        "fevd_forecast_se": _attribute_of(outputs.fevd, "forecast_se"),
        "unstable_share": _attribute_of(irf, "unstable_share"),
    }
    return plain(record)


def _attribute_of(paths: Paths | None, name: str) -> Any:
    """Return an attribute of the responses or shares, or None if the run has none."""
    return None if paths is None else getattr(paths, name)


def _record_of(output: Any) -> dict[str, Any] | None:
    """Return an output's own `to_dict()`, or None if there is no such output."""
    return None if output is None else output.to_dict()


def _scaling_variables(irf: Paths | None) -> dict[int, int]:
    """Map each shock whose size the user set by a variable, as in "raises the rate by 0.25", to that variable.

    Both are positions. The responses are then divided by that variable's impact, so if an external instrument
    identifies the shock, its strength is reported for that variable. Without estimated responses the map is empty.
    """
    if irf is None or irf.estimated is None:
        return {}
    return {scale.shock: scale.variable for scale in irf.estimated.measure.scales if scale.variable is not None}


def _all_warnings(fit: Fit, equivalents: Equivalents[Any], outputs: Dynamics, scaled_by: VariableOfShock) -> list[str]:
    """Return the warnings of the fit, of its outputs and of unused options, each once.

    Responses that come from the fit's own posterior draws would otherwise repeat its warning about them.
    """
    functions = outputs.functions.evaluations.values() if outputs.functions else ()
    # The record of a history without bands has no place for its warnings.
    histories = [
        past for past in (outputs.counterfactual, outputs.history) if past and not past.intervals and not past.cumulated
    ]
    warnings = [
        *fit_warnings(fit, scaled_by),
        *equivalence_warnings(fit, equivalents),
        *(outputs.irf.warnings if outputs.irf else ()),
        *(text for function in functions for text in function.warnings),
        *(text for past in histories for text in past.warnings),
        *outputs.unused_options,
    ]
    return list(dict.fromkeys(warnings))


def parameter_rows(fit: Fit) -> list[dict[str, Any]]:
    """Return each parameter's name, estimate, standard error, t-ratio and two-sided normal p-value.

    All the numbers are NaN for a parameter that is not identified.
    """
    estimates = fit.scheme.solution.theta + fit.blanks.theta  # adds NaN where a parameter is not identified
    errors = matrix_errors(fit, "theta")
    rows = []
    for name, estimate, error in zip(fit.model.parameters, estimates.tolist(), errors.tolist()):
        t_ratio = estimate / error if error > _NO_ERROR * abs(estimate) else math.nan
        pvalue = math.erfc(abs(t_ratio) / math.sqrt(2))
        rows.append({"name": name, "estimate": estimate, "se": error, "t": t_ratio, "pvalue": pvalue})
    return rows


def _arrays_of_paths(name: str, paths: Paths | None) -> dict[str, Any]:
    """Return the values of responses or shares under this name, and their errors and bands under name_se and so on."""
    arrays = {} if paths is None else {"se": paths.se, **band_record(paths)}
    bands = {f"{name}_{key}": arrays.get(key) for key in ("se", "lower", "upper", "intervals")}
    return {name: _attribute_of(paths, "values"), **bands}


def _keys_of_assumptions(fit: Fit, scaled_by: VariableOfShock) -> dict[str, Any]:
    """Return the keys that each kind of assumption adds to the record, such as `relevance` for instruments.

    The keys of a kind that the model doesn't use are null.
    """
    record: dict[str, Any] = {key: None for kind in every_kind() for key in kind.record_keys}
    for assumption in assumptions_of(fit.model):
        record |= assumption.record(fit, scaled_by)
    return record


def _equivalents_record(fit: Fit, equivalents: Equivalents[Any], irf: Paths | None) -> dict[str, Any]:
    """Return the count of the structures that fit equally well, and the matrices and responses of each.

    The list is left empty if there is only one, or if they differ only in the order of the shocks, which a rule
    has fixed, as with volatility regimes.
    """
    view = None
    if irf and irf.estimated:
        view = View(irf.estimated.horizon, irf.estimated.measure, irf.estimated.impulses)
    structures = []
    if len(equivalents) > 1 and not are_only_reordered(fit):
        for other in equivalents:
            responses = None if view is None else point_paths(other, view).values
            structures.append({"A": other.A, "B": other.B, "impact": other.impact, "irf": responses})
    return {
        "count": len(equivalents),
        "complete": equivalents.complete,
        "position": equivalents.position,
        "only_order": equivalents.only_order,
        "structures": structures,
    }


def _rank_test_keys(fit: Fit) -> dict[str, Any]:
    """Return the keys of Johansen's tests: the statistics, and under `cointegration` their critical values.

    All are null for a fit that made no such tests.
    """
    tests = fit.stage.rank_tests
    if tests is None:
        return dict.fromkeys(("eigenvalues", "trace", "max_eigen", "cointegration"))
    series = fit.reduced_form.series
    source = _source_of_critical_values(fit, tests)
    if tests.chosen_rank not in (None, fit.rank):
        source += f" At 5% the trace test would choose rank {tests.chosen_rank}."
    return {
        "eigenvalues": tests.eigenvalues,
        "trace": tests.trace.statistics,
        "max_eigen": tests.max_eigen.statistics,
        "cointegration": {
            "source": source,
            "chosen_rank": tests.chosen_rank,
            "beta_rows": series.names + series.restricted_names,
            "trace_pvalues": tests.trace.pvalues,
            "trace_critical": tests.trace.critical_values,
            "max_eigen_pvalues": tests.max_eigen.pvalues,
            "max_eigen_critical": tests.max_eigen.critical_values,
        },
    }


def _source_of_critical_values(fit: Fit, tests: RankTests) -> str:
    """Say where the rank tests' critical values come from, and which of the model's regressors make them doubtful."""
    for assumption in assumptions_of(fit.model):
        words = assumption.rank_test_words()
        if words:  # this assumption replaces the tables, as volatility regimes do by simulation
            return words
    if tests.chosen_rank is None:
        return (
            "There are no tables for over 20 common trends, or outside the five usual deterministic cases "
            f"({tests.case})."
        )
    source = f"Asymptotic values for the deterministic case ({tests.case}), from {table_source()}."
    term_names = fit.reduced_form.series.term_names
    if any(name.startswith("step ") for name in term_names):
        return f"{source} They don't allow for the step dummies, and may be far too small."
    if not all(name.startswith(_DETERMINISTIC_TERMS) for name in term_names):
        return f"{source} Exogenous series that trend make them only approximate."
    return source


def _reduced_form_record(fit: Estimates) -> dict[str, Any] | None:
    """Return the sample, the specification and the estimates of the VAR or VECM; None for a covariance matrix."""
    stage = fit.stage
    reduced = fit.any_form
    if reduced is None or stage.sample is None:
        return None
    return {
        "first": stage.sample.table.when(reduced.lags),
        "last": stage.sample.table.when(-1),
        "transform": stage.sample.transforms,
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
