"""What a verdict or a summary says is true, and no more than was proved."""

import numpy as np
import pytest
import sympy

import svarid
from svarid import Model
from svarid.casebook import case
from witnesses import ROOT, assert_close, growth, run


def text_of(subject):
    """Return what `subject` prints as one line, so that a phrase is found wherever the text was wrapped."""
    return " ".join(str(subject).split())


def test_a_double_root_is_not_called_unidentified():
    """The Jacobian loses rank at this point, yet sympy finds that CC′ = Σ has only two solutions, both isolated."""
    a, b, c = sympy.symbols("a b c", real=True)
    # The cells of CC′ − Σ, for C = [a 1; b c] and Σ = [1 1; 1 2].
    equations = [a**2 + 1 - 1, a * b + c - 1, b**2 + c**2 - 2]
    assert sympy.solve(equations) == [{a: 0, b: -1, c: 1}, {a: 0, b: 1, c: 1}]

    verdict = svarid.check(Model(C="a 1; b c"), {"a": 0, "b": 1, "c": 1})
    assert verdict.status == "not-identified"
    assert verdict.regular is False
    assert "rank condition fails at this point" in text_of(verdict)
    assert "Not identified" not in text_of(verdict)


def test_a_short_rank_at_a_regular_point_does_prove_it():
    verdict = svarid.check(Model(C="a d; b c"), {"a": 1, "b": 2, "c": 3, "d": 4})
    assert text_of(verdict).startswith("Not identified at this point")


def test_a_restriction_on_the_lags_is_called_one():
    """A zero in the same cell on impact and in the long run can hold, but only for special lag coefficients."""
    special_slopes = np.array([[0.5, 0], [0.2, 0.4]])
    impact = np.tri(2)
    long_run = np.linalg.inv(np.eye(2) - special_slopes) @ impact
    assert long_run[0, 1] == 0

    verdict = svarid.check(Model(C="* 0; * *", long_run="* 0; * *"))
    assert verdict.status == "singular"
    assert verdict.drops == ["C[1,2] = 0", "long_run[1,2] = 0"]
    assert "restrict the lags" in text_of(verdict)
    assert "no admissible" not in text_of(verdict)

    # A whole row of zeros in the long run is singular whatever the lags are.
    impossible = svarid.check(Model(C="* *; * *", long_run="0 0; * *"))
    assert "restrict the lags" not in text_of(impossible)


def test_a_tie_between_peaks_is_listed_though_the_model_is_unique_almost_everywhere():
    model = Model(C="* * 0 0; * * 0 0; * 0 * 0; 0 * * *")
    equal_correlations = 0.7 + 0.3 * np.eye(4)
    with pytest.warns(svarid.SvaridWarning, match="Several structures"):
        result = svarid.fit(model, covariance=equal_correlations, nobs=100)
    assert result.verdict.global_["verdict"] == "unique"
    assert "are an exception" in text_of(result)
    assert_close([peak.lr_stat for peak in result.equivalent()], [85.9132, 85.9132], 1e-6)


def test_structures_that_differ_in_the_order_of_the_shocks_are_said_to():
    verdict = svarid.check(case("bl-bivariate-ab").model)
    first, second = verdict.global_["witness"]["structures"]
    first_impact = np.array(first["impact"])
    second_impact = np.array(second["impact"])
    assert_close(np.abs(first_impact), np.abs(second_impact[:, ::-1]))
    assert "only in the order" in text_of(verdict)
    assert "different responses" not in text_of(verdict)

    result = svarid.fit(verdict.model, covariance=first_impact @ first_impact.T, nobs=100, select=0)
    assert result.equivalent().only_order
    assert "different responses" not in text_of(result)

    # The two structures of this model do differ by more than the order.
    assert "different responses" in text_of(svarid.check(case("giannini-1").model))


def test_a_tie_too_many_is_offered_to_be_dropped():
    verdict = svarid.check(case("giannini-2b").model)
    assert len(verdict.drops) == 2
    assert "Redundant" not in text_of(verdict)
    assert "Dropping any one" in text_of(verdict)
    # To drop one of the two is to keep the other, and either alone identifies the model.
    for restriction in verdict.drops:
        assert svarid.check(Model(K="* *; * *").restrict(restriction))


def test_shares_beside_cumulated_responses_are_labelled():
    command = ("run", ROOT / "examples" / "demand.toml", "--horizon", 2, "--bands", "delta")
    assert "not cumulated" in text_of(run(*command, "--cumulative").output)
    assert "not cumulated" not in text_of(run(*command).output)


def test_the_count_of_parameters_is_that_of_the_table():
    result = svarid.fit(ROOT / "examples" / "supply-and-demand.toml")
    rows_in_table = len(result.to_frame())
    assert f"{rows_in_table} parameters, less 1 further restriction, for 3" in text_of(result)


def test_a_flip_of_a_cell_with_a_constant_is_found():
    """Both patterns are the recursive model in other parameters, started where the first cell is negative.

    No parameter's change of sign reverses a shock, yet the shocks must end with the signs of the plain pattern.
    """
    data = growth("realgdp", "realcons")
    expected = svarid.fit(Model(C="* 0; * *"), data, lags=1)
    for pattern in ("1-a 0; b 1-c", "a+b 0; b c-a+3"):
        result = svarid.fit(Model(C=pattern), data, lags=1, start=[3, -5, 3])
        assert_close(result.impact, expected.impact)
        assert result.conventions["signs"] == expected.conventions["signs"]
        assert_close(result.bootstrap(0, reps=20).impact.lower, expected.bootstrap(0, reps=20).impact.lower)

    # Nor may a product of parameters make the summary claim that the restrictions fix a sign.
    with_product = svarid.fit(Model(C="1-a 0; a*b 1-c"), data, lags=1)
    assert "fix" not in with_product.conventions["signs"]


@pytest.mark.parametrize("pattern", ["a*b 0; c d", "a+b 0; c d"])
def test_a_zero_counts_though_another_cell_hides_a_parameter(pattern):
    order_condition = svarid.check(Model(C=pattern)).order
    assert order_condition == {"holds": True, "given": 1, "needed": 1, "moments": 3}
