"""Equations, words for patterns, and cells by name."""

import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svarid
from svarid import Model, ModelError
from svarid.casebook import NAMES, case
from witnesses import assert_close, growth, run

DATA = growth().set_axis(["gdp", "prices", "rate"], axis=1)
NAMED = dict(variables=["gdp", "prices", "rate"], shocks=["supply", "demand", "policy"])
LINES = ["gdp = e_supply", "prices = a*gdp + e_demand", "rate = b*gdp + c*prices + e_policy"]


@pytest.mark.parametrize(
    "keys",
    [
        dict(equations="\n".join(LINES)),
        dict(equations=LINES[::-1], **NAMED),
        dict(
            equations="gdp = s*e_1  # a comment\n\nprices − a*gdp = e_2; e_3 = rate - (b*gdp + c*prices)",
            variables=NAMED["variables"],
        ),
        dict(A="cholesky", B="diagonal", **NAMED),
        dict(A="1 0 0; * 1 0; * * 1", B="Diagonal", **NAMED),
        dict(A="identity", B="cholesky", **NAMED),
        dict(K="cholesky", **NAMED),
        dict(restrictions=["impact[gdp, demand:policy] = 0", "C[prices, policy] = 0"], **NAMED),
        dict(restrictions=["inverse[supply, prices:rate] = 0", "response[prices, e_policy, 0] = 0"], **NAMED),
        dict(A="free", B="diagonal", restrictions=["A[supply, 2:3] = 0", "impact(prices, policy) = 0"], **NAMED),
        dict(K="free", restrictions=['P["gdp", 2:3] = 0', "cumulative['prices', POLICY, 0] = 0"], **NAMED),
    ],
    ids=str,
)
def test_equations_matrices_and_named_restrictions_give_one_result(keys):
    expected, result = svarid.fit(Model(C="* 0 0; * * 0; * * *"), DATA, lags=2), svarid.fit(Model(**keys), DATA, lags=2)
    assert_close(result.impact, np.linalg.cholesky(result.sigma), 1e-7)
    assert_close(result.irf(4).se, expected.irf(4).se, 1e-6)
    assert_close(result.irf(2, "calibrated", reps=30).lower, expected.irf(2, "calibrated", reps=30).lower, 1e-5)
    assert result.verdict.global_["verdict"] == "unique"


def test_the_coefficients_are_those_of_a_regression():
    result = svarid.fit(Model(equations=LINES), DATA, lags=2)
    u = result.reduced_form.residuals
    assert_close(result.to_frame().loc[["b", "c"], "estimate"], np.linalg.lstsq(u[:, :2], u[:, 2])[0])
    assert (result.model.kind, result.variables, list(result.shock_names)) == ("AB", tuple(DATA), NAMED["shocks"])


def test_scales_and_directions():
    assert Model(equations="y = 1*e_a; p = b*(y + e_b)").parameters == ("b",)
    lines = ["prices = a*gdp - e_supply", "gdp = e_demand"]
    result = svarid.fit(Model(equations=lines, variables=["gdp", "prices"]), DATA, lags=1)
    assert_close(result.impact, np.linalg.cholesky(result.sigma)[:, ::-1] * [-1, 1])


def test_a_market_names_its_equations_after_their_shocks():
    model = Model(equations="q = a*p + e_demand; q = b*p + e_supply", variables=["p", "q"])
    assert "drop p from the supply equation (A[2,1] = 0)" in " ".join(str(svarid.check(model)).split())
    assert model.restrict("A[demand, p] = 0").structure == model.restrict("a = 0").structure


def test_a_verdict_answers_in_the_users_terms():
    said = " ".join(str(svarid.check(Model(equations=[*LINES[:1], LINES[1] + " + d*rate", LINES[2]]))).split())
    assert "drop prices from the rate equation (A[3,2] = 0)" in said and "Only the prices and rate equations" in said
    assert "C[prices, policy] = 0" in str(svarid.check(Model(restrictions=["impact[gdp, 2:3] = 0"], **NAMED)))


@pytest.mark.parametrize("name", [name for name in NAMES if case(name).model])
def test_any_model_prints_as_equations_that_read_back(name):
    model = case(name).model
    names = dict(variables=model.variables, shocks=model.shocks, known=model.structure.constants)
    again = Model(equations=model.equations, **names).structure
    for old, new in zip((model.structure.A, model.structure.B), (again.A, again.B)):
        cells = [[re.sub(r"C\[", "B[", str(cell)) for row in grid for cell in row] for grid in (old, new)]
        assert cells[0] == cells[1]


