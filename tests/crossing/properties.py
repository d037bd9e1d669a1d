"""What must hold of every crossing.

Each function in `PROPERTIES` takes a `Case`, and fails by an assertion. None needs the right answer to be known: each
compares two outputs that must agree, or compares an output with what the model states. The steps of a property follow
it in this file.
"""

import re
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np

import svarid

from .features import SHOCKS, VARIABLES
from .outputs import OUTPUT_PROPERTIES, all_readings
from .readings import HORIZON, POLICY, REPS, future_of

RATE = VARIABLES.index("rate")
ZERO = 1e-7  # how far rounding may move a stated value
FAR = 150  # a horizon at which responses have settled
OTHER_UNITS = {"output": 100, "prices": 0.01, "rate": 4, "oil": 10, "policy_news": 1000, "mixed_news": 0.01}

# Each option with a value that is not its default: for `irf`, `fevd` and `forecast`, and then for `fit`.
BAND_OPTIONS = {
    "reps": REPS + 5,
    "seed": 1,
    "level": 0.5,
    "resampling": "wild",
    "block_length": 3,
    "interval": "sup-t",
    "bias_correction": True,
    "fixed_beta": True,
}
FIT_OPTIONS = {"standard_errors": "sandwich", "sigma": "dof", "method": "joint"}
OPTIONS_TRIED = 8  # of the bands' options in each crossing, chosen by its seed


def answers_do_not_depend_on_how_they_are_asked(case):
    """Every equivalent way of writing the case gives the same verdict, the same outputs and the same numbers."""
    expected_readings = all_readings(case)
    faults = []
    for way, rewritten in equivalent_cases(case).items():
        actual_readings = all_readings(rewritten)
        assert rewritten.result.verdict.status == case.result.verdict.status, way
        assert actual_readings.keys() == expected_readings.keys(), way
        for name, (expected, tolerance) in expected_readings.items():
            actual = actual_readings[name].values
            relative_change = np.nanmax(np.abs(actual - expected)) / np.nanmax(np.abs(expected))
            lacks_the_same_numbers = np.array_equal(np.isnan(actual), np.isnan(expected))
            if not (relative_change <= tolerance and lacks_the_same_numbers):
                faults.append(f"{way} moves {name} by {relative_change:.1e}")
    assert not faults, "; ".join(faults)


def equivalent_cases(case):
    """Return the cases that ask the same question in other ways, each under the name of what differs."""
    # Each shock moves with its variable, as the sign rule goes by position.
    reordered = case.but(variables=("rate", "output", "prices"), shocks=("policy", "supply", "demand"))
    ways = {"order": reordered, "units by formulas": case.but(units=OTHER_UNITS, uses_formulas=True)}
    if case.form.rank:
        ways["normalisation"] = case.but(normalised_on=("rate", "prices")[: case.form.rank])
    if case.alike_instruments:
        ways["basis of the instruments"] = case.but(mixes_instruments=True)
    if case.scheme.signs:
        ways["ratios in signs"] = case.but(has_ratio_signs=True)
    if case.scheme.blocks:
        ways["blocks"] = case.but(writing="blocks")
    if case.scheme.impacts:
        ways["pattern"] = case.but(writing="pattern")
    if not case.scheme.changing:  # a cell of C that changes is no cell of K
        ways["K"] = case.but(writing="K")
    return ways


def a_wider_model_fits_no_worse(case):
    """Lifting a restriction never lowers the log-likelihood, and the LR statistic is twice what it gains."""
    if case.result.is_set_identified or case.scheme.instruments:  # they have no likelihood to compare
        return
    for wide_case, narrow_case in _nested_pairs(case):
        wide = _maximum_likelihood_fit(wide_case)
        narrow = _maximum_likelihood_fit(narrow_case)
        gain = wide.log_likelihood - narrow.log_likelihood
        test = svarid.lr_test(wide, narrow)
        assert gain > -1e-6, f"the wider model fits worse, by {-gain:.2g}"
        assert abs(test.statistic - 2 * gain) < 1e-4, f"LR is {test.statistic}, but the likelihoods give {2 * gain}"


