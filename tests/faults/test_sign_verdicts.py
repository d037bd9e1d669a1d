"""What is said of models with signs before any data: the verdict, its words, and the budget of its searches.

Some tests also fit such a model to a covariance matrix, to see that the identified set is what the verdict promised.
The random patterns and their witnesses come from benchmarks/sign_patterns.py.
"""

import re
import time
from itertools import permutations

import numpy as np
import pytest

import sign_patterns
import svarid
from svarid import EstimationError, Model, ModelError
from svarid.identify.algebra.fields import Field
from svarid.identify.assumptions.signs.sets import admissible_rotations
from svarid.identify.local.generic import generic_point
from svarid.identify.local.jacobian import judge_at
from svarid.identify.local.shortcuts.few_zeros import has_few_zeros, judge_by_rotations
from witnesses import SHARED, assert_close, growth, needs_shared, run

NAMES = {"variables": ["x", "pi", "i"], "shocks": ["d", "s", "m"]}
FOUR_SERIES = growth("realgdp", "realcons", "realinv", "realdpi")


def on_one_line(text):
    """Return the text with single spaces between its words, so that a phrase is found wherever the lines break."""
    return " ".join(str(text).split())


@pytest.mark.parametrize("pattern", ["* 0 0; * * -; * * +", "* 0 0 0; * * 0 0; * * * -; * * * +"])
def test_a_foreign_block_leaves_the_arc_of_the_domestic_block(pattern):
    """The last shock's impacts lie on an ellipse. The witness is a fine grid on the arc of it that meets the signs."""
    n = pattern.count(";") + 1
    sigma = FOUR_SERIES.cov().to_numpy()[:n, :n]
    result = svarid.fit(Model(C=pattern), covariance=sigma, nobs=200)
    assert result.verdict.status == "set-identified"
    assert result.verdict.warnings == []

    cholesky = np.linalg.cholesky(sigma)
    angles = np.linspace(0, 2 * np.pi, 200_000)
    ellipse = cholesky[:, -2:] @ [np.cos(angles), np.sin(angles)]
    arc = ellipse[:, (ellipse[-2] < 0) & (ellipse[-1] > 0)]
    bounds = result.identified_set(0)
    assert bounds.exact
    assert_close([bounds.lower[0, :, -1], bounds.upper[0, :, -1]], [arc.min(axis=1), arc.max(axis=1)], 1e-4)
    assert_close(result.impact[:, : n - 2], cholesky[:, : n - 2], 1e-9)


def test_zeros_that_are_stated_twice_over_count_once():
    """If only d moves x on impact, then d is the residual of x. So the zeros in the inverse add nothing."""
    sigma = FOUR_SERIES.cov().to_numpy()[:3, :3]

    def bounds_under(*restrictions):
        model = Model(**NAMES, signs=["impact[pi, m] < 0", "impact[i, m] > 0"], restrictions=list(restrictions))
        return svarid.fit(model, covariance=sigma, nobs=200).identified_set(0)

    once = bounds_under("impact[x, s:m] = 0")
    twice = bounds_under("impact[x, s:m] = 0", "inverse[d, pi:i] = 0")
    assert_close([twice.lower, twice.upper], [once.lower, once.upper], 1e-8)


@pytest.mark.parametrize("kind", sign_patterns.KINDS)
def test_random_patterns_get_the_right_verdict_and_their_sets_hold_the_truth(kind):
    """Every verdict is checked. Fits are slow, so only the first two set-identified models are fitted."""
    generator = np.random.default_rng(26)
    fit_count = 0
    for _ in range(15):
        case = sign_patterns.random_case(kind, generator)
        verdict = svarid.check(Model(C=case.pattern))
        assert sign_patterns.verdict_is_right(case, verdict), case.pattern
        if verdict.status == "set-identified" and fit_count < 2:
            result = sign_patterns.fitted(case)
            fit_count += 1
            assert sign_patterns.distance_from_the_set(case, result) < 1e-6, case.pattern
            assert sign_patterns.draws_are_admissible(case, result), case.pattern
    assert fit_count == 2


def test_zeros_that_no_order_of_the_shocks_can_meet_are_drawn():
    impact = np.array([[0, 1, 0.5, -0.8], [0.9, 0, -0.6, 0.4], [-0.5, 0.7, 0, 1.1], [0.6, 0.4, 1.2, 0]])
    is_signed = (impact != 0) & [True, False, False, False]  # the first shock's impacts
    case = sign_patterns.Case(impact, is_signed)
    result = sign_patterns.fitted(case)
    assert sign_patterns.verdict_is_right(case, result.verdict)
    assert sign_patterns.draws_are_admissible(case, result)
    assert sign_patterns.distance_from_the_set(case, result) == 0
    assert not result.identified_set(0).exact
    assert "one shock after another" in result.conventions["errors"]


