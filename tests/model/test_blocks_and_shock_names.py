"""Naming only the shocks that matter, and stating a block-recursive order with `blocks`."""

import json

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import Model, ModelError
from svarid.explorer.board import board
from svarid.explorer.editing import Editor
from svarid.identify.algebra.fields import Field
from svarid.identify.local.generic import generic_point, judge
from svarid.identify.local.jacobian import judge_at
from svarid.identify.local.shortcuts.block_recursive import recursive_blocks
from witnesses import SHARED, assert_close, needs_shared, run, shared_json

BLOCKS = [["realgdp", "infl"], ["tbilrate"], ["m1", "unemp"]]
IN_BLOCK_ORDER = ["realgdp", "infl", "tbilrate", "m1", "unemp"]
US = {"data": "svarid:us-macro", "lags": 2}
POLICY = Model(blocks=BLOCKS, shocks=["policy"], **US)
EQUATIONS = "gdp = e_supply; prices = a*gdp + e_demand; rate = b*gdp + c*prices + e_policy"


def edited(model, do, **edit):
    """The model after one edit of its file in the explorer."""
    return Editor().apply(svarid.dumps(model), {"do": do, **edit})[1]


def test_named_shocks_come_first_and_are_the_targets():
    model = Model(C="* 0 0; * * *; * * *", shocks=["foreign"])
    assert (model.shocks, model.targets) == (("foreign", "e2", "e3"), ("foreign",))
    assert svarid.check(model).status == "partly-identified"
    assert model.replace(targets=["e2"]).targets == ("e2",)
    assert model.replace(signs=["C[2,2] > 0"]).targets == ("foreign",)


def test_named_shocks_stay_the_targets_of_a_fully_identified_model():
    assert svarid.check(Model(C="cholesky", variables=["oil", "gdp"], shocks=["oil"])).targets == ["oil"]
    assert svarid.check(Model(C="+ 0; * *")).targets == ["e1", "e2"]


def test_default_names_clash_with_no_shock_and_no_variable():
    assert Model(variables=["gdp", "prices", "e3"], shocks=["E2"]).shocks == ("E2", "e2_", "e3_")


def test_equations_name_the_other_shocks():
    model = Model(equations=EQUATIONS, shocks=["policy"])
    assert (model.shocks, model.targets) == (("policy", "supply", "demand"), ("policy",))
    sigma = np.array([[2, 1, 0.5], [1, 2, 0.3], [0.5, 0.3, 1]])
    assert_close(svarid.fit(model, covariance=sigma, nobs=100).impact, np.linalg.cholesky(sigma)[:, [2, 0, 1]])
    with pytest.raises(ModelError, match=r"no equation has e_polcy\. Did you mean"):
        Model(equations=EQUATIONS, shocks=["polcy"])


