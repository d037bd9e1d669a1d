"""What a verdict or a summary says is true, and no more than was proved."""

import numpy as np
import pytest
import sympy

import svarid
from svarid import Model
from svarid.casebook import case
from witnesses import ROOT, assert_close, growth, run


def said(subject):
    return " ".join(str(subject).split())


def test_a_double_root_is_not_called_unidentified():
    a, b, c = sympy.symbols("a b c", real=True)
    assert sympy.solve([a**2 + 1 - 1, a * b + c - 1, b**2 + c**2 - 2]) == [{a: 0, b: x, c: 1} for x in (-1, 1)]
    verdict = svarid.check(Model(C="a 1; b c"), {"a": 0, "b": 1, "c": 1})
    assert (verdict.status, verdict.regular) == ("not-identified", False)
    assert "rank condition fails at this point" in said(verdict) and "Not identified" not in said(verdict)


def test_a_short_rank_at_a_regular_point_does_prove_it():
    assert said(svarid.check(Model(C="a d; b c"), dict(a=1, b=2, c=3, d=4))).startswith("Not identified at this point")


def test_a_restriction_on_the_lags_is_called_one():
    model = Model(C="* 0; * *", long_run="* 0; * *")
    assert (np.linalg.inv(np.eye(2) - [[0.5, 0], [0.2, 0.4]]) @ np.tri(2))[0, 1] == 0
    verdict = svarid.check(model)
    assert (verdict.status, verdict.drops) == ("singular", ["C[1,2] = 0", "long_run[1,2] = 0"])
    assert "restrict the lags" in said(verdict) and "no admissible" not in said(verdict)
    assert "restrict the lags" not in said(svarid.check(Model(C="* *; * *", long_run="0 0; * *")))


def test_a_tie_between_peaks_is_listed_though_the_model_is_unique_almost_everywhere():
    model = Model(C="* * 0 0; * * 0 0; * 0 * 0; 0 * * *")
    with pytest.warns(svarid.SvaridWarning, match="Several structures"):
        result = svarid.fit(model, covariance=0.7 + 0.3 * np.eye(4), nobs=100)
    assert result.verdict.global_["verdict"] == "unique" and "are an exception" in said(result)
    assert_close([own.lr_stat for own in result.equivalent()], [85.9132] * 2, 1e-6)


def test_structures_that_differ_in_the_order_of_the_shocks_are_said_to():
    verdict = svarid.check(case("bl-bivariate-ab").model)
    first, second = (np.array(own["impact"]) for own in verdict.global_["witness"]["structures"])
    assert_close(np.abs(first), np.abs(second[:, ::-1]))
    assert "only in the order" in said(verdict) and "different responses" not in said(verdict)
    result = svarid.fit(verdict.model, covariance=first @ first.T, nobs=100, select=0)
    assert result.equivalent().only_order and "different responses" not in said(result)
    assert "different responses" in said(svarid.check(case("giannini-1").model))


def test_a_tie_too_many_is_offered_to_be_dropped():
    verdict = svarid.check(case("giannini-2b").model)
    assert len(verdict.drops) == 2 and "Redundant" not in said(verdict) and "Dropping any one" in said(verdict)
    assert all(svarid.check(Model(K="* *; * *").restrict(line)) for line in verdict.drops)


def test_shares_beside_cumulated_responses_are_labelled():
    arguments = ("run", ROOT / "examples" / "demand.toml", "--horizon", 2)
    assert "not cumulated" in said(run(*arguments, "--cumulative").output)
    assert "not cumulated" not in said(run(*arguments).output)


def test_the_count_of_parameters_is_that_of_the_table():
    result = svarid.fit(ROOT / "examples" / "supply-and-demand.toml")
    assert f"{len(result.to_frame())} parameters, less 1 further restriction, for 3" in said(result)


def test_a_flip_of_a_cell_with_a_constant_is_found():
    data = growth("realgdp", "realcons")
    expected = svarid.fit(Model(C="* 0; * *"), data, lags=1)
    for pattern in ("1-a 0; b 1-c", "a+b 0; b c-a+3"):
        result = svarid.fit(Model(C=pattern), data, lags=1, start=[3, -5, 3])
        assert_close(result.impact, expected.impact)
        assert result.conventions["signs"] == expected.conventions["signs"]
        assert_close(result.bootstrap(0, reps=20).impact.lower, expected.bootstrap(0, reps=20).impact.lower)
    assert "fix" not in svarid.fit(Model(C="1-a 0; a*b 1-c"), data, lags=1).conventions["signs"]


@pytest.mark.parametrize("pattern", ["a*b 0; c d", "a+b 0; c d"])
def test_a_zero_counts_though_another_cell_hides_a_parameter(pattern):
    assert svarid.check(Model(C=pattern)).order == {"holds": True, "given": 1, "needed": 1, "moments": 3}
