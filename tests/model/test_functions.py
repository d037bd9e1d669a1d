"""The language of functions: what a text is read into, the table [functions], and the errors."""

import pickle
import re
from fractions import Fraction

import pytest

import svarid
from svarid.explorer.renaming import renamed_keys
from svarid.model.functions.members import members_at
from svarid.model.functions.reading import parse_function, parse_statement
from svarid.model.functions.tree import Horizon, Number, Operation, Parameter, written

FISCAL = svarid.Model(
    variables=["gov", "gdp"],
    shocks=["spending", "other"],
    A="1 0; a 1",
    B="s 0; 0 t",
    lags=2,
    known={"ratio": 5.1},
    functions={
        "gain": "multiplier - 1",
        "multiplier": "ratio * cumulative[gdp, spending, h] / cumulative[gov, spending, h]",
    },
)


def test_a_named_function_may_use_a_known_constant_and_a_later_function():
    gain = parse_function("gain", FISCAL)
    assert written(gain.tree) == "5.1 * cumulative[gdp, spending, h] / cumulative[gov, spending, h] - 1"
    assert (gain.name, gain.uses_horizon, gain.shocks) == ("gain", True, (0,))
    assert pickle.loads(pickle.dumps(gain)) == gain


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("response[gdp, spending, h + 1]", "response[2, 1, 1+h]"),
        ("sum(share[gdp, :, 4])", "SUM(share('gdp', spending:e_other, 4))"),
        ("−impact[GDP, spending] × 2", "-P[2,1] * 2"),
    ],
)
def test_ways_of_writing_one_function(text, same):
    assert parse_function(text, FISCAL).tree == parse_function(same, FISCAL).tree


@pytest.mark.parametrize("text", ["a - (s - t)", "a / (s * t)", "(-a)^2 - -a^2", "(a^2)^0.5", "(-2)^h", "-(a + s) * t"])
def test_a_tree_is_written_with_the_brackets_that_it_needs(text):
    assert written(parse_function(text, FISCAL).tree) == text


def test_ranges_run_in_step_and_a_response_before_its_shock_is_zero():
    function = parse_function("sum(response[gdp, spending, 0:h] * response[gov, spending, 1:h + 1])", FISCAL)
    (total,) = members_at(function.tree, h=2, lag_count=2)
    horizons = [(term.left.span.first.offset, term.right.span.first.offset) for term in total.arguments]
    assert horizons == [(0, 1), (1, 2), (2, 3)]
    assert function.reach(2) == 3
    assert members_at(parse_function("response[1, 1, h - 1]", FISCAL).tree, 0, 2) == [Number(Fraction(0))]


@pytest.mark.parametrize(
    ("text", "first"),
    [("share[1, 1, h]", 1), ("share[1, 1, h + 1]", 0), ("max(response[1, 1, 4:h])", 4), ("sum(response[1,1,4:h])", 0)],
)
def test_the_first_horizon_with_a_value(text, first):
    assert parse_function(text, FISCAL).first_horizon == first


def test_a_parameter_called_h_is_still_the_horizon_in_an_index():
    model = svarid.Model(C="h 0; * *")
    assert parse_function("h", model).tree == Parameter("h", 0)
    assert parse_function("h * response[1, 1, h]", model).uses_horizon
    assert parse_function("h", FISCAL).tree == Horizon()


def test_a_parameter_that_a_restriction_removes_becomes_its_solution():
    model = svarid.Model(C="a 0; b c", restrictions=["a * b = 1"])
    (free,) = set(model.parameters) - {"c"}
    (solved,) = {"a", "b"} - {free}
    assert parse_function(solved, model).tree == Operation("/", Number(Fraction(1)), Parameter(free, 0))


def test_a_parameter_of_beta_or_of_the_long_run_is_read_from_its_cell():
    model = svarid.Model(C="* *; * *", long_run="2*g 0; * 0", beta="1; -b")
    assert written(parse_function("b", model).tree) == "-1 * beta[2, 1]"
    assert written(parse_function("g", model).tree) == "0.5 * long_run[1, 1]"