def _nested_pairs(case):
    """Return pairs (wider case, narrower case), of which one is `case` and the other has more or fewer restrictions."""
    scheme = case.scheme
    pairs = []
    if case.result.reduced_form_df:
        unrestricted_form = replace(case.form, lag_zeros=(), weakly_exogenous=(), opposite_in_beta=None)
        pairs.append((case.but(form=unrestricted_form), case))
    is_supply_identified = not np.isnan(case.result.impact[:, 0]).any()
    if is_supply_identified:
        with_another_zero = replace(scheme, impacts=scheme.impacts | {("rate", "supply"): 0})
        pairs.append((case, case.but(scheme=with_another_zero)))
    # Long-run zeros hold in each regime, and so they already keep the changing cell as it is.
    if scheme.changing and not scheme.long_run_zeros:
        pairs.append((case, case.but(scheme=replace(scheme, changing=()))))
    return pairs


def _maximum_likelihood_fit(case):
    """Return the case's fit. Long-run zeros tie the structure to the lags, so both are then estimated together."""
    if case.scheme.long_run_zeros:
        return svarid.fit(case.model, case.data, method="joint")
    return case.result


def what_was_stated_holds_in_every_number(case):
    """Each stated zero, sign, size and condition holds in the estimates and at both ends of every kind of band."""
    for bands, options in _kinds_of_band(case).items():
        for regime in case.scheme.regime_numbers:
            _assert_the_scheme_holds(case, bands, regime, options)
        _assert_a_scale_and_a_condition_hold(case, bands, options)
    _assert_the_form_holds(case)

    history = case.result.historical_decomposition()
    assert np.allclose(history.to_frame().sum(axis=1), history.data.ravel()), "the history doesn't add up"


def _kinds_of_band(case):
    """Return the kinds of band that the case's fit offers, each with the options that keep it quick."""
    if case.result.is_set_identified:
        return {"posterior": {"reps": 100}, "robust": {"reps": REPS}}
    return {"delta": {}, "bootstrap": {"reps": REPS}, "calibrated": {"reps": REPS}}


def _values_and_band(paths):
    """Return the values of `paths` and the two ends of their band, stacked on a new first axis."""
    return np.array([paths.values, paths.lower, paths.upper])


def _assert_the_scheme_holds(case, bands, regime, options):
    """Check the stated impacts, long-run zeros and signs in one regime's responses, and in their `bands`.

    The responses to a shock that isn't identified are nan, which passes the checks of impacts and of the long run.
    """
    scheme = case.scheme
    where = f"{bands} bands in regime {regime}"
    checks_long_run = bool(scheme.long_run_zeros) and bands != "robust"
    horizon = FAR if checks_long_run else HORIZON
    # A long-run effect is the limit of the responses in a VECM, and their sum in a stable VAR.
    cumulative = ["output"] if checks_long_run and not case.form.rank else False
    responses = _values_and_band(case.result.irf(horizon, bands, regime=regime, cumulative=cumulative, **options))

    def numbers_of(variable, shock, step):
        return responses[:, step, VARIABLES.index(variable), SHOCKS.index(shock)]

    for (variable, shock), value in scheme.impacts.items():
        if regime == 1 or value == 0:  # a size is that of the first regime's shock
            numbers = numbers_of(variable, shock, 0)
            assert not (np.abs(numbers - value) > ZERO).any(), f"impact[{variable}, {shock}], {where}: {numbers}"
    if checks_long_run:
        for variable, shock in scheme.long_run_zeros:
            numbers = numbers_of(variable, shock, FAR)
            assert not (np.abs(numbers) > 1e-4).any(), f"long_run[{variable}, {shock}], {where}: {numbers}"
    for (variable, shock, step), direction in scheme.signs.items():
        numbers = numbers_of(variable, shock, step)
        assert (direction * numbers > -ZERO).all(), f"response[{variable}, {shock}, {step}], {where}: {numbers}"


def _assert_a_scale_and_a_condition_hold(case, bands, options):
    """Check that the `bands` have no width at an impact that a scale fixes, or at a forecast that a condition fixes."""
    scaled = case.result.irf(0, bands, scale={"policy": ("rate", -0.25)}, **options)
    assert np.allclose(_values_and_band(scaled)[:, 0, RATE, POLICY], -0.25), f"the size of the shock, {bands} bands"
    if bands != "robust":  # a forecast has no robust bands
        forecast = case.result.forecast(2, bands, conditions={"rate": [None, 5]}, **future_of(case, 2), **options)
        assert np.allclose(_values_and_band(forecast)[:, 1, RATE], 5), f"the condition, {bands} bands"


