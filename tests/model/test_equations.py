"""Models written as equations, with words for patterns, or with cells by name.

The running example is a recursive model of output, prices and the interest rate. Its impact matrix is the Cholesky
factor of Σ, and its coefficients are those of regressions, so numpy is the outside witness.
"""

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
GDP_EQUATION = "gdp = e_supply"
PRICE_EQUATION = "prices = a*gdp + e_demand"
RATE_EQUATION = "rate = b*gdp + c*prices + e_policy"
EQUATIONS = [GDP_EQUATION, PRICE_EQUATION, RATE_EQUATION]


def verdict_on_one_line(model):
    """The text of a model's verdict without its line breaks, so that a phrase can be found in it."""
    return " ".join(str(svarid.check(model)).split())


@pytest.mark.parametrize(
    "keys",
    [
        dict(equations="\n".join(EQUATIONS)),
        dict(equations=EQUATIONS[::-1], **NAMED),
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
    cholesky = svarid.fit(Model(C="* 0 0; * * 0; * * *"), DATA, lags=2)
    result = svarid.fit(Model(**keys), DATA, lags=2)

    assert_close(result.impact, np.linalg.cholesky(result.sigma), 1e-7)
    assert_close(result.irf(4).se, cholesky.irf(4).se, 1e-6)
    assert_close(result.irf(2, "calibrated", reps=30).lower, cholesky.irf(2, "calibrated", reps=30).lower, 1e-5)
    assert result.verdict.global_["verdict"] == "unique"


def test_the_coefficients_are_those_of_a_regression():
    result = svarid.fit(Model(equations=EQUATIONS), DATA, lags=2)
    residuals = result.reduced_form.residuals
    rate_on_gdp_and_prices, *_ = np.linalg.lstsq(residuals[:, :2], residuals[:, 2])

    assert_close(result.to_frame().loc[["b", "c"], "estimate"], rate_on_gdp_and_prices)
    assert result.model.kind == "AB"
    assert result.variables == ("gdp", "prices", "rate")
    assert list(result.shock_names) == ["supply", "demand", "policy"]


def test_only_a_bare_shock_gets_a_free_scale():
    assert Model(equations="y = 1*e_a; p = b*(y + e_b)").parameters == ("b",)


def test_a_shock_points_the_way_that_its_equation_writes_it():
    """Supply comes first and has a minus, so P is the Cholesky factor with its columns exchanged and one negated."""
    model = Model(equations=["prices = a*gdp - e_supply", "gdp = e_demand"], variables=["gdp", "prices"])
    result = svarid.fit(model, DATA, lags=1)
    assert_close(result.impact, np.linalg.cholesky(result.sigma)[:, ::-1] * [-1, 1])


def test_a_market_names_its_equations_after_their_shocks():
    market = Model(equations="q = a*p + e_demand; q = b*p + e_supply", variables=["p", "q"])
    assert "drop p from the supply equation (A[2,1] = 0)" in verdict_on_one_line(market)
    assert market.restrict("A[demand, p] = 0").structure == market.restrict("a = 0").structure


def test_a_verdict_answers_in_the_users_terms():
    with_feedback = Model(equations=[GDP_EQUATION, PRICE_EQUATION + " + d*rate", RATE_EQUATION])
    verdict = verdict_on_one_line(with_feedback)
    assert "drop prices from the rate equation (A[3,2] = 0)" in verdict
    assert "Only the prices and rate equations" in verdict

    with_named_cells = Model(restrictions=["impact[gdp, 2:3] = 0"], **NAMED)
    assert "C[prices, policy] = 0" in str(svarid.check(with_named_cells))


def cell_texts(grid):
    """The cells of a matrix as text. Equations always state an AB-model, so a free cell of C counts as one of B."""
    return [str(cell).replace("C[", "B[") for row in grid for cell in row]


@pytest.mark.parametrize("name", [name for name in NAMES if case(name).model])
def test_any_model_prints_as_equations_that_read_back(name):
    model = case(name).model
    read_back = Model(
        equations=model.equations, variables=model.variables, shocks=model.shocks, known=model.structure.constants
    )
    assert cell_texts(read_back.structure.A) == cell_texts(model.structure.A)
    assert cell_texts(read_back.structure.B) == cell_texts(model.structure.B)


def test_names_with_spaces_are_quoted():
    model = Model(equations='"real gdp" = e_"money supply"; p = a*"real gdp" + e_b')
    assert model.variables == ("real gdp", "p")
    assert model.shocks == ("money supply", "b")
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
        Model(equations=[GDP_EQUATION, PRICE_EQUATION, line], **NAMED)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (dict(equations=[GDP_EQUATION, PRICE_EQUATION, "rate = e_demand"]), r"2 shocks \(supply, demand\) for 3"),
        (dict(equations="q = a*p + e_d; q = b*p + e_s"), "line 2 .* List them in `variables`"),
        (dict(equations=EQUATIONS, C="*"), "both equations and C"),
        (dict(equations=EQUATIONS, known={"gdp": 1}), "one name can't be both"),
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
def test_a_slip_in_names_or_ranges_gets_its_remedy(keys, message):
    with pytest.raises(ModelError, match=message):
        Model(**keys)


def test_ranges_in_one_cell_multiply_and_those_in_two_run_in_step():
    def constraints(line):
        model = Model(restrictions=[line], **NAMED)
        return [str(constraint) for constraint in model.structure.constraints]

    every_combination = [f"response[{variable},3,{horizon}]" for variable in (1, 2, 3) for horizon in (1, 2)]
    assert constraints("response[:, policy, 1:2] = 0") == every_combination
    assert constraints("response[1,1,1:2] = response[2,1,3:4]")[1] == "response[1,1,2] - response[2,1,4]"


WORDS = ["y", "p", "e_a", "e_b", "a", "2", "0", "impact", "response", "A"]
MARKS = list('=+-*/^();"[],: #>')
TEXTS = st.lists(st.sampled_from(WORDS + MARKS), max_size=12).map("".join) | st.text(max_size=12)


@given(TEXTS, st.sampled_from(["equations", "restrictions", "signs"]), st.booleans())
def test_any_text_gives_a_model_or_a_model_error(text, key, is_alone):
    """The text is a whole value, or stands inside a valid line. Any model that results must print and read back."""
    inside_a_line = {
        "equations": f"y = e_a; p = e_b + {text}",
        "restrictions": f"impact[y,{text}] = 0",
        "signs": f"A[p,y] > {text}",
    }
    keys = {"equations": "y = e_a; p = a*y + e_b"}
    keys[key] = text if is_alone else inside_a_line[key]
    with suppress(ModelError):
        model = Model(**keys)
        read_back = Model(equations=model.equations, variables=model.variables, shocks=model.shocks)
        assert read_back.n == model.n


def test_the_command_line_takes_equations():
    outcome = run("check", "--equations", "y = a*p + e_s; p = b*y + e_d", "--identifies", "a", "--as-equations")
    assert outcome.exit_code == 1
    assert outcome.output.startswith("y = a*p + e_s")
    assert outcome.output.endswith("a is not identified.\n")


def test_the_command_line_takes_cells_by_name():
    outcome = run("check", "--variables", "y,p,r", "-r", "impact[y:p, 3] = 0", "--target", "e3")
    assert outcome.exit_code == 0
