"""What must hold of every crossing. Each function takes a Case, and fails by an assertion."""

import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import svarid

from .features import SHOCKS, VARIABLES
from .readings import HORIZON, REPS, future_of, readings

ZERO = 1e-7
FAR = 150  # a horizon at which responses have settled
OTHER_UNITS = {"output": 100, "prices": 0.01, "rate": 4, "oil": 10, "policy_news": 1000, "mixed_news": 0.01}


def equivalent_cases(case):
    """The same question, asked in other ways. Each shock moves with its variable, as the sign rule goes by position."""
    order = (2, 0, 1)
    ways = {
        "order": case.but(variables=tuple(VARIABLES[i] for i in order), shocks=tuple(SHOCKS[i] for i in order)),
        "units": case.but(units=OTHER_UNITS),
    }
    if case.form.rank:
        ways["normalisation"] = case.but(normalised_on=("rate", "prices")[: case.form.rank])
    if case.alike_instruments:
        ways["basis of the instruments"] = case.but(mixes_instruments=True)
    if case.scheme.impacts:
        ways["pattern"] = case.but(writing="pattern")
    if not case.scheme.changing:  # a cell of C that changes is no cell of K
        ways["K"] = case.but(writing="K")
    return ways


def answers_do_not_depend_on_how_they_are_asked(case):
    expected, faults = readings(case), []
    for way, other in equivalent_cases(case).items():
        actual = readings(other)
        assert (other.result.verdict.status, actual.keys()) == (case.result.verdict.status, expected.keys()), way
        for name, (values, tolerance) in expected.items():
            gap = np.nanmax(np.abs(actual[name].values - values)) / np.nanmax(np.abs(values))
            if not (gap <= tolerance and np.array_equal(np.isnan(actual[name].values), np.isnan(values))):
                faults.append(f"{way} moves {name} by {gap:.1e}")
    assert not faults, "; ".join(faults)


def a_wider_model_fits_no_worse(case):
    if case.result.is_set_identified or case.scheme.instruments:  # they have no likelihood to compare
        return
    form, scheme = case.form, case.scheme
    pairs = []
    if case.result.reduced_form_df:
        pairs.append((case.but(form=replace(form, lag_zeros=(), weakly_exogenous=(), opposite_in_beta=None)), case))
    if not np.isnan(case.result.impact[:, 0]).any():
        pairs.append((case, case.but(scheme=replace(scheme, impacts=scheme.impacts | {("rate", "supply"): 0}))))
    if scheme.changing and not scheme.long_run_zeros:  # which hold in each regime, and so keep the cell as it is
        pairs.append((case, case.but(scheme=replace(scheme, changing=()))))
    for pair in pairs:
        wide, narrow = (
            svarid.fit(one.model, one.data, method="joint") if scheme.long_run_zeros else one.result for one in pair
        )
        gain, test = wide.log_likelihood - narrow.log_likelihood, svarid.lr_test(wide, narrow)
        assert gain > -1e-6, f"the wider model fits worse, by {-gain:.2g}"
        assert abs(test.statistic - 2 * gain) < 1e-4, f"LR is {test.statistic}, but the likelihoods give {2 * gain}"


def _kinds_of_band(case):
    """Each with its options."""
    if case.result.is_set_identified:
        return {"posterior": {"reps": 100}, "robust": {"reps": REPS}}
    return {"delta": {}, "bootstrap": {"reps": REPS}, "calibrated": {"reps": REPS}}


def _shown(paths):
    """(value or end of the band, horizon, variable, shock)."""
    return np.array([paths.values, paths.lower, paths.upper])


def what_was_stated_holds_in_every_number(case):
    result, scheme = case.result, case.scheme
    for bands, options in _kinds_of_band(case).items():
        for regime in (1, 2) if scheme.has_regimes else (1,):
            where = f"{bands} bands in regime {regime}"
            horizon = FAR if scheme.long_run_zeros and bands != "robust" else HORIZON
            is_summed = horizon == FAR and not case.form.rank
            cumulated = ["output"] if is_summed else False
            shown = _shown(result.irf(horizon, bands, regime=regime, cumulative=cumulated, **options))
            for (variable, shock), value in scheme.impacts.items():
                cells = shown[:, 0, VARIABLES.index(variable), SHOCKS.index(shock)]
                if regime == 1 or not value:  # a size is that of the first regime's shock
                    assert not (np.abs(cells - value) > ZERO).any(), f"impact[{variable}, {shock}], {where}: {cells}"
            for variable, shock in scheme.long_run_zeros if horizon == FAR else ():
                cells = shown[:, -1, VARIABLES.index(variable), SHOCKS.index(shock)]
                assert not (np.abs(cells) > 1e-4).any(), f"long_run[{variable}, {shock}], {where}: {cells}"
            for (variable, shock, step), direction in scheme.signs.items():
                cells = shown[:, step, VARIABLES.index(variable), SHOCKS.index(shock)]
                assert (direction * cells > -ZERO).all(), f"response[{variable}, {shock}, {step}], {where}: {cells}"

        scaled = _shown(result.irf(0, bands, scale={"policy": ("rate", -0.25)}, **options))
        assert np.allclose(scaled[:, 0, 2, 2], -0.25), f"the size of the shock, {bands} bands"
        if bands != "robust":
            forecast = result.forecast(2, bands, conditions={"rate": [None, 5]}, **future_of(case, 2), **options)
            assert np.allclose(_shown(forecast)[:, 1, 2], 5), f"the condition, {bands} bands"
    _the_reduced_form_holds(case)

    history = result.historical_decomposition()
    assert np.allclose(history.to_frame().sum(axis=1), history.data.ravel()), "the history doesn't add up"


