"""The record of an earlier release, with the keys that have been added since."""

from typing import Any

from ...report.text.results.paths import unit_words
from .requested import OTHER_IMPULSES

_ABSENT = (
    *("lr_pvalue_adjusted", "joint_lr_pvalue_adjusted", "coverage", "reduced_form_test", "irf_intervals"),
    *("fevd_intervals", "forecast", "counterfactual", "wald", *OTHER_IMPULSES),
    *("irf_sets", "regime", "relevance", "regimes", "variances", "variances_se", "variance_tests"),
    *("identified_set", "impact_set", "nonempty", "acceptance", "effective_share"),
    *("effective_draws", "irf_effective_draws"),
)


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    verdict, variables, shocks = record["identification"], record["variables"], record["shocks"]
    transforms, uses_lags = (record["reduced_form"] or {}).get("transform", {}), bool(verdict["long_run_restrictions"])
    added = dict.fromkeys(_ABSENT) | {
        "uses_lags": uses_lags,
        "joint": False,
        "cumulated": variables if record["cumulative"] else [],
        "fevd_cumulated": [],
        "units": [unit_words(transforms.get(name), bool(record["cumulative"])) for name in variables],
        "sizes": [""] * len(shocks),
    }
    record = added | record | {"identification": _verdict(verdict, uses_lags)}
    if relevance := record["relevance"]:
        record["relevance"] = {name: {"shock_F": None} | stage for name, stage in relevance.items()}
    if checks := record["diagnostics"]:
        causality = [
            own | {key: _test(own[key]) for key in ("granger", "instantaneous")} for own in checks["causality"]
        ]
        record["diagnostics"] = checks | {"residuals": list(map(_test, checks["residuals"])), "causality": causality}
    return record


def _test(test: dict[str, Any]) -> dict[str, Any]:
    return {"pvalue_adjusted": None} | test


def _verdict(verdict: dict[str, Any], uses_lags: bool) -> dict[str, Any]:
    facts, found = verdict["long_run_restrictions"], verdict["global"]
    added = {"targets": verdict["shocks"], "equation_names": verdict["variables"], "terms": "numbers", "wording": {}}
    added |= {"proof": "exact", "families": [], "regular": True, "relations": None, "lag_zeros": None}
    added |= {"uses_lags": uses_lags, "signs": [], "instruments": {}, "regimes": None, "set": None}
    added["parameter_count"] = verdict["free_parameters"] + (facts["independent"] if facts else 0)
    return (
        added
        | verdict
        | {
            "set": verdict.get("set") and {"unfinished": []} | verdict["set"],
            "lag_zeros": verdict.get("lag_zeros") and {"at_every_lag": 0} | verdict["lag_zeros"],
            "long_run_restrictions": facts and {"kinds": ["long_run"]} | facts,
            "global": {"targets": found["verdict"], "only_order": False, "exchangeable": []} | found,
        }
    )
