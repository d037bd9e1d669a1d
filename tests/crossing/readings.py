"""All the numbers that a fit gives, put in a form in which equivalent cases must agree.

A reading is one output of a fit, with its tolerance. It is in standard terms: the variables and shocks stand in the
order of `VARIABLES` and `SHOCKS`, and any change of units is undone. A new output joins by a line in this file.
"""

from typing import NamedTuple

import numpy as np

from .features import SHOCKS, VARIABLES

HORIZON = 3
REPS = 20
MAX_LAGS = 4  # the highest order that the criteria may choose, which is twice the true one
POLICY = SHOCKS.index("policy")

# Tolerances, as shares of the largest number in a reading.
EXACT = 2e-5  # two searches for one maximum end this near
ROUGH = 0.03  # the same draws, each of whose searches stops early
SIMULATED = 0.1  # p-values from two sets of 300 artificial samples, which usually differ by about 0.03
BY_CHANCE = 0.25  # the quantiles of two sets of posterior draws

# The kinds of axis that an output can have.
VARIABLE = "variable"  # the numbers are in the variable's units, as responses are
UNITLESS = "variable without units"  # as in a share of a variable's variance
RESIDUAL = "residual"  # the numbers are per unit of the variable's residual
SHOCK = "shock"
OTHER = "other"
# The power of a variable's unit that undoes the change of units along such an axis.
UNDOING_POWER = {VARIABLE: -1, UNITLESS: 0, RESIDUAL: 1}


class Reading(NamedTuple):
    """One output of a fit."""

    values: np.ndarray | None
    """The numbers in standard terms, or None if this fit has no such output."""
    tolerance: float = EXACT
    """How far an equivalent case's numbers may lie from them, as a share of the largest."""


def future_of(case, steps=HORIZON):
    """Return the keywords that a forecast of so many `steps` needs: a path for oil, if the model has that series."""
    if not case.form.has_oil:
        return {}
    return {"exogenous": {"oil": [case.unit("oil")] * steps}}


def readings(case):
    """Return every `Reading` that the case's fit has, by its name."""
    by_name = _reduced_form_readings(case) | _test_readings(case) | _specification_readings(case)
    if case.result.is_set_identified:
        by_name |= _set_readings(case)
    else:
        by_name |= _point_readings(case)
    return {name: reading for name, reading in by_name.items() if reading.values is not None}


def in_standard_terms(case, array, *axes):
    """Return an output of this case with its variables and shocks in the standard order, and in the standard units.

    `axes` are the kinds of the last axes of `array`; earlier axes are left alone. An `array` that is None stays None.
    """
    if array is None:
        return None
    array = np.array(array, dtype=float)
    shock_order = [case.shocks.index(name) for name in SHOCKS]
    variable_order = [case.variables.index(name) for name in VARIABLES]
    units = np.array([case.unit(name) for name in VARIABLES])
    for axis, kind in enumerate(axes, start=array.ndim - len(axes)):
        if kind == SHOCK:
            array = array.take(shock_order, axis)
        elif kind != OTHER:
            later_axes = tuple(range(1, array.ndim - axis))
            factors = np.expand_dims(units ** UNDOING_POWER[kind], later_axes)
            array = array.take(variable_order, axis) * factors
    return array


def _to_policy(case, responses):
    """Return the policy shock's part of `responses` (..., variable, shock), in standard terms."""
    return in_standard_terms(case, responses, VARIABLE, SHOCK)[..., POLICY]


def _with_errors(case, name, paths, *axes):
    """Return two readings of `paths`, whose last axes are of the kinds `axes`: its values and their standard errors."""
    return {
        name: Reading(in_standard_terms(case, paths.values, *axes)),
        f"errors of {name}": Reading(in_standard_terms(case, paths.se, *axes)),
    }


def _reduced_form_readings(case):
    """Return the likelihood, and the responses that need no identified shock."""
    result = case.result
    # Multiplying a variable by c lowers the log-likelihood by T·log c.
    log_jacobian = result.nobs * sum(np.log(case.unit(name)) for name in VARIABLES)
    by_name = {"log-likelihood": Reading(np.array(result.log_likelihood + log_jacobian), 1e-8)}

    generalised = result.generalized_irf(HORIZON, "delta")
    by_name |= _with_errors(case, "generalised responses", generalised, VARIABLE, UNITLESS)
    to_residuals = result.reduced_form_irf(HORIZON, "delta")
    by_name |= _with_errors(case, "reduced-form responses", to_residuals, VARIABLE, RESIDUAL)
    if case.form.has_oil:
        to_oil = result.exogenous_irf(HORIZON, "delta", scale=case.unit("oil"))
        by_name |= _with_errors(case, "responses to oil", to_oil, VARIABLE, OTHER)
    return by_name


