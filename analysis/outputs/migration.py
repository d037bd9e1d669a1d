"""What differs in the results that earlier releases saved.

Their records lack the keys that have been added since. Each such key gets here the value that says what the earlier
release did, so that all other code can read any record in one way. A key that is added to a result needs its default
in this file. One estimate has also changed, which matters when a saved result is fitted again.
"""

from ...model import Model
from ...report.document import Record
from ...report.shown import identified_shocks
from ...report.text.results.paths import unit_words
from .requested import OTHER_IMPULSES

# Keys of a result whose default is None.
_ABSENT = (
    *("lr_pvalue_adjusted", "joint_lr_pvalue_adjusted", "coverage", "reduced_form_test", "irf_intervals"),
    *("fevd_intervals", "forecast", "counterfactual", "wald", *OTHER_IMPULSES),
    *("irf_sets", "regime", "relevance", "regimes", "variances", "variances_se", "variance_tests"),
    *("identified_set", "impact_set", "nonempty", "acceptance", "effective_share"),
    *("effective_draws", "irf_effective_draws", "functions", "history", "fevd_forecast_se", "unstable_share"),
)

CHANGED_BETA_WARNING = (
    "The refitted estimates differ from the saved ones: β now allows for the regimes, and the release "
    "that saved this folder estimated it without them."
)


def assumed_one_covariance(model: Model, has_manifest: bool) -> bool:
    """Whether the release that saved this model ignored its volatility regimes in parts of the reduced form.

    The releases that wrote no manifest (the list of a folder's files) chose the lag order and estimated a VECM's β as
    if the residuals were homoskedastic. A refit may then differ from the saved result.
    """
    return not has_manifest and bool(model.regimes)


def migrated(stored: Record) -> Record:
    """A copy of a saved result's record that has every key of the present release. The values that it had are kept."""
    verdict = stored["identification"]
    variables = stored["variables"]
    shocks = stored["shocks"]
    transforms = (stored["reduced_form"] or {}).get("transform", {})
    uses_lags = bool(verdict["long_run_restrictions"])  # the only restrictions beyond the cells were on the long run
    is_cumulative = bool(stored["cumulative"])
    defaults: Record = dict.fromkeys(_ABSENT) | {
        "uses_lags": uses_lags,
        "joint": False,
        "cumulated": variables if is_cumulative else [],
        "fevd_cumulated": [],
        "units": [unit_words(transforms.get(name), is_cumulative) for name in variables],
        "sizes": [""] * len(shocks),
        "shown_shocks": identified_shocks(stored),
        "parameter_shocks": {},
        "warning_shocks": {},
    }
    record: Record = defaults | stored | {"identification": _migrated_verdict(verdict, uses_lags)}
    if record["relevance"]:
        record["relevance"] = {name: {"shock_F": None} | stage for name, stage in record["relevance"].items()}
    if record["forecast"]:
        record["forecast"] = {"levels": False, "shock_paths": {}, "unstable_share": None} | record["forecast"]
    if record["diagnostics"]:
        record["diagnostics"] = _migrated_diagnostics(record["diagnostics"])
    return record


def _migrated_diagnostics(diagnostics: Record) -> Record:
    """The saved residual and causality tests, with `pvalue_adjusted` = None where their release lacked that key."""
    default = {"pvalue_adjusted": None}
    causality = [
        tests | {"granger": default | tests["granger"], "instantaneous": default | tests["instantaneous"]}
        for tests in diagnostics["causality"]
    ]
    residuals = [default | test for test in diagnostics["residuals"]]
    return diagnostics | {"residuals": residuals, "causality": causality}


def _migrated_verdict(stored: Record, uses_lags: bool) -> Record:
    """The saved result of the identification check, with a default for each key that its release lacked."""
    long_run = stored["long_run_restrictions"]
    uniqueness = stored["global"]
    defaults = {
        "targets": stored["shocks"],
        "equation_names": stored["variables"],
        "terms": "numbers",
        "wording": {},
        "proof": "exact",
        "families": [],
        "regular": True,
        "relations": None,
        "lag_zeros": None,
        "uses_lags": uses_lags,
        "signs": [],
        "instruments": {},
        "regimes": None,
        "set": None,
        "functions": {},
        "function_notes": {},
        "parameter_count": stored["free_parameters"] + (long_run["independent"] if long_run else 0),
    }
    verdict = defaults | stored
    if verdict["set"]:
        verdict["set"] = {"unfinished": []} | verdict["set"]
    if verdict["lag_zeros"]:
        verdict["lag_zeros"] = {"at_every_lag": 0} | verdict["lag_zeros"]
    if long_run:
        verdict["long_run_restrictions"] = {"kinds": ["long_run"]} | long_run
    verdict["global"] = {"targets": uniqueness["verdict"], "only_order": False, "exchangeable": []} | uniqueness
    return verdict