def _assert_the_form_holds(case):
    """Check the restrictions on the lags, on α and on β. A stated zero must have a standard error of zero too."""
    result = case.result
    form = case.form
    first_lag_column = form.rank or 0  # a VECM's coefficients start with α
    for equation, variable, lag in form.lag_zeros:
        row = VARIABLES.index(equation)
        column = first_lag_column + len(VARIABLES) * (lag - 1) + VARIABLES.index(variable)
        for matrix in (result.reduced_form.coefficients, result.coefficients_se):
            assert matrix[row, column] == 0, f"lag[{equation}, {variable}, {lag}]"
    for variable in form.weakly_exogenous:
        row = VARIABLES.index(variable)
        assert not result.alpha[row].any(), "weak exogeneity"
        assert not result.alpha_se[row].any(), "weak exogeneity"
    if form.opposite_in_beta:
        rows = [VARIABLES.index(variable) for variable in form.opposite_in_beta]
        assert np.allclose(result.beta[rows].sum(axis=0), 0), "the tie in β"


def sentences_agree_with_the_json(case):
    """A saved folder's summary and the derivation say what its JSON says, and the folder gives the same fit again."""
    with tempfile.TemporaryDirectory() as folder, mock.patch("svarid.report.plots.canvas.pictures", _no_pictures):
        case.result.save(folder, 1, reps=REPS)
        saved = svarid.load_result(folder)
        record = saved.to_dict()
        summary = _on_one_line(Path(folder, "summary.txt").read_text(encoding="utf-8"))
        refitted = saved.refit()
    assert np.allclose(refitted.impact, case.result.impact, atol=1e-6, equal_nan=True), "the saved model is another"

    _assert_the_summary_agrees(case, summary, record)
    _assert_the_printed_tests_agree(summary, record)
    _assert_the_derivation_agrees(case, record["identification"])


def _no_pictures(draw, *kinds):
    """Stand in for the drawing of a figure, which is slow."""
    return None, [b"picture"] * len(kinds)


def _on_one_line(text):
    """Return the text with single spaces between its words, so that a phrase is found wherever the lines break."""
    return " ".join(str(text).split())


def _assert_the_summary_agrees(case, summary, record):
    """Check that the summary gives the verdict, the sample, the warnings and the unidentified shocks of the JSON."""
    status = record["identification"]["status"]
    assert status.replace("-", " ") in summary.lower().replace("-", " "), status
    assert f"{record['nobs']} observations" in summary
    assert f"Log-likelihood: {record['log_likelihood']:.3f}" in summary
    for warning in record["warnings"]:
        assert _on_one_line(warning) in summary, warning
    if case.form.lag_zeros:
        assert f"{len(case.form.lag_zeros)} stated zero" in summary

    impact_columns = zip(*record["impact"])
    unidentified = [shock for shock, column in zip(SHOCKS, impact_columns) if None in column]
    if unidentified and not case.result.is_set_identified:
        listed = "(, | and )".join(unidentified)
        assert re.search(f"Not identified, and so left out: {listed}", summary), unidentified

    first_stages = (record["relevance"] or {}).values()
    are_all_weak = bool(first_stages) and all(stage["weak"] for stage in first_stages)
    assert ("Weak instrument" in summary) == are_all_weak


def _assert_the_printed_tests_agree(summary, record):
    """Check that the summary prints a χ² test just where the JSON has one, and with the same numbers."""
    tests_by_pattern = {"over-identification": (record["joint_lr_stat"] or record["lr_stat"], record["lr_df"])}
    reduced_form_test = record["reduced_form_test"]
    if reduced_form_test:
        tests_by_pattern["restrictions on [^:]*"] = (reduced_form_test["statistic"], reduced_form_test["df"])
    for pattern, (statistic, df) in tests_by_pattern.items():
        printed = re.search(rf"test of (?:the )?{pattern}: χ²\((?P<df>\d+)\) = (?P<statistic>[\d.]+\d)", summary)
        assert bool(printed) == (statistic is not None), pattern
        if printed:
            assert int(printed["df"]) == df, printed[0]
            assert abs(float(printed["statistic"]) - statistic) < 0.006, printed[0]  # it is rounded to two decimals


