"""The questions that shared code puts to a model's assumptions, through their rooms."""

import svarid
from svarid import Model
from svarid.model.assumptions.registry import ROOMS
from svarid.model.writing import renamed_assumption_keys

EVERY_KIND = Model(
    variables=["gdp", "prices", "rate"],
    shocks=["supply", "demand", "policy"],
    restrictions=["long_run[gdp, demand] = 0"],
    instruments={"surprise": "policy"},
    regimes={"breaks": ["1979Q3"], "constant": ["supply"]},
    signs=["impact[gdp, demand] > 0"],
)


def kinds_of(model):
    return [assumption.kind for assumption in model.structure.assumptions]


def test_a_model_has_the_kinds_that_it_states():
    assert kinds_of(EVERY_KIND) == list(ROOMS)
    assert kinds_of(Model(C="* 0; * *")) == ["cells"]


def test_a_restriction_that_is_solved_into_the_cells_is_of_that_kind():
    assert kinds_of(Model(C="* *; * *", restrictions=["impact[1,2] = 0"])) == ["cells"]


def test_the_assumptions_give_the_targets_and_the_further_columns():
    assert EVERY_KIND.targets == ("demand", "policy")
    assert EVERY_KIND.structure.data_columns == ("surprise",)


def test_every_kind_is_written_to_the_model_file():
    assert svarid.loads(svarid.dumps(EVERY_KIND)) == EVERY_KIND


def test_tables_that_name_shocks_follow_their_new_names():
    new_names = {"supply": "technology", "demand": "demand", "policy": "money"}
    assert renamed_assumption_keys(EVERY_KIND, "shocks", new_names) == {
        "regimes": {"count": 2, "breaks": ["1979Q3"], "constant": ["technology"]},
        "instruments": {"surprise": ["money"]},
    }


def test_a_vecm_with_no_lags_is_judged_at_the_number_one():
    model = Model(C="* *; * *", restrictions=["response[1,2,1] = 0"], rank=0, lags=0)
    lags = svarid.check(model).to_dict()["long_run_restrictions"]["lags"]
    assert repr(lags) == "1"  # True is equal to 1, but is written as `true` in JSON


def test_the_repr_keeps_the_signs_of_a_pattern():
    assert repr(Model(C="+ 0; * *", signs=None)) == "Model(C='* 0; * *', signs=['C[1,1] > 0'])"