def test_a_statement_has_a_condition_for_each_link():
    statement = parse_statement("0 < response[gdp, spending, 0:4] <= 1 and multiplier > 1", FISCAL)
    assert [condition.is_strict for condition in statement.conditions] == [True, False, True]
    assert written(statement.conditions[1].excess.tree) == "1 - response[gdp, spending, 0:4]"
    assert statement.uses_horizon


@pytest.mark.parametrize(
    ("text", "message"),
    [("a", "needs < or >"), ("a = 1", "needs < or >"), ("a > 0 or s > 0", "only `and`"), ("a > 0 and", "lacks a")],
)
def test_a_bad_statement_is_refused(text, message):
    with pytest.raises(svarid.ModelError, match=f"statement .*{message}"):
        parse_statement(text, FISCAL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("response[gpd, spending, h]", "no variable 'gpd'. Did you mean 'gdp'?"),
        ("gdp", "Name a cell, as in response[gdp, spending, h]"),
        ("response[gdp, spending, 0:4]", "Put the range inside min"),
        ("response[gdp, spending, 2*h]", "'2*h' is not a horizon"),
        ("response[gdp, spending, h", "is not closed"),
        ("share[gdp, spending, 0]", "counts steps from 1"),
        ("impact[3, 1]", "the model has 2 variables"),
        ("lag[1, 1, 3]", "the model has 2 lags"),
        ("alpha[1, 1]", "belongs to a VECM"),
        ("sum(response[1, 1, 0:4] * response[1, 1, 0:h])", "different lengths"),
        ("sum(max(response[1, 1, 0:4], 0))", "sum(x + abs(x)) / 2"),
        ("log(a)", "Choose from: min, max, sum, abs"),
        ("a^s", "only numbers and h"),
        ("a < 0", "give it to `probability`"),
        ("1 + peak", "defined by itself (peak → peak)"),
        ("+".join("a" * 200), "limit of 100 operations"),
        (4, "must be text in quotes"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_an_error_names_the_function_and_the_remedy(text, message):
    with pytest.raises(svarid.ModelError, match=rf"^\[functions\] peak.*{re.escape(message)}"):
        FISCAL.replace(functions={**FISCAL.functions, "twice": "2 * peak", "peak": text})


def test_functions_that_double_each_other_are_refused_before_they_grow_large():
    doubling = {"f0": "a"} | {f"f{k}": f"f{k - 1} + f{k - 1}" for k in range(1, 60)}
    with pytest.raises(svarid.ModelError, match="f12: it has more than the limit"):
        FISCAL.replace(known={}, functions=doubling)


def test_a_function_may_not_take_the_name_of_a_parameter():
    with pytest.raises(svarid.ModelError, match="a is already a parameter"):
        FISCAL.replace(known={}, functions={"a": "1"})


def test_the_table_survives_writing_and_changes_of_other_keys():
    assert svarid.loads(svarid.dumps(FISCAL)).functions == FISCAL.functions
    assert FISCAL.replace(lags=4).restrict("a = 1").functions == FISCAL.functions


def test_renaming_a_shock_spares_a_variable_of_the_same_name():
    functions = {"own": "share[tax, tax, h] * inverse[tax, tax]"}
    model = svarid.Model(C="* 0; * *", variables=["tax", "gdp"], shocks=["tax", "other"], functions=functions)
    changes = {tuple(path): value for path, value in renamed_keys(model, {}, "shocks", ["levy", "other"])}
    assert changes["functions", "own"] == "share[tax, levy, h] * inverse[levy, tax]"


def test_fit_takes_functions_in_the_names_of_the_data():
    data = svarid.us_macro()[["infl", "tbilrate"]]
    result = svarid.fit(
        svarid.Model(C="* 0; * *"), data, lags=2, functions={"real": "impact[tbilrate, 1] - P[infl, 1]"}
    )
    assert result.verdict.functions == {"real": "identified"}