def test_zeros_with_no_real_solution_are_blamed_in_place_of_the_signs(monkeypatch):
    monkeypatch.setattr("svarid.numeric.assumptions.signs.posterior._LONGEST_PILOT", 1)
    # Giannini's first example has no real K where all correlations are −0.4. Two free shocks are added to it.
    sigma = np.eye(5)
    sigma[:3, :3] = 1.4 * np.eye(3) - 0.4
    model = Model(K="* 0 * 0 0; * * 0 0 0; 0 * * 0 0; * * * * *; * * * * *", signs=["impact[4:5, 5] > 0"])
    with pytest.raises(EstimationError, match="no real structure was found that meets the zeros"):
        svarid.fit(model, covariance=sigma, nobs=100)


def test_testable_zeros_are_imposed_on_the_set_and_tested():
    """The zeros make the first two residuals uncorrelated, and the LR statistic of that is −T·log(1 − ρ²)."""
    sigma = FOUR_SERIES.cov().to_numpy()
    nobs = 500
    result = svarid.fit(Model(C="* 0 0 0; 0 * 0 0; * * * -; * * * +"), covariance=sigma, nobs=nobs)
    correlation = sigma[0, 1] / np.sqrt(sigma[0, 0] * sigma[1, 1])
    assert result.verdict.status == "set-identified"
    assert "1 testable restriction" in on_one_line(result.summary())
    assert result.lr_df == 1
    assert result.lr_stat == pytest.approx(-nobs * np.log(1 - correlation**2))

    # The restriction is on the first two variables alone, so the other block is what it is without it.
    free = svarid.fit(Model(C="* 0 0 0; * * 0 0; * * * -; * * * +"), covariance=sigma, nobs=nobs)
    assert_close(result.identified_set(0).upper[..., 3], free.identified_set(0).upper[..., 3], 1e-6)

    # Every draw meets the two zeros, and a standard deviation σ has its usual error of σ/√(2T).
    impacts = result.scheme.draws.impact
    assert np.abs(impacts[:, [0, 1], [1, 0]]).max() < 1e-9
    assert impacts[:, 1, 1].std() == pytest.approx(np.sqrt(sigma[1, 1] / (2 * nobs)), rel=0.1)


@pytest.mark.parametrize("pattern", ["+ -; + +", "+ + +; + - *; 0 + -", "+ + 0; - + 0; 0 0 +", "+ 0; + +"])
def test_the_text_and_the_json_agree_on_the_rado_condition(pattern):
    verdict = svarid.check(Model(C=pattern))
    holds = verdict.to_dict()["rado"]["holds"]
    sentence_if = {True: "Rado condition holds", False: "Rado condition fails"}
    assert verdict.rado["holds"] == (verdict.deficiency == 0)  # for these patterns it is sufficient
    assert sentence_if[holds] in on_one_line(verdict)
    for text in (verdict, verdict._repr_html_(), svarid.derive(verdict.model)):
        assert sentence_if[not holds] not in on_one_line(text)


def test_the_derivation_says_that_bounded_targets_are_not_identified():
    model = Model(**NAMES, restrictions=["impact[x, m] = 0"], signs=["impact[i, m] > 0", "impact[pi, m] < 0"])
    text = on_one_line(svarid.derive(model))
    assert "dimension 1, so the equalities don't identify m. The signs only bound it." in text
    assert "all are identified" not in text
    assert "Signs: C[1,1] > 0; C[2,1] < 0." in on_one_line(svarid.derive(Model(C="+ *; - *")))


@pytest.mark.parametrize("letter", ["C", "K", "B", "A"])
def test_signs_are_reported_in_the_users_own_letter(letter):
    cells = ["1,1", "2,1", "1,2", "2,2", "1,1"]  # the first is stated twice
    model = Model(**{letter: "* * *; * * *; * * *"}, signs=[f"{letter}[{cell}] > 0" for cell in cells])
    assert svarid.check(model).set["redundant"] == [f"{letter}[1,1] > 0"]
    printed_letters = re.findall(r"(\w+)\[", str(svarid.check(model)))
    assert set(printed_letters) == {letter}
    with pytest.raises(ModelError, match=rf"{letter}\[1,1\] > 0; {letter}\[1,1\] < 0"):
        svarid.check(model.replace(signs=[f"{letter}[1,1] > 0", f"{letter}[1,1] < 0"]))


