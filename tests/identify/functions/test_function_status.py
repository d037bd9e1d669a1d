"""Whether a function is identified, bounded or lost, in models whose answers are known by hand."""

import numpy as np
import pytest
from scipy.stats import ortho_group

import svarid

MONETARY = {"variables": ["gdp", "prices", "rate"], "shocks": ["policy"], "lags": 2}
TIGHTENING = ["response[rate, policy, 0:2] > 0", "response[prices, policy, 0:2] < 0"]
MARKET = {"equations": "q = a*p + e_supply; q = b*p + e_demand", "variables": ["q", "p"]}


def judged(text, **keys):
    """The status of one function in the model with these keys, and the note on it."""
    verdict = svarid.check(svarid.Model(**keys, functions={"f": text}))
    return verdict.functions["f"], verdict.function_notes.get("f", "")


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("-inverse[policy, prices] / inverse[policy, rate]", "identified"),
        ("min(response[gdp, policy, 0:48]) / max(response[rate, policy, 0:48])", "identified"),
        ("sum(share[gdp, 2:3, h])", "identified"),
        ("sum(lag[rate, rate, :])", "identified"),
        ("share[gdp, 2, h]", "lost"),
        ("response[gdp, 2, h - 20]", "lost"),
        ("max(share[gdp, 2:3, 4])", "lost"),
    ],
)
def test_an_instrument_identifies_one_shock_and_the_others_together(text, status):
    assert judged(text, **MONETARY, instruments={"surprise": "policy"})[0] == status


def test_an_unknown_scale_cancels_from_a_ratio_of_extremes():
    # Only the first variable has lags, so after the impact every shock's responses have one shape.
    keys = {"C": "* * 0; * * 0; * * *", "lags": 1, "restrictions": ["lag[:, 2:3, :] = 0"]}
    assert judged("max(abs(response[2, 1, 1:8])) / max(abs(response[3, 1, 1:8]))", **keys)[0] == "identified"
    assert judged("max(abs(response[2, 1, 1:8]))", **keys)[0] == "lost"
    assert judged("response[2, 1, h + 1] / response[3, 1, h + 1]", **keys)[0] == "identified"
    assert judged("max(response[2, 1, 1:8]) / min(response[3, 1, 1:8])", **keys)[0] == "identified"


def test_the_note_names_the_lost_shock_and_the_text_and_the_json_have_it():
    functions = {"real_rate": "response[rate, policy, h] - response[prices, policy, h + 1]", "other": "impact[gdp, 2]"}
    verdict = svarid.check(svarid.Model(**MONETARY, instruments={"surprise": "policy"}, functions=functions))
    assert verdict.to_dict()["functions"] == {"real_rate": "identified", "other": "lost"}
    assert "The function other is lost. It depends on the shock e2" in " ".join(str(verdict).split())
    assert "The function real_rate is identified." in str(svarid.derive(verdict.model))
    assert verdict.identifies("real_rate")


def test_a_divisor_that_the_restrictions_make_zero():
    assert judged("impact[1, 1] / impact[1, 2]", C="* 0; * *") == (
        "lost",
        "It divides by something that the restrictions make zero. Correct the divisor.",
    )
    assert judged("response[2, 2, h] / response[1, 2, h]", C="* 0; * *")[0] == "identified"  # from h = 1 on


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("sum(share[gdp, :, h])", "identified", ""),
        ("min(response[gdp, policy, 0:24])", "bounded", "confine it"),
        ("sum(share[gdp, 2:3, h])", "bounded", "confine it"),
        ("response[gdp, 2, h]", "lost", "shock e2, which no sign bounds"),
        ("impact[gdp, policy] / max(response[rate, policy, 0:24])", "bounded", "fix the sign of its divisor"),
        ("cumulative[gdp, policy, h] / cumulative[prices, policy, h]", "bounded", "only up to h = 2"),
        ("impact[rate, policy] * impact[gdp, policy]^-1", "lost", "divisor impact[gdp, policy] from changing sign"),
        ("impact[gdp, policy] / (1 - sum(lag[gdp, gdp, :]))", "bounded", "confine it"),
    ],
)
def test_under_signs(text, status, words):
    found_status, note = judged(text, **MONETARY, signs=TIGHTENING)
    assert found_status == status
    assert words in note


@pytest.mark.parametrize(
    ("divisor", "weights"),
    [("rate - prices", [0, -1, 1]), ("rate + prices", [0, 1, 1]), ("2*prices", [0, 2, 0]), ("rate - gdp", [-1, 0, 1])],
)
def test_a_ratio_is_bounded_if_its_divisor_has_one_sign_in_all_admissible_rotations(divisor, weights):
    impacts = ortho_group.rvs(3, size=400, random_state=0)[:, :, 0]
    admissible = impacts[(impacts[:, 2] > 0) & (impacts[:, 1] < 0)]
    has_one_sign = len(set(np.sign(admissible @ weights))) == 1
    for variable in MONETARY["variables"]:
        divisor = divisor.replace(variable, f"impact[{variable}, policy]")
    assert (judged(f"1 / ({divisor})", **MONETARY, signs=TIGHTENING)[0] == "bounded") == has_one_sign


def test_the_slopes_of_supply_and_demand_are_ratios():
    on_slopes = ["a > 0", "b < 0"]
    on_impacts = ["impact[q, supply] > 0", "impact[p, supply] < 0", "impact[:, demand] > 0"]
    assert judged("1 / (a - b)", **MARKET, signs=on_slopes)[0] == "bounded"
    assert judged("1 / (a + b)", **MARKET, signs=on_slopes)[0] == "lost"
    assert judged("a", **MARKET, signs=on_impacts)[0] == "bounded"
    assert judged("a", **MARKET, signs=["impact[q, :] > 0"])[0] == "lost"


def test_a_large_model_is_judged_by_its_rotations():
    keys = {"variables": [f"v{k}" for k in range(14)], "shocks": ["policy"], "signs": ["impact[1:3, policy] > 0"]}
    functions = {"all": "sum(share[1, :, 4])", "rest": "sum(C[1, 2:14]^2)", "one": "C[1, 2]"}
    assert svarid.check(svarid.Model(**keys, functions=functions)).functions == {
        "all": "identified",
        "rest": "bounded",
        "one": "lost",
    }


def test_cointegrating_relations():
    assert judged("alpha[1, 1] * beta[2, 1]", C="* *; * *", rank="auto")[0] == "identified"
    assert judged("multipliers[1, 1]", K="* *; * *", rank="auto")[0] == "lost"
    assert judged("beta[3, 1]", C="* 0 0; * * 0; * * *", beta="1 *; * 1; * *")[0] == "lost"
    # With one common trend, all long-run effects are proportional to one vector, whichever the shock.
    assert judged("long_run[1, 1] / long_run[2, 1]", C="* *; * *", rank=1)[0] == "identified"
    assert judged("long_run[1, 1] / long_run[2, 1]", C="* *; * *")[0] == "lost"
