"""All the numbers that a fit gives, in the first order and the first units, so that equivalent cases must agree."""

from typing import NamedTuple

import numpy as np

from .features import SHOCKS, VARIABLES

HORIZON, REPS = 3, 20
EXACT = 2e-5  # of the largest number of its kind: two searches for one maximum end this near
ROUGH = 0.03  # the same draws, each of whose searches stops early
BY_CHANCE = 0.25  # the quantiles of two sets of posterior draws


class Reading(NamedTuple):
    values: np.ndarray
    tolerance: float = EXACT


def future_of(case, steps=HORIZON):
    """The keyword that a forecast needs."""
    return {"exogenous": {"oil": [case.unit("oil")] * steps}} if case.form.has_oil else {}


def readings(case):
    result = case.result
    by_name = _of_the_reduced_form(case) | _of_the_tests(case)
    by_name |= _of_a_set(case) if result.is_set_identified else _of_a_point(case)
    return {name: reading for name, reading in by_name.items() if reading.values is not None}


def in_first_terms(case, array, axes):
    """`axes` names the last axes: v for a variable in its units, w for one without units, u for a residual, s for a
    shock, and a dot for any other."""
    if array is None:
        return None
    array = np.array(array, dtype=float)
    units = np.array([case.unit(name) for name in VARIABLES])
    for axis, kind in enumerate(axes, array.ndim - len(axes)):
        if kind == "s":
            array = array.take([case.shocks.index(name) for name in SHOCKS], axis)
        elif kind != ".":
            array = array.take([case.variables.index(name) for name in VARIABLES], axis)
            factors = units ** {"v": -1, "w": 0, "u": 1}[kind]
            array = array * factors.reshape(-1, *[1] * (array.ndim - axis - 1))
    return array


def _with_errors(case, name, paths, axes):
    return {
        name: Reading(in_first_terms(case, paths.values, axes)),
        f"errors of {name}": Reading(in_first_terms(case, paths.se, axes)),
    }


def _of_the_reduced_form(case):
    result = case.result
    jacobian = result.nobs * sum(np.log(case.unit(name)) for name in VARIABLES)
    by_name = {"log-likelihood": Reading(np.array(result.log_likelihood + jacobian), 1e-8)}
    by_name |= _with_errors(case, "generalised responses", result.generalized_irf(HORIZON, "delta"), "vw")
    by_name |= _with_errors(case, "reduced-form responses", result.reduced_form_irf(HORIZON, "delta"), "vu")
    if case.form.has_oil:
        paths = result.exogenous_irf(HORIZON, "delta", scale=case.unit("oil"))
        by_name |= _with_errors(case, "responses to oil", paths, "v.")
    return by_name


def _of_the_tests(case):
    result, checks = case.result, case.result.diagnostics
    tests = {
        "portmanteau": checks.portmanteau(6),
        "LM": checks.serial_lm(2),
        "ARCH": checks.arch(1),
        "Granger": checks.granger("rate", "prices"),
        "instantaneous": checks.instantaneous("output"),
        "break": checks.break_test(120, reps=1)[0],
    }
    statistics = {name: test.statistic for name, test in tests.items()}
    statistics |= {"over-identification": result.lr_stat, "joint": result.joint_lr_stat, "df": result.lr_df}
    statistics["restrictions on the reduced form"] = result.reduced_form_df
    if result.rank:
        statistics["trace"] = result.rank_tests.trace.statistics
    # A statistic near zero is only as exact as the likelihoods behind it.
    return {name: Reading(None if value is None else 1 + np.array(value), 1e-4) for name, value in statistics.items()}


def _of_a_point(case):
    result = case.result
    by_name = {
        "impact errors": Reading(in_first_terms(case, result.impact_se, "vs")),
        "long run": Reading(in_first_terms(case, result.long_run, "vs")),
        "long-run errors": Reading(in_first_terms(case, result.long_run_se, "vs")),
        "variances": Reading(in_first_terms(case, result.variances, "s")),
        "variances' errors": Reading(in_first_terms(case, result.variances_se, "s")),
        "history": Reading(in_first_terms(case, result.historical_decomposition().values, "vs")),
        "counterfactual": Reading(in_first_terms(case, result.counterfactual("policy").values, "v")),
        "policy shocks": Reading(result.shocks()["policy"].to_numpy()),
        "Wald test": Reading(np.array(result.wald("response[prices, policy, 2] = 0").statistic), 1e-4),
        "weak instruments": Reading(np.array(1.0 + any(text.startswith("Weak") for text in result.immediate_warnings))),
    }
    for regime in (1, 2) if case.scheme.has_regimes else (1,):
        by_name |= _with_errors(case, f"responses in regime {regime}", result.irf(HORIZON, regime=regime), "vs")
        by_name |= _with_errors(case, f"shares in regime {regime}", result.fevd(HORIZON, regime=regime), "ws")
    scale = {"policy": ("rate", case.unit("rate"))}
    scaled = result.irf(HORIZON, scale=scale, cumulative=True)
    by_name["scaled errors"] = Reading(in_first_terms(case, scaled.se, "vs")[..., SHOCKS.index("policy")])
    conditions = {"rate": [5 * case.unit("rate")]}
    forecast = result.forecast(HORIZON, conditions=conditions, shocks="policy", **future_of(case))
    by_name |= _with_errors(case, "forecast", forecast, "v")
    if ("policy",) in case.scheme.instruments.values():
        sets = result.irf(HORIZON, "anderson-rubin", scale=scale)
        by_name["Anderson–Rubin sets"] = Reading(in_first_terms(case, sets.upper, "vs")[..., SHOCKS.index("policy")])
    draws = result.irf(HORIZON, "bootstrap", reps=REPS)
    by_name["bootstrap errors"] = Reading(in_first_terms(case, draws.se, "vs"), ROUGH)
    return by_name


def _of_a_set(case):
    result, policy = case.result, SHOCKS.index("policy")
    bounds, posterior = result.identified_set(HORIZON), result.irf(HORIZON, level=0.68)
    forecast = result.forecast(HORIZON, **future_of(case))
    widths = in_first_terms(case, posterior.upper - posterior.lower, "vs")
    known = [j for j in range(len(SHOCKS)) if not np.isnan(widths[0, 0, j])]
    return {
        **{f"posterior widths of {SHOCKS[j]}": Reading(widths[..., j], BY_CHANCE) for j in known},
        "identified set": Reading(in_first_terms(case, [bounds.lower, bounds.upper], "vs")[..., policy], 1e-3),
        "posterior medians": Reading(in_first_terms(case, posterior.values, "vs")[..., policy], BY_CHANCE),
        "forecast": Reading(in_first_terms(case, forecast.values, "v")),
        "forecast errors": Reading(in_first_terms(case, forecast.se, "v"), BY_CHANCE),
    }