@pytest.mark.parametrize("settings", [{"lags": 3}, {"lags": "aic"}, {"lags": 3, "rank": 1}])
def test_the_count_of_stated_lag_zeros_is_that_of_their_test(settings):
    lines = ["lag[1, 2:3, :] = 0", "lag[1, 2, 1] = 0", "lag[2, 3, 1] = 0"]
    data = growth()
    if "rank" in settings:
        data = data.cumsum()
    result = svarid.fit(Model(variables=list(data), C="cholesky", restrictions=lines), data, **settings)
    assert f" {result.reduced_form_test.df} stated zeros on the lags" in on_one_line(result.summary(None))


@needs_shared
def test_jarocinski_and_karadi_state_168_zeros():
    """Their two surprises depend on none of the 12 lags of the 7 variables."""
    model = svarid.load(SHARED / "shelf" / "jarocinski_karadi2020.toml")
    assert svarid.check(model).to_dict()["lag_zeros"]["stated"] == 2 * 7 * 12


def timed_record(**keys):
    """Return the verdict of the model with these keys as a dict, and check that it comes quickly."""
    started = time.process_time()
    record = svarid.check(Model(**keys)).to_dict()
    assert time.process_time() - started < 10  # a search with no budget or short cut takes minutes
    return record


def test_long_ranges_of_running_sums_are_searched_to_the_end():
    record = timed_record(**NAMES, signs=["cumulative[x, d, 0:200] > 0", "response[x, d, 200] > 0"])
    assert record["set"]["redundant"] == ["cumulative[x, d, 200] > 0"]
    assert record["set"]["unfinished"] == []


def test_a_search_that_runs_out_says_so_and_thorough_finishes_it(monkeypatch):
    monkeypatch.setattr("svarid.identify.assumptions.signs.searches.USUAL_BUDGET", 2000)
    model = Model(**NAMES, signs=[f"impact[x, d] > {k}*impact[pi, d]" for k in range(40)])
    hurried = svarid.check(model)
    thorough = svarid.check(model, thorough=True)
    assert hurried.set["unfinished"] == ["redundant"]
    assert "budget ran out" in on_one_line(hurried)
    assert thorough.set["unfinished"] == []
    assert len(thorough.set["redundant"]) == 38  # all but the two outermost
    assert set(hurried.set["redundant"]) < set(thorough.set["redundant"])


def test_a_hundred_free_variables_with_two_thousand_signs_are_answered():
    record = timed_record(variables=[f"v{k}" for k in range(100)], signs=["impact[:, 1:20] > 0"])
    assert record["status"] == "set-identified"
    assert record["rank"] == 100 * 101 // 2
    assert set(record["set"]["dimension"].values()) == {99}


def test_the_number_of_signs_has_a_limit():
    flags = [f"--sign=cumulative[:, :, 0:200] > {k}" for k in range(6)]
    printed = run("check", "--C", "* * *; * * *; * * *", *flags)
    assert printed.exit_code == 2
    assert "limit of 10,000 inequalities" in on_one_line(printed.stderr)


@pytest.mark.parametrize(
    ("letter", "keys"),
    [
        ("C", {}),
        ("K", {}),
        ("C", {"restrictions": ["long_run[2:3, 4] = 0", "response[5, 9, 1] = 0"]}),
        ("C", {"instruments": {"z": [4, 5]}}),
        ("K", {"instruments": {"z": [4]}, "restrictions": ["multipliers[2, 3] = 0"]}),
    ],
)
def test_the_shortcut_for_few_zeros_gives_the_verdict_of_the_jacobian(letter, keys):
    is_zero = np.random.default_rng(0).random((13, 13)) < 0.08
    cells = np.where(is_zero, "0", "*")
    cells[0, 1:] = "0"
    np.fill_diagonal(cells, "*")
    structure = Model(**{letter: cells.tolist()}, targets=[1, 4, 9], **keys).structure
    point = generic_point(structure, Field())
    assert has_few_zeros(structure)
    assert judge_by_rotations(point) == judge_at(point, generic=True)


def test_an_order_of_the_shocks_is_found_whenever_there_is_one():
    """The witness tries every permutation, for one in which the zeros can be met one shock after another."""
    generator = np.random.default_rng(1)
    outcomes = set()
    for _ in range(40):
        case = sign_patterns.random_case("scattered", generator)
        rotations = admissible_rotations(Model(C=case.pattern).structure)
        all_orders = permutations(range(len(case.impact)))
        exists = any(rotations.is_sequential(order) for order in all_orders)
        assert exists == (rotations.sequential_order() is not None), case.pattern
        outcomes.add(exists)
    assert outcomes == {True, False}