@pytest.mark.parametrize(
    "keys",
    [
        {"signs": ["impact[infl, policy] < 0", "impact[tbilrate, policy] > 0"]},
        {"restrictions": ["impact[infl:unemp, policy] = 0"]},
        {"instruments": {"realint": "policy"}},
        {"regimes": {"breaks": ["1984Q1"]}},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_one_name_gives_the_fit_of_a_whole_list(keys):
    short = Model(variables=["infl", "unemp", "tbilrate"], shocks=["policy"], **keys, **US)
    whole = short.replace(shocks=["policy", "e2", "e3"], targets=["policy"])
    assert short == whole == svarid.loads(svarid.dumps(short))
    assert svarid.check(short)


@needs_shared
def test_christiano_eichenbaum_and_evans_in_four_lines():
    model = svarid.loads(f"""
        blocks = [["lip", "unemp", "lcpi", "lpcom"], ["ffr"], ["lnbr", "ltr", "lm1"]]
        shocks = ["policy"]
        [var]
        data = {json.dumps(str(SHARED / "data" / "cee1999.csv"))}
    """)
    result = svarid.fit(model, lags=12, sample=["1965M01", "1995M06"])
    responses, shares, _ = shared_json("shelf/expected.json")["cee1999"]
    assert result.model.shocks[4] == "policy"
    assert np.abs(result.irf(48, bands="none").values[:, :, 4] - responses["values"]).max() < responses["tolerance"]
    assert np.abs(result.fevd(48, bands="none").values[:, 0, 4] - shares["values"]).max() < shares["tolerance"]


@pytest.mark.parametrize("variables", [None, ["unemp", "tbilrate", "realgdp", "m1", "infl"]])
@pytest.mark.parametrize("patterns", [{}, {"C": "free"}, {"K": "free"}, {"A": "free", "B": "diagonal"}], ids=str)
def test_the_policy_shock_is_a_column_of_a_cholesky_factor_and_the_others_are_lost(variables, patterns):
    result = svarid.fit(POLICY.replace(variables=variables, **patterns))
    order = [result.variables.index(name) for name in IN_BLOCK_ORDER]
    impact = result.impact[np.ix_(order, order)]
    assert_close(impact[:, 2], np.linalg.cholesky(result.sigma[np.ix_(order, order)])[:, 2])
    assert np.isnan(np.delete(impact, 2, axis=1)).all()
    assert result.model.shocks[order[2]] == "policy"
    assert result.scheme.solution.method == "closed form"


def shuffled_blocks(generator):
    """Sixteen variables in five blocks, which the order of the variables doesn't follow."""
    variables = [f"y{k + 1}" for k in range(16)]
    blocks = [block.tolist() for block in np.split(generator.permutation(variables), [7, 8, 9, 14])]
    return variables, blocks


@pytest.mark.parametrize("letter", ["C", "K"])
def test_the_shortcut_for_many_variables_gives_the_verdict_of_the_jacobian(letter):
    variables, blocks = shuffled_blocks(np.random.default_rng(0))
    structure = Model(variables=variables, blocks=blocks, targets=[1, 2, 3, 4, 5], **{letter: "free"}).structure
    assert recursive_blocks(structure)
    assert judge(structure) == judge_at(generic_point(structure, Field()), generic=True)


@pytest.mark.parametrize("patterns", [{}, {"K": "free"}, {"A": "free", "B": "diagonal"}], ids=str)
def test_a_large_model_has_the_bands_of_a_cholesky_order(patterns):
    generator = np.random.default_rng(0)
    variables, blocks = shuffled_blocks(generator)
    data = pd.DataFrame(generator.normal(size=(200, 16)) @ generator.normal(size=(16, 16)), columns=variables)
    in_block_order = [name for block in blocks for name in block]
    by_blocks = svarid.fit(Model(variables=variables, blocks=blocks, **patterns), data, lags=1)
    recursive = svarid.fit(Model(variables=in_block_order, C="cholesky"), data, lags=1)
    order = [variables.index(name) for name in in_block_order]
    for method in ("irf", "fevd"):
        upper = getattr(by_blocks, method)(2, bands="delta").upper[:, order, order[7]]
        assert_close(upper, getattr(recursive, method)(2, bands="delta").upper[:, :, 7])


def test_the_default_targets_of_blocks():
    model = Model(blocks=BLOCKS)
    assert model.targets == ("e3",)
    assert model.replace(signs=["impact[infl, e1] > 0"]).targets == ("e1", "e3")
    assert model.replace(instruments={"surprise": "e4"}).targets == ("e3", "e4")
    assert not svarid.check(model, targets=["e1"])
    assert not svarid.check(Model(blocks=[["gdp", "prices"], ["rate", "money"]]))
    assert Model(blocks=["gdp", "prices"]) == Model(C="cholesky", variables=["gdp", "prices"])


@pytest.mark.parametrize(
    ("blocks", "names", "shocks"),
    [
        ([["tax"], ["gdp", "prices"], ["rate"]], ["fiscal", "policy"], ("fiscal", "e2", "e3", "policy")),
        ([["gdp", "prices"], ["rate", "money"]], ["supply"], ("supply", "e2", "e3", "e4")),
        ([["oil"], ["gdp", "prices"]], ["oil", "supply"], ("oil", "supply", "e3")),
    ],
)
def test_which_shocks_a_short_list_names_beside_blocks(blocks, names, shocks):
    model = Model(blocks=blocks, shocks=names)
    assert (model.shocks, model.targets) == (shocks, tuple(names))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blocks": [["gdp"], ["rate"], ["money", "credit"]], "shocks": ["policy"]}, "isn't clear which shocks"),
        ({"blocks": BLOCKS, "shocks": ["supply", "policy"]}, "isn't clear which shocks"),
        ({"blocks": [["c"], ["b", "d"], ["a"]], "variables": ["a", "b", "c", "d"], "shocks": ["x", "y"]}, "order"),
        ({"blocks": [["gdp"], ["rate"]], "variables": ["gdp", "rate", "money"]}, "leaves out money"),
        ({"blocks": [["gdp"], ["rte"]], "variables": ["gdp", "rate"]}, "no variable 'rte'. Did you mean"),
        ({"blocks": [["gdp", "rate"], ["rate"]]}, "lists 'rate' twice"),
        ({"blocks": [["gdp"], []]}, "block 2 is empty"),
        ({"blocks": "gdp, rate"}, "must be lists"),
        ({"blocks": [[1, 2], [3]]}, "must be lists"),
        ({"blocks": [["gdp"], ["rate"]], "C": "* 1; * *"}, r"make C\[1,2\] zero: it contradicts"),
        ({"blocks": [["gdp"], ["rate"]], "C": "* * *; * * *; * * *"}, "blocks has 2 names"),
        ({"blocks": [["gdp"], ["rate"]], "A": "free", "B": "free"}, "neither A nor B"),
        ({"blocks": [["gdp"], ["prices"], ["rate"]], "equations": EQUATIONS}, "both equations and blocks"),
        ({"C": "* 0; * *", "shocks": ["supply", "demand", "policy"]}, "shocks has 3 names"),
    ],
)
def test_an_unclear_statement_is_refused(keys, message):
    with pytest.raises(ModelError, match=message):
        Model(**keys)


