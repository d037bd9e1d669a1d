"""Why a model fails, and whether what is offered mends it. A repair's witness is the verdict on the repaired model."""

import numpy as np
import pytest

import svarid
from random_models import random_model
from svarid import Model
from svarid.casebook import case
from witnesses import run


def random_unidentified_verdict(seed):
    """The verdict on the first random model of 3 to 5 variables that is not identified, and not singular either."""
    generator = np.random.default_rng(seed)
    n = 3 + seed % 3
    kind = ("K", "C", "AB", "AB+")[seed % 4]
    while True:
        verdict = svarid.check(random_model(generator, n, kind, int(generator.integers(-3, 2))))
        if verdict.status == "not-identified":
            return verdict


def patterns_with_cells_freed(model, freed_names):
    """The model's patterns, written anew with a star in each of the named cells, such as `C[1,2]`."""
    patterns = {}
    for letter, grid in model.patterns.items():
        patterns[letter] = [
            [
                "*" if cell.names or f"{letter}[{i + 1},{j + 1}]" in freed_names else cell.constant
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(grid)
        ]
    return patterns


def test_the_block_at_fault_is_named_and_mended():
    verdict = svarid.check(case("count-met-six-variable").model)
    assert "Only equations 1 and 2 are at fault" in str(verdict)
    assert verdict.repairs == [["A[1,2] = 0"], ["A[2,1] = 0"]]


def test_the_causes_of_the_papers_failures():
    """Bacchiocchi and Lucchetti's (2016) model of section 2.2, and Giannini's (1991) fourth example."""
    four_variables = svarid.check(case("bl-four-variable").model)
    assert four_variables.causes["zero_covariances"] == [["y1", "y4"]]
    dependent_zeros = ["C[4,1] = 0", "C[1,2] = 0", "C[1,3] = 0", "C[1,4] = 0"]
    assert four_variables.causes["redundant"] == [{"restrictions": dependent_zeros, "spare": 1}]

    rotating_block = svarid.check(case("giannini-4").model)
    assert rotating_block.causes["rotating"] == [["e1", "e3"]]
    assert rotating_block.repairs == [["C[1,3] = 0"], ["C[3,1] = 0"]]


@pytest.mark.parametrize("seed", range(60))
def test_repairs_and_moves_identify_the_model(seed):
    verdict = random_unidentified_verdict(seed)
    model = verdict.model
    assert verdict.repairs
    for repair in verdict.repairs:
        assert len(repair) == verdict.deficiency
        assert svarid.check(model.restrict(repair)).identified
    for move in verdict.moves:
        moved = svarid.check(Model(**patterns_with_cells_freed(model, move["free"]), restrictions=move["add"]))
        assert moved.identified
        assert moved.free_parameters == verdict.free_parameters


def test_a_missing_normalisation_is_supplied():
    verdict = svarid.check(Model(A="* 0; * *", B="* 0; 0 *"))
    assert verdict.repairs[0] == ["A[1,1] = 1", "A[2,2] = 1"]


def test_a_large_unrestricted_model_is_repaired():
    model = Model(C=[["*"] * 12] * 12)
    repair = svarid.check(model).repairs[0]
    assert len(repair) == 12 * 11 // 2
    assert svarid.check(model.restrict(repair)).identified


def test_a_singular_pattern_is_explained():
    printed = run("check", "--C", "* 0 0; * 0 0; * * *")
    assert "Rows 1 and 2 of C are zero outside column 1" in printed.stdout


def test_a_point_is_judged_from_the_command_line():
    """This model fails exactly where K[1,1] = K[2,2]."""
    check_at = ("check", "--K", "a -b; b *", "--at")
    assert run(*check_at, "a=1,b=2,K[2,2]=1").exit_code == 1
    assert run(*check_at, "a=1, b=2, K[2,2]=1.001").exit_code == 0
    assert run(*check_at, "a").exit_code == 2
