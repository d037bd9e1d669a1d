"""The local verdict of models that restrict only cells, against stored facts and a floating-point Jacobian."""

import numpy as np
import pytest

import svarid
from random_models import random_model
from svarid import Model
from witnesses import EXPECTED, differences, matrices_at, needs_shared, shared_model


@needs_shared
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_models_get_their_facts(name):
    """The expected facts come from an independent exact Jacobian."""
    verdict = svarid.check(shared_model(name)).to_dict()
    facts = {key: value for key, value in EXPECTED[name].items() if key != "structures_found"}
    assert {key: verdict[key] for key in facts} == facts


def well_conditioned_theta(model, generator):
    """Of twenty random parameter vectors, the one at which A and B are furthest from singular."""
    shape = (20, len(model.parameters))
    candidates = generator.uniform(0.5, 1.5, shape) * generator.choice([-1, 1], shape)
    return min(candidates, key=lambda theta: max(map(np.linalg.cond, matrices_at(model, theta))))


@pytest.mark.parametrize("seed", range(60))
def test_verdict_agrees_with_a_floating_point_jacobian(seed):
    """The witness is the kernel of Σ's derivative, taken by central differences and a singular value decomposition."""
    generator = np.random.default_rng(seed)
    kind = ("K", "C", "AB", "AB+")[seed // 2 % 4]
    model = random_model(generator, 3 + seed % 2, kind, int(generator.integers(-1, 2)))
    verdict = svarid.check(model)
    theta = well_conditioned_theta(model, generator)
    if verdict.status == "singular":
        assert min(map(np.linalg.matrix_rank, matrices_at(model, theta))) < model.n
        return

    def impact(at):
        return np.linalg.solve(*matrices_at(model, at))

    def covariance(at):
        return (impact(at) @ impact(at).T).ravel()

    _, singular_values, right_vectors = np.linalg.svd(differences(covariance, theta))
    rank = (singular_values > 1e-8 * singular_values[0]).sum()
    flat_directions = right_vectors[rank:]
    assert verdict.deficiency == len(flat_directions)

    is_moved = np.abs(flat_directions).max(axis=0, initial=0) > 1e-6
    assert verdict.unidentified_parameters == sorted(np.array(model.parameters)[is_moved])

    change_by_shock = np.abs(differences(impact, theta) @ flat_directions.T).max(axis=(0, 2), initial=0)
    assert verdict.identified_shocks == list(change_by_shock < 1e-4)


def test_only_a_deficient_rank_has_a_chance_of_error():
    assert svarid.check(Model(C="* 0; * *")).error_bound == 0
    assert 0 < svarid.check(Model(C="* *; * *")).error_bound < 1e-15


def test_no_tolerance_decides():
    """A difference in the twentieth digit counts, and a coefficient that is a well-known prime is not taken for 0."""
    assert svarid.check(Model(C="a b; -b a")).deficiency == 1
    assert svarid.check(Model(C="a b; -b 1.00000000000000000001*a")).identified
    assert svarid.check(Model(C=f"{2**61 - 1}*a 0; b c")).identified


def test_a_parameter_tied_to_an_unidentified_one_is_unidentified():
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
    printed = str(svarid.check(Model(**keys)))
    assert ("shock variances at 1" in printed) == warned


@pytest.mark.parametrize("kind", ["K", "C"])
def test_a_fault_inside_a_large_recursive_model_is_found(kind):
    """One zero of a triangle is moved to a corner. The count is still met, but two shocks can be rotated."""
    is_free = np.tri(16, dtype=bool)
    is_free[4, 5] = True
    is_free[15, 0] = False
    verdict = svarid.check(Model(**{kind: np.where(is_free, np.nan, 0)}))
    assert verdict.deficiency == 1
    assert [shock for shock in range(16) if not verdict.identified_shocks[shock]] == [4, 5]