def test_blocks_as_an_argument_and_as_a_flag():
    unrestricted = Model(variables=IN_BLOCK_ORDER, **US)
    assert svarid.check(unrestricted, blocks=BLOCKS, shocks=["policy"]).targets == ["policy"]
    assert_close(svarid.fit(unrestricted, blocks=BLOCKS).impact[:, 2], svarid.fit(POLICY).impact[:, 2])
    assert "identify the target policy" in run("check", "--blocks", "gdp, prices; rate", "--shocks", "policy").output


def test_a_written_file_and_a_saved_folder_keep_the_short_statement(tmp_path):
    result = svarid.fit(POLICY)
    result.save(tmp_path / "run", horizon=4, bands="none")
    again = svarid.fit(tmp_path / "run" / "model.toml")
    assert again.model.blocks == BLOCKS
    assert_close(again.impact[:, 2], result.impact[:, 2])
    assert svarid.loads(svarid.dumps(POLICY)) == POLICY
    assert "C =" not in svarid.dumps(POLICY)


def test_renaming_in_the_explorer_keeps_the_blocks_and_the_targets():
    assert board(POLICY)["targets"] == ("policy",)
    renamed = edited(POLICY, "rename", kind="variables", names=["realcons", "infl", "rate", "m1", "unemp"])
    assert renamed.blocks == [["realcons", "infl"], ["rate"], ["m1", "unemp"]]
    for names in (["e1", "e2", "monetary", "e4", "e5"], ["supply", "e2", "monetary", "e4", "e5"]):
        renamed = edited(POLICY, "rename", kind="shocks", names=names)
        assert (list(renamed.shocks), renamed.targets) == (names, ("monetary",))
    shown = POLICY.replace(responses={"shocks": "policy"})
    renamed = edited(shown, "rename", kind="shocks", names=["e1", "e2", "monetary", "e4", "e5"])
    assert list(renamed.responses["shocks"]) == ["monetary"]
    from_equations = edited(Model(equations=EQUATIONS, shocks=["policy"]), "cell", key="A", row=1, column=0)
    assert (from_equations.shocks, from_equations.targets) == (("policy", "supply", "demand"), ("policy",))


@pytest.mark.parametrize("patterns", [{}, {"C": "free"}], ids=str)
def test_a_click_frees_one_zero_of_the_blocks_and_keeps_the_others(patterns):
    with_zero = edited(POLICY.replace(**patterns), "cell", key="C", row=0, column=2, text="0")
    freed = edited(with_zero, "cell", key="C", row=0, column=2)
    assert with_zero.blocks == BLOCKS
    assert set(freed.parameters) == {*POLICY.parameters, "C[1,3]"}
    assert (freed.shocks, freed.targets) == (POLICY.shocks, ("policy",))


def test_each_repair_of_a_block_identifies_its_shocks():
    model = POLICY.replace(targets=["e1"])
    repairs = svarid.check(model).repairs
    assert repairs
    for repair in repairs:
        assert svarid.check(model.restrict(repair))
        assert svarid.check(edited(model, "repair", add=repair))
