"""Messages on signs and targets give a remedy that fits, and a sign's constant bound survives a model file."""

import pytest

import svarid
from svarid import Model, ModelError

NAMES = {"variables": ["y", "p", "r"], "shocks": ["s"]}


def test_an_absolute_value_is_told_to_become_two_bounds():
    with pytest.raises(ModelError, match=r"write -0\.1 < … < 0\.1"):
        Model(**NAMES, signs=["impact[p,s] > 0", "abs(impact[y,s]/impact[p,s]) < 0.1"])


def test_a_variable_among_the_targets_is_shown_the_shocks():
    with pytest.raises(ModelError, match=r"That is a variable\. The shocks are s, "):
        Model(**NAMES, signs=["impact[p,s] > 0"], targets=["r"])


def test_a_bound_reads_back_beside_a_constant_with_no_value():
    model = Model(C="* a; * *", known={"a": None, "top": 0.5}, signs=["C[2,1] < top"])
    copy = svarid.loads(svarid.dumps(model))
    assert copy.known == model.known
    assert copy.structure == model.structure