def test_names_with_spaces_are_quoted():
    model = Model(equations='"real gdp" = e_"money supply"; p = a*"real gdp" + e_b')
    assert (model.variables, model.shocks) == (("real gdp", "p"), ("money supply", "b"))
    assert Model(equations=model.equations).structure == model.structure
    assert model.restrict('A[p, "real gdp"] = 0').parameters == ("B[1,1]", "B[2,2]")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rate = gdp*prices + e_policy", r"line 3 .* product gdp\*prices, but must be linear"),
        ("rate = rate*gdp + e_policy", "one name can't be both"),
        ("rate = a/gdp + e_policy", "line 3 .* divides by gdp"),
        ("rate = b*gdp + e_polcy", "line 3 .* no shock 'polcy'. Did you mean 'policy'"),
        ("rate = b*gpd + e_policy", "line 3 .* Did you mean 'gdp'"),
        ("rate = b*gdp + policy", "Write the shock as e_policy"),
        ("rate = 1 + e_policy", "leave constants out"),
        ("rate = b*gdp", "line 3 .* no shock"),
        ("rate + e_policy", "needs one = sign"),
        ("rate > e_policy", "Put it in `signs`"),
        ("rate = b*gdp(-1) + e_policy", r"line 3 .* gdp\(...\) is not available"),
        ("rate = e_demand", "no line has e_policy"),
        ("", "2 lines for 3 variables. Add one for rate"),
    ],
)
def test_a_bad_equation_gets_its_line_and_a_remedy(line, message):
    with pytest.raises(ModelError, match=message):
        Model(equations=[*LINES[:2], line], **NAMED)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (dict(equations=[*LINES[:2], "rate = e_demand"]), r"2 shocks \(supply, demand\) for 3"),
        (dict(equations="q = a*p + e_d; q = b*p + e_s"), "line 2 .* List them in `variables`"),
        (dict(equations=LINES, C="*"), "both equations and C"),
        (dict(equations=LINES, known={"gdp": 1}), "one name can't be both"),
        (dict(C="cholesky"), "List the `variables`"),
        (dict(restrictions=["impact[policy, gdp] = 0"], **NAMED), "check the order"),
        (dict(restrictions=["response[gdp, policy] = 0"], **NAMED), r"Write response\[variable, shock, horizon\]"),
        (dict(restrictions=["response[1, 1, 0:2] = response[2, 1, 0:3]"], **NAMED), "ranges have 3 and 4 members"),
        (dict(restrictions=["response[1, 1, 0:999999] = 0"], **NAMED), "limit"),
        (dict(restrictions=["impact[1,1]*inverse[1,2] = 1"], **NAMED), "not linear"),
        (dict(C="* 0; * *", restrictions=["C[gdp, 1] = 0"]), "List the names in `variables`"),
        (dict(targets=["polcy"], **NAMED), "targets: .* Did you mean 'policy'"),
        (dict(signs=["impact[gdp, policy] = 0"], **NAMED), "signs, line 1 .* needs one > or <"),
        (dict(signs=["impact[1,1]*impact[2,1] > 0"], **NAMED), "must be linear"),
    ],
)
def test_other_slips(keys, message):
    with pytest.raises(ModelError, match=message):
        Model(**keys)


def test_ranges_in_one_cell_multiply_and_those_in_two_run_in_step():
    def constraints(line):
        return list(map(str, Model(restrictions=[line], **NAMED).structure.constraints))

    assert constraints("response[:, policy, 1:2] = 0") == [f"response[{i},3,{h}]" for i in (1, 2, 3) for h in (1, 2)]
    assert constraints("response[1,1,1:2] = response[2,1,3:4]")[1] == "response[1,1,2] - response[2,1,4]"


WORDS = [
    "y",
    "p",
    "e_a",
    "e_b",
    "a",
    "2",
    "0",
    "=",
    "+",
    "-",
    "*",
    "/",
    "^",
    "(",
    ")",
    ";",
    '"',
    "[",
    "]",
    ",",
    ":",
    " ",
    "#",
]
TEXTS = st.lists(st.sampled_from([*WORDS, "impact", "response", "A", ">"]), max_size=12).map("".join) | st.text(
    max_size=12
)


@given(TEXTS, st.sampled_from(["equations", "restrictions", "signs"]), st.booleans())
def test_any_text_gives_a_model_or_a_model_error(text, key, is_alone):
    lines = {
        "equations": f"y = e_a; p = e_b + {text}",
        "restrictions": f"impact[y,{text}] = 0",
        "signs": f"A[p,y] > {text}",
    }
    with suppress(ModelError):
        model = Model(**{"equations": "y = e_a; p = a*y + e_b", key: text if is_alone else lines[key]})
        assert Model(equations=model.equations, variables=model.variables, shocks=model.shocks).n == model.n


def test_the_command_line():
    ended = run("check", "--equations", "y = a*p + e_s; p = b*y + e_d", "--identifies", "a", "--as-equations")
    assert (ended.exit_code, ended.output[:13], ended.output[-21:]) == (1, "y = a*p + e_s", "a is not identified.\n")
    assert run("check", "--variables", "y,p,r", "-r", "impact[y:p, 3] = 0", "--target", "e3").exit_code == 0
