import numpy as np
import pytest

import svarid
from random_models import random_model
from svarid import Model
from svarid.casebook import case
from witnesses import run


def test_the_block_at_fault_is_named_and_mended():
    verdict = svarid.check(case("count-met-six-variable").model)
    assert "Only equations 1 and 2 are at fault" in str(verdict)
    assert verdict.repairs == [["A[1,2] = 0"], ["A[2,1] = 0"]]


def test_the_causes_of_the_papers_failures():
    four = svarid.check(case("bl-four-variable").model).causes
    assert four["zero_covariances"] == [["y1", "y4"]]
    assert four["redundant"] == [{"restrictions": ["C[4,1] = 0", "C[1,2] = 0", "C[1,3] = 0", "C[1,4] = 0"], "spare": 1}]
    block = svarid.check(case("giannini-4").model)
    assert (block.causes["rotating"], block.repairs) == ([["e1", "e3"]], [["C[1,3] = 0"], ["C[3,1] = 0"]])


@pytest.mark.parametrize("seed", range(60))
def test_repairs_and_moves_identify_the_model(seed):
    generator = np.random.default_rng(seed)
    while True:
        model = random_model(generator, 3 + seed % 3, ("K", "C", "AB", "AB+")[seed % 4], int(generator.integers(-3, 2)))
        verdict = svarid.check(model)
        if verdict.status == "not-identified":
            break
    assert verdict.repairs
    for repair in verdict.repairs:
        assert len(repair) == verdict.deficiency
        assert svarid.check(model.restrict(repair)).identified
    for move in verdict.moves:
        patterns = {
            key: [
                ["*" if f"{key}[{i + 1},{j + 1}]" in move["free"] or c.names else c.constant for j, c in enumerate(row)]
                for i, row in enumerate(grid)
            ]
            for key, grid in model.patterns.items()
        }
        moved = svarid.check(Model(**patterns, restrictions=move["add"]))
        assert moved.identified and moved.free_parameters == verdict.free_parameters


def test_a_missing_normalisation_is_supplied():
    assert svarid.check(Model(A="* 0; * *", B="* 0; 0 *")).repairs[0] == ["A[1,1] = 1", "A[2,2] = 1"]


def test_a_large_unrestricted_model_is_repaired():
    model = Model(C=[["*"] * 12] * 12)
    repair = svarid.check(model).repairs[0]
    assert len(repair) == 66 and svarid.check(model.restrict(repair)).identified


def test_a_singular_pattern_is_explained():
    assert "Rows 1 and 2 of C are zero outside column 1" in run("check", "--C", "* 0 0; * 0 0; * * *").stdout


def test_a_point_is_judged_from_the_command_line():
    assert run("check", "--K", "a -b; b *", "--at", "a=1,b=2,K[2,2]=1").exit_code == 1
    assert run("check", "--K", "a -b; b *", "--at", "a=1, b=2, K[2,2]=1.001").exit_code == 0
    assert run("check", "--K", "a -b; b *", "--at", "a").exit_code == 2
