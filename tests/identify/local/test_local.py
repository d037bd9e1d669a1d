import numpy as np
import pytest

import svarid
from random_models import random_model
from svarid import Model
from witnesses import EXPECTED, differences, matrices_at, needs_shared, shared_model


@needs_shared
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_models_get_their_facts(name):
    model = shared_model(name)
    verdict = svarid.check(model).to_dict()
    facts = {key: value for key, value in EXPECTED[name].items() if key != "structures_found"}
    assert {key: verdict[key] for key in facts} == facts


@pytest.mark.parametrize("seed", range(60))
def test_verdict_agrees_with_a_floating_point_jacobian(seed):
    generator = np.random.default_rng(seed)
    model = random_model(
        generator, 3 + seed % 2, ("K", "C", "AB", "AB+")[seed // 2 % 4], int(generator.integers(-1, 2))
    )
    verdict = svarid.check(model)
    shape = (20, len(model.parameters))
    candidates = generator.uniform(0.5, 1.5, shape) * generator.choice([-1, 1], shape)
    theta = min(candidates, key=lambda at: max(map(np.linalg.cond, matrices_at(model, at))))
    if verdict.status == "singular":
        assert min(map(np.linalg.matrix_rank, matrices_at(model, theta))) < model.n
        return

    def impact(at):
        return np.linalg.solve(*matrices_at(model, at))

    _, values, right = np.linalg.svd(differences(lambda at: (impact(at) @ impact(at).T).ravel(), theta))
    kernel = right[(values > 1e-8 * values[0]).sum() :]
    assert verdict.deficiency == len(kernel)
    moved = np.abs(kernel).max(axis=0, initial=0) > 1e-6
    assert verdict.unidentified_parameters == sorted(np.array(model.parameters)[moved])
    turned = np.abs(differences(impact, theta) @ kernel.T).max(axis=(0, 2), initial=0)
    assert verdict.identified_shocks == list(turned < 1e-4)


def test_only_a_deficient_rank_has_a_chance_of_error():
    assert svarid.check(Model(C="* 0; * *")).error_bound == 0
    assert 0 < svarid.check(Model(C="* *; * *")).error_bound < 1e-15


def test_no_tolerance_decides():
    assert svarid.check(Model(C="a b; -b a")).deficiency == 1
    assert svarid.check(Model(C="a b; -b 1.00000000000000000001*a")).identified
    assert svarid.check(Model(C=f"{2**61 - 1}*a 0; b c")).identified


def test_a_parameter_tied_to_a_loose_one_is_loose():
    verdict = svarid.check(Model(C="a b; c d", restrictions=["d = a", "c = -b"]))
    assert verdict.unidentified_parameters == ["a", "b", "c", "d"]


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({"A": "1 0; * 1"}, True),
        ({"B": "1 0; * 1"}, True),
        ({"A": "1 0; * 1", "B": "1 0; 0 *"}, True),
        ({"A": "1 0; * 1", "B": "* 0; 0 *"}, False),
        ({"K": "* 0; * *"}, False),
        ({"A": "* 0; * *", "B": "1 0; 0 1"}, False),
    ],
)
def test_fixed_variances_are_warned_of(keys, warned):
    assert ("shock variances at 1" in str(svarid.check(Model(**keys)))) == warned


@pytest.mark.parametrize("kind", ["K", "C"])
def test_a_fault_inside_a_large_recursive_model_is_found(kind):
    free = np.tri(16, dtype=bool)
    free[4, 5], free[15, 0] = True, False
    verdict = svarid.check(Model(**{kind: np.where(free, np.nan, 0)}))
    assert (verdict.deficiency, [j for j in range(16) if not verdict.identified_shocks[j]]) == (1, [4, 5])