def _the_reduced_form_holds(case):
    result, form = case.result, case.form
    for equation, variable, lag in form.lag_zeros:
        column = (form.rank or 0) + 3 * (lag - 1) + VARIABLES.index(variable)
        for matrix in (result.reduced_form.coefficients, result.coefficients_se):
            assert matrix[VARIABLES.index(equation), column] == 0, f"lag[{equation}, {variable}, {lag}]"
    for row in map(VARIABLES.index, form.weakly_exogenous):
        assert not (result.alpha[row].any() or result.alpha_se[row].any()), "weak exogeneity"
    if form.opposite_in_beta:
        assert np.allclose(result.beta[list(map(VARIABLES.index, form.opposite_in_beta))].sum(axis=0), 0), (
            "the tie in β"
        )


def sentences_agree_with_the_json(case):
    """In the summary, in the derivation, and in a folder that is saved, opened and fitted again."""
    with tempfile.TemporaryDirectory() as folder, mock.patch("svarid.report.plots.canvas.pictures", _no_pictures):
        case.result.save(folder, 1)
        saved = svarid.load_result(folder)
        record, text = saved.to_dict(), " ".join(Path(folder, "summary.txt").read_text(encoding="utf-8").split())
        again = saved.refit()
    assert np.allclose(again.impact, case.result.impact, atol=1e-6, equal_nan=True), "the saved model is another"

    verdict = record["identification"]
    assert verdict["status"].replace("-", " ") in text.lower().replace("-", " "), verdict["status"]
    assert f"{record['nobs']} observations" in text and f"Log-likelihood: {record['log_likelihood']:.3f}" in text
    for warning in record["warnings"]:
        assert " ".join(warning.split()) in text, warning

    tests = {"over-identification": (record["joint_lr_stat"] or record["lr_stat"], record["lr_df"])}
    if reduced := record["reduced_form_test"]:
        tests["restrictions on [^:]*"] = (reduced["statistic"], reduced["df"])
    for name, (statistic, df) in tests.items():
        printed = re.search(rf"test of (?:the )?{name}: χ²\((\d+)\) = ([\d.]+\d)", text)
        assert bool(printed) == (statistic is not None), name
        assert not printed or (int(printed[1]) == df and abs(float(printed[2]) - statistic) < 0.006), printed[0]
    if case.form.lag_zeros:
        assert f"{len(case.form.lag_zeros)} stated zero" in text
    lost = [name for name, column in zip(SHOCKS, zip(*record["impact"])) if None in column]
    if lost and not case.result.is_set_identified:
        assert re.search(f"Not identified, and so left out: {'(, | and )'.join(lost)}", text), lost
    weak = [stage["weak"] for stage in (record["relevance"] or {}).values()]
    assert ("Weak instrument" in text) == (bool(weak) and all(weak))

    proof = " ".join(str(svarid.derive(case.result.model)).split())
    if verdict["rado"]:
        assert verdict["rado"]["holds"] or "Rado condition holds" not in proof
    assert verdict["status"] != "set-identified" or "all are identified" not in proof


def _no_pictures(draw, *kinds):
    return None, [b"picture"] * len(kinds)


# For `irf`, `fevd` and `forecast`, under each kind of band; and for `fit`.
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
OPTIONS_TRIED = 8  # in each crossing, chosen by its seed


def _has_effect_or_is_refused(call, name, value):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", svarid.SvaridWarning)
        try:
            changed = call({name: value})
        except svarid.ModelError as error:
            return name in str(error) or str(value) in str(error)
    if any(name in str(warning.message) and "no effect" in str(warning.message) for warning in caught):
        return True
    return not all(np.allclose(new, old, rtol=1e-9, equal_nan=True) for new, old in zip(changed, call({})))


def an_option_has_an_effect_or_is_refused(case):
    result, generator = case.result, np.random.default_rng(case.seed)
    kinds = _kinds_of_band(case)
    trials = [
        (method, bands, name) for method in ("irf", "fevd", "forecast") for bands in kinds for name in BAND_OPTIONS
    ]
    for k in generator.choice(len(trials), OPTIONS_TRIED, replace=False):
        method, bands, name = trials[k]

        def band(options, method=method, bands=bands):
            future = future_of(case, 2) if method == "forecast" else {}
            output = getattr(result, method)(2, bands, **future, **kinds[bands] | options)
            return [output.values, 0 if output.lower is None else output.lower]

        assert _has_effect_or_is_refused(band, name, BAND_OPTIONS[name]), f"{method} with {bands} bands ignores {name}"

    def estimates(options):
        fit = svarid.fit(case.model, case.data, **options) if options else result
        return [fit.sigma, fit.impact, 0 if fit.is_set_identified else fit.impact_se]

    for name, value in FIT_OPTIONS.items():
        is_always_on = name == "standard_errors" and result.sandwich
        assert is_always_on or _has_effect_or_is_refused(estimates, name, value), f"fit ignores {name}"


PROPERTIES = (
    answers_do_not_depend_on_how_they_are_asked,
    a_wider_model_fits_no_worse,
    what_was_stated_holds_in_every_number,
    sentences_agree_with_the_json,
    an_option_has_an_effect_or_is_refused,
)