def _assert_the_derivation_agrees(case, verdict):
    """Check that the derivation claims no more than `verdict`, the JSON's record of the identification."""
    derivation = _on_one_line(svarid.derive(case.result.model))
    if verdict["rado"] and not verdict["rado"]["holds"]:
        assert "Rado condition holds" not in derivation
    if verdict["status"] == "set-identified":
        assert "all are identified" not in derivation


def only_what_is_read_is_narrowed(case):
    """Showing one shock changes no number in the JSON, and no table of the summary has a row for another shock."""
    whole = case.result.to_dict(1, bands="none", shocks="all")
    *others, shock = [SHOCKS[j] for j in whole["shown_shocks"]]
    narrow = case.result.to_dict(1, bands="none", shocks=shock)
    assert narrow == whole | {"shown_shocks": [SHOCKS.index(shock)]}

    summary = case.result.summary(1, bands="none", shocks=shock)
    assert (f"Only {shock} is shown" in summary) == bool(others)
    dynamics = summary.split("\nDynamics\n")[1].split("\nDiagnostics\n")[0]
    assert [name for name in SHOCKS if re.search(rf"\b{name}\b", dynamics)] == [shock]
    assert ("other shocks" in dynamics) == bool(others), "the shares of the shocks left out"


def an_option_has_an_effect_or_is_refused(case):
    """No option is ignored in silence. All those of `fit` are tried, and a random few of those of the bands."""
    trials = list(product(("irf", "fevd", "forecast"), _kinds_of_band(case), BAND_OPTIONS))
    generator = np.random.default_rng(case.seed)
    for k in generator.choice(len(trials), OPTIONS_TRIED, replace=False):
        method, bands, name = trials[k]
        numbers_with = partial(_band_numbers, case, method, bands)
        assert _is_heeded(numbers_with, name, BAND_OPTIONS[name]), f"{method} with {bands} bands ignores {name}"

    for name, value in FIT_OPTIONS.items():
        is_always_on = name == "standard_errors" and case.result.sandwich
        if not is_always_on:
            assert _is_heeded(partial(_fit_numbers, case), name, value), f"fit ignores {name}"


def _band_numbers(case, method, bands, options):
    """Return the arrays that a result's `method` gives under these `options`: its values, and any band's lower end."""
    keywords = _kinds_of_band(case)[bands] | options
    if method == "forecast":
        keywords |= future_of(case, 2)
    output = getattr(case.result, method)(2, bands, **keywords)
    lower = 0 if output.lower is None else output.lower
    return [output.values, lower]


def _fit_numbers(case, options):
    """Return the arrays that the case's fit gives under these `options`: Σ, the impacts and any errors of those."""
    result = svarid.fit(case.model, case.data, **options) if options else case.result
    errors = 0 if result.is_set_identified else result.impact_se
    return [result.sigma, result.impact, errors]


def _is_heeded(numbers_with, name, value):
    """Tell whether the option `name=value` is refused by name, is said to have no effect, or changes a number.

    `numbers_with` takes a dict of options, and returns a list of arrays.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", svarid.SvaridWarning)
        try:
            with_option = numbers_with({name: value})
        except svarid.ModelError as error:
            return name in str(error) or str(value) in str(error)
    messages = [str(warning.message) for warning in caught]
    if any(name in message and "no effect" in message for message in messages):
        return True
    without_option = numbers_with({})
    return not all(np.allclose(new, old, rtol=1e-9, equal_nan=True) for new, old in zip(with_option, without_option))


PROPERTIES = (
    answers_do_not_depend_on_how_they_are_asked,
    a_wider_model_fits_no_worse,
    what_was_stated_holds_in_every_number,
    sentences_agree_with_the_json,
    only_what_is_read_is_narrowed,
    an_option_has_an_effect_or_is_refused,
    *OUTPUT_PROPERTIES,
)
