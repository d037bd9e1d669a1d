"""Ratios in signs, against the same bounds multiplied out by hand."""

import numpy as np
import pytest

import svarid
from svarid import Model, ModelError
from svarid.analysis.rotation import turning_pair
from svarid.explorer.editing import Editor
from witnesses import SHARED, needs_shared

OIL = {"variables": ["output", "activity", "price"], "shocks": ["demand"]}
OUTPUT = "impact[output, demand]"
PRICE = "impact[price, demand]"
ELASTICITY = f"{OUTPUT} / {PRICE}"


def linear_forms(model):
    """A model's inequalities, each scaled to a largest weight of 1, and without their text."""
    forms = set()
    for sign in model.structure.signs:
        weights = sign.expression.numerator
        largest = max(map(abs, weights.values()))
        forms.add(frozenset((term, round(float(weight / largest), 12)) for term, weight in weights.items()))
    return forms


@pytest.mark.parametrize(
    ("ratio", "divisor", "by_hand"),
    [
        (f"{ELASTICITY} < 0.03", f"{PRICE} > 0", f"{OUTPUT} < 0.03*{PRICE}"),
        (f"{ELASTICITY} < 0.03", f"{PRICE} < 0", f"{OUTPUT} > 0.03*{PRICE}"),
        (f"0.03 >= {ELASTICITY}", "C[3,1] >= 0", f"{OUTPUT} <= 0.03*{PRICE}"),
        (f"-0.8 < {ELASTICITY} < 0", f"0 > 2*{PRICE} + 1", f"-0.8*{PRICE} > {OUTPUT} > 0"),
        (f"{OUTPUT} / (-2*{PRICE}) < 1", f"{PRICE} > 0", f"{OUTPUT} > -2*{PRICE}"),
        (f"{ELASTICITY} < 2", f"0 < C[2,1] < {PRICE}", f"{OUTPUT} < 2*{PRICE}"),
        (f"{OUTPUT} / (C[3,1] - C[2,1]) < 2", "C[3,1] < C[2,1]", f"{OUTPUT} > 2*(C[3,1] - C[2,1])"),
        (f"{OUTPUT} / (C[3,1] + C[2,1]) < 2", "C[2:3,1] > 0", f"{OUTPUT} < 2*(C[3,1] + C[2,1])"),
        (
            "response[output, demand, 0:3] / response[price, demand, 0:3] < 1",
            "response[price, demand, 0:5] > 0",
            "response[output, demand, 0:3] < response[price, demand, 0:3]",
        ),
    ],
)
def test_a_ratio_is_its_bound_multiplied_out_in_either_order(ratio, divisor, by_hand):
    expected = linear_forms(Model(signs=[divisor, by_hand], **OIL))
    assert linear_forms(Model(signs=[ratio, divisor], **OIL)) == expected
    assert linear_forms(Model(signs=[divisor, ratio], **OIL)) == expected


def test_a_ratio_may_fix_the_divisor_of_another():
    ratios = Model(signs=[f"C[2,1] / {OUTPUT} > 1", f"{ELASTICITY} < 0", f"{PRICE} > 0"], **OIL)
    by_hand = Model(signs=[f"C[2,1] < {OUTPUT}", f"{OUTPUT} < 0", f"{PRICE} > 0"], **OIL)
    assert linear_forms(ratios) == linear_forms(by_hand)


def test_a_known_constant_as_the_bound_and_a_pattern_for_the_divisor():
    model = Model(C="* +; + *", known={"bound": 0.5}, signs=["impact[1,1] / impact[2,1] < bound"])
    assert linear_forms(model) == linear_forms(Model(C="* +; + *", signs=["impact[1,1] < 0.5*impact[2,1]"]))
    assert svarid.loads(svarid.dumps(model)).structure.signs == model.structure.signs
    assert turning_pair(svarid.check(model)) == (0, 1)
    with pytest.raises(ModelError, match="bound has no value"):
        model.replace(known=["bound"])


@pytest.mark.parametrize(
    ("signs", "message"),
    [
        ([f"{ELASTICITY} < 1"], r'Add "impact\[price, demand\] > 0" or "impact\[price, demand\] < 0"'),
        ([f"{ELASTICITY} < 1", f"{PRICE} > -1"], "no other sign says"),
        ([f"{ELASTICITY} > 0", f"{PRICE} / {OUTPUT} > 0"], "no other sign says"),
        (["response[1,1,0:3] / response[3,1,0:3] < 1", "response[3,1,0:2] > 0"], r'Add "response\[3,1,3\] > 0"'),
        ([f"{ELASTICITY} < C[2,1]", f"{PRICE} > 0"], "must be linear"),
    ],
)
def test_a_ratio_that_cannot_be_made_linear_is_refused(signs, message):
    with pytest.raises(ModelError, match=message):
        Model(signs=signs, **OIL)


def test_a_verdict_words_a_ratio_as_written_and_never_drops_the_sign_of_its_divisor():
    model = Model(signs=[f"0 < {ELASTICITY} < 1", f"{ELASTICITY} < 2", f"{PRICE} > 0"], **OIL)
    assert svarid.check(model).to_dict()["set"]["redundant"] == [f"{ELASTICITY} < 2"]
    with pytest.raises(ModelError, match=r"impact\[output, demand\] / impact\[price, demand\] > 2"):
        svarid.check(model, signs=[f"{ELASTICITY} < 1", f"{ELASTICITY} > 2", f"{PRICE} > 0"])


def test_the_identified_set_reaches_the_bound():
    """With Σ = I the impacts are (sin φ, cos φ), so a ratio from 0 to 3/4 leaves sin φ from 0 to 3/5."""
    model = Model(variables=["output", "price"], shocks=["demand"], signs=[f"0 < {ELASTICITY} < 0.75", f"{PRICE} > 0"])
    impacts = svarid.fit(model, covariance=np.eye(2), nobs=200).identified_set(0)
    assert impacts.lower[0, :, 0] == pytest.approx([0, 0.8], abs=1e-9)
    assert impacts.upper[0, :, 0] == pytest.approx([0.6, 1], abs=1e-9)


def test_renaming_in_the_explorer_keeps_a_ratio():
    text = svarid.dumps(Model(signs=[f"{ELASTICITY} < 1", f"{PRICE} > 0"], **OIL))
    _, renamed = Editor().apply(text, {"do": "rename", "kind": "shocks", "names": ["boom", "e2", "e3"]})
    assert renamed.signs[0] == "impact[output, boom] / impact[price, boom] < 1"


@needs_shared
def test_kilian_and_murphys_models_written_with_ratios():
    earlier = svarid.load(SHARED / "shelf" / "kilian_murphy2012.toml")
    supply_elasticities = "impact[dprod, 2:3] / impact[rpo, 2:3] < 0.0258"
    with_ratios = earlier.replace(signs=[supply_elasticities, "impact[rea, oil_demand] > -1.5"])
    assert linear_forms(with_ratios) == linear_forms(earlier)

    later = svarid.load(SHARED / "shelf" / "kilian_murphy2014.toml")
    elasticity_in_use = "-0.8 < (impact[dprod, supply] - 100/1900*impact[dinv, supply]) / impact[rpo, supply] < 0"
    with_ratios = later.replace(signs=[supply_elasticities, elasticity_in_use, *later.signs[4:7]])
    assert linear_forms(with_ratios) == linear_forms(later)