def _test_readings(case):
    """Return the statistics of the diagnostics, and those of the model's own restrictions with their counts."""
    result = case.result
    diagnostics = result.diagnostics
    statistics = {
        "portmanteau": diagnostics.portmanteau(6).statistic,
        "LM": diagnostics.serial_lm(2).statistic,
        "ARCH": diagnostics.arch(1).statistic,
        "Granger": diagnostics.granger("rate", "prices").statistic,
        "instantaneous": diagnostics.instantaneous("output").statistic,
        "break": diagnostics.break_test(120, reps=1)[0].statistic,
        "over-identification": result.lr_stat,
        "joint": result.joint_lr_stat,
        "df": result.lr_df,
        "restrictions on the reduced form": result.reduced_form_df,
    }
    if result.rank:
        statistics["trace"] = result.rank_tests.trace.statistics
    # A statistic near zero is only as exact as the likelihoods behind it. Adding 1 makes its tolerance an absolute one.
    return {name: Reading(1 + np.array(value), 1e-4) for name, value in statistics.items() if value is not None}


def _specification_readings(case):
    """Return what a user chooses the lags and the rank by: each criterion's order, and the trace test's p-values.

    Other units add one constant to a criterion at every order, or multiply the FPE by one, so its choice must stay.
    """
    result = case.result
    chosen_orders = result.diagnostics.lag_order(MAX_LAGS).idxmin()
    by_name = {"lag orders": Reading(chosen_orders.to_numpy(dtype=float), 0)}
    if result.rank:
        # Under regimes the p-values are simulated, and another order of the variables gives other Gaussian samples.
        tolerance = SIMULATED if case.scheme.has_regimes else EXACT
        # Adding 1 keeps p-values that are all near zero from being held to a share of themselves.
        by_name["p-values of the trace"] = Reading(1 + result.rank_tests.trace.pvalues, tolerance)
    return by_name


def _point_readings(case):
    """Return the structural outputs of a fit that has a point estimate."""
    result = case.result
    is_called_weak = any(warning.startswith("Weak") for warning in result.immediate_warnings)
    by_name = {
        "impact errors": Reading(in_standard_terms(case, result.impact_se, VARIABLE, SHOCK)),
        "long run": Reading(in_standard_terms(case, result.long_run, VARIABLE, SHOCK)),
        "long-run errors": Reading(in_standard_terms(case, result.long_run_se, VARIABLE, SHOCK)),
        "variances": Reading(in_standard_terms(case, result.variances, SHOCK)),
        "variances' errors": Reading(in_standard_terms(case, result.variances_se, SHOCK)),
        "history": Reading(in_standard_terms(case, result.historical_decomposition().values, VARIABLE, SHOCK)),
        "counterfactual": Reading(in_standard_terms(case, result.counterfactual("policy").values, VARIABLE)),
        "policy shocks": Reading(result.shocks()["policy"].to_numpy()),
        "Wald test": Reading(np.array(result.wald("response[prices, policy, 2] = 0").statistic), 1e-4),
        "weak instruments": Reading(np.array(1.0 + is_called_weak)),  # a tolerance can't be a share of zero
    }
    for regime in case.scheme.regime_numbers:
        responses = result.irf(HORIZON, regime=regime)
        by_name |= _with_errors(case, f"responses in regime {regime}", responses, VARIABLE, SHOCK)
        shares = result.fevd(HORIZON, regime=regime)
        by_name |= _with_errors(case, f"shares in regime {regime}", shares, UNITLESS, SHOCK)

    scale = {"policy": ("rate", case.unit("rate"))}
    scaled = result.irf(HORIZON, scale=scale, cumulative=True)
    by_name["scaled errors"] = Reading(_to_policy(case, scaled.se))

    conditions = {"rate": [5 * case.unit("rate")]}
    forecast = result.forecast(HORIZON, conditions=conditions, shocks="policy", **future_of(case))
    by_name |= _with_errors(case, "forecast", forecast, VARIABLE)

    has_instrument_for_policy_alone = ("policy",) in case.scheme.instruments.values()
    if has_instrument_for_policy_alone:
        anderson_rubin = result.irf(HORIZON, "anderson-rubin", scale=scale)
        by_name["Anderson–Rubin sets"] = Reading(_to_policy(case, anderson_rubin.upper))

    bootstrapped = result.irf(HORIZON, "bootstrap", reps=REPS)
    by_name["bootstrap errors"] = Reading(in_standard_terms(case, bootstrapped.se, VARIABLE, SHOCK), ROUGH)
    return by_name


def _set_readings(case):
    """Return the structural outputs of a fit whose signs only bound the policy shock."""
    result = case.result
    bounds = result.identified_set(HORIZON)
    posterior = result.irf(HORIZON, level=0.68)
    forecast = result.forecast(HORIZON, **future_of(case))
    by_name = {
        "identified set": Reading(_to_policy(case, [bounds.lower, bounds.upper]), 1e-3),
        "posterior medians": Reading(_to_policy(case, posterior.values), BY_CHANCE),
        "forecast": Reading(in_standard_terms(case, forecast.values, VARIABLE)),
        "forecast errors": Reading(in_standard_terms(case, forecast.se, VARIABLE), BY_CHANCE),
    }
    widths = in_standard_terms(case, posterior.upper - posterior.lower, VARIABLE, SHOCK)
    for j, shock in enumerate(SHOCKS):
        is_reported = not np.isnan(widths[0, 0, j])
        if is_reported:
            by_name[f"posterior widths of {shock}"] = Reading(widths[..., j], BY_CHANCE)
    return by_name
