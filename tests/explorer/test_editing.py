"""The explorer's edits of a model file, its board, and its rotation of two shocks, without a server."""

import numpy as np
import pytest

import svarid
from svarid import Model, ModelError
from svarid.analysis.rotation import DEGREES, rotation, turning_pair
from svarid.casebook import NAMES, case
from svarid.explorer.board import board
from svarid.explorer.editing import Editor, new_text
from svarid.explorer.jobs import details
from svarid.explorer.lessons import case_text
from witnesses import ROOT, assert_close

CASES = [number for number, name in enumerate(NAMES, 1) if not case(name).V]
US = {
    "variables": ["realgdp", "infl", "tbilrate"],
    "data": "svarid:us-macro",
    "lags": 2,
    "transform": {"realgdp": "400*dlog"},
}


def edited(source, do, **edit):
    """The text and the model after one edit of the model file `source`."""
    return Editor().apply(source, {"do": do, **edit})


@pytest.mark.parametrize("number", CASES, ids=lambda number: NAMES[number - 1])
def test_a_case_keeps_its_verdict_through_edits_and_every_button_repairs_it(number):
    model = case(NAMES[number - 1]).model
    text = case_text(number, exercise=True)
    assert "[case]" not in text
    assert model.title not in text
    assert board(svarid.loads(text), hidden=True)["verdict"] is None

    # Writing a cell's own text into it, and renaming everything, change nothing.
    grid = board(model)["grids"][0]
    same_text, _ = edited(text, "cell", key=grid["key"], row=0, column=0, text=grid["cells"][0][0]["text"])
    for kind in ("variables", "shocks"):
        same_text, renamed = edited(same_text, "rename", kind=kind, names=[f"{kind} {k}" for k in range(model.n)])
    verdict = svarid.check(model)
    verdict_after = svarid.check(renamed)
    assert (verdict_after.status, verdict_after.rank) == (verdict.status, verdict.rank)

    if not verdict:
        for repair in details(text, {})["repairs"]:
            _, repaired = edited(text, "repair", add=repair["add"], free=repair["free"])
            assert svarid.check(repaired), repair


def test_comments_survive_and_signs_reach_any_matrix():
    text = '# mine\nA = "1 0; * 1"  # why\nB = "* 0; 0 *"\n\n[var]\nlags = 2  # two\n'
    for key, mark in (("A", "-"), ("B", "+")):
        text, model = edited(text, "cell", key=key, row=1, column=0, text=mark)
    assert set(model.signs) == {"A[2,1] < 0", "B[2,1] > 0"}
    assert all(comment in text for comment in ("# mine", "# why", "# two"))
    assert [grid["cells"][1][0]["text"] for grid in board(model)["grids"]] == ["-", "+"]
    assert edited(text, "cell", key="A", row=1, column=0)[1].signs == ("B[2,1] > 0",)


def test_equations_stay_under_a_repair_that_is_no_cell_and_become_matrices_under_a_click():
    text = 'equations = "gdp = b*rate + e_supply; rate = a*gdp + e_policy"\nrestrictions = ["a = 2*b"]\n'
    assert "equations" in edited(text, "repair", add=["A[1,2] = 0"])[0]
    model = edited(text, "cell", key="B", row=0, column=1)[1]
    assert model.shocks == ("supply", "policy")
    assert len(model.parameters) == 4


def test_a_shock_and_a_variable_of_one_name_are_renamed_apart():
    text = svarid.dumps(
        Model(
            variables=["tax", "y"],
            shocks=["tax", "e"],
            restrictions=["impact[tax, e] = 0"],
            signs=["impact[tax, tax] > 0"],
        )
    )
    model = edited(text, "rename", kind="variables", names=["a, b", "y"])[1]
    assert model.signs == ('impact["a, b", tax] > 0',)
    assert model.structure.B == svarid.loads(text).structure.B


@pytest.mark.parametrize("typed", ["", "1 +", "sin(x)", '"""', "a; b", "C[1,1]"])
def test_a_bad_cell_is_refused_and_the_next_edit_is_sound(typed):
    editor = Editor()
    text = new_text("C", 2)
    text = editor.apply(text, {"do": "cell", "key": "C", "row": 0, "column": 1})[0]
    with pytest.raises(ModelError):
        editor.apply(text, {"do": "cell", "key": "C", "row": 0, "column": 0, "text": typed})
    _, model = editor.apply(text, {"do": "cell", "key": "C", "row": 1, "column": 0, "text": "a"})
    assert model == Model(C="* 0; a *")


def test_a_setting_is_changed_wherever_it_stands():
    for text in ("C = '*'\nlags = 2", "C = '*'\nvar.lags = 2", "C = '*'\nvar = { lags = 2 }", "C = “*”"):
        assert edited(text, "set", path=["var", "lags"], value=3)[1].var.lags == 3


def test_the_lost_cells_are_the_verdicts():
    shown = board(svarid.load(ROOT / "explorer/page/start.toml"))
    lost = [cell["name"] for row in shown["grids"][0]["cells"] for cell in row if cell["lost"]]
    assert lost == ["C[2,2]", "C[2,3]", "C[3,2]", "C[3,3]"]


def test_a_rotation_keeps_the_restrictions_and_the_fit_and_meets_the_other_repair():
    """The witness is the Cholesky fit: each rotated impact matrix is its own times an orthogonal matrix."""
    model = Model(A="1 0 0; * 1 *; * * 1", B="diagonal", **US)
    rotated = rotation(svarid.check(model), 8)
    recursive = svarid.fit(Model(C="cholesky", **US))
    assert rotated.pair == (1, 2)
    assert np.abs(rotated.impacts[:, 0, 1:]).max() < 1e-12
    assert_close(rotated.log_likelihoods, np.full(len(DEGREES), recursive.log_likelihood), 1e-10)
    turns = np.linalg.solve(recursive.impact, rotated.impacts)
    assert_close(rotated.responses, (recursive.irf(8).values @ turns[:, None])[..., 1:], 1e-8)
    assert np.ptp(rotated.responses[:, 0, 1, 0]) > 1


def test_shocks_that_turn_only_together_get_no_slider():
    tied = Model(C="a b 0 0; c d 0 0; 0 0 a b; 0 0 c d")
    assert svarid.check(tied).deficiency == 1
    assert turning_pair(svarid.check(tied)) is None
    assert turning_pair(svarid.check(Model(C="* * 0 0; * * 0 0; 0 0 * *; 0 0 * *"))) == (0, 1)
