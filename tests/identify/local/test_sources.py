"""Verdicts with instruments and regimes."""

from collections import Counter

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import least_squares

import svarid
from svarid import Model, ModelError
from witnesses import differences, matrices_at

FREE = {"C": "free", "variables": ["y", "p", "r"], "shocks": ["a", "b", "c"]}


def words(model):
    return " ".join(str(svarid.check(model)).split())


def random_scheme(generator):
    n, kind = int(generator.integers(2, 5)), generator.choice(["C", "K", "AB"])
    free = (generator.random((n, n)) < generator.choice([0.7, 0.9, 1, 1])) | np.eye(n, dtype=bool)
    keys = {kind: np.where(free, np.nan, 0)}
    if kind == "AB":
        keys = {"A": np.where(np.eye(n), 1, keys[kind]), "B": np.where(np.eye(n), np.nan, 0)}
    count, regimes = [(1, 1), (2, 1), (3, 1), (0, 2), (0, 3), (1, 2), (2, 2)][generator.integers(7)]
    keys["instruments"] = {
        f"z{k}": [f"e{j + 1}" for j in generator.permutation(n)[: generator.integers(1, 3)]] for k in range(count)
    } or None
    if regimes > 1:
        cells = [f"{kind[0]}[{i + 1},{j + 1}]" for i, j in np.argwhere(free) if i != j and generator.random() < 0.12]
        constant = [f"e{j + 1}" for j in range(n) if generator.random() < 0.5]
        keys["regimes"] = {"count": regimes, "constant": constant, "changing": cells}
    is_mixed = kind == "C" and free.all() and not keys.get("regimes", {}).get("changing")
    zero = tuple(generator.permutation(n)[:2]) if is_mixed and generator.random() < 0.7 else None
    return Model(**keys, restrictions=[f"inverse[{zero[0] + 1},{zero[1] + 1}] = 0"] if zero else []), zero


def floating_verdict(model, zero, generator):
    """The deficiency, the testable restrictions and the identified shocks, by central differences and an SVD."""
    structure, n, q = model.structure, model.n, len(model.parameters)
    regimes, changing = structure.regime_count, [model.parameters.index(name) for name in structure.changing]
    copies, lower = regimes if changing else 1, np.tril_indices(n)
    relevant = np.array([[j in own.shocks for own in structure.instruments] for j in range(n)], dtype=bool)
    sizes = [q, (regimes - 1) * len(changing), (regimes - 1) * len(structure.volatile), copies * relevant.sum()]

    def parts(x):
        theta, later, deviations, relevance = np.split(x, np.cumsum(sizes)[:-1])
        thetas, scales, phi = np.tile(theta, (regimes, 1)), np.ones((regimes, n)), np.zeros((copies, *relevant.shape))
        thetas[1:, changing] = later.reshape(regimes - 1, len(changing))
        scales[1:, list(structure.volatile)] = deviations.reshape(regimes - 1, len(structure.volatile))
        phi[:, relevant] = relevance.reshape(copies, relevant.sum())
        impacts = np.array([np.linalg.solve(*matrices_at(model, own)) for own in thetas])
        return impacts, impacts * scales[:, None], impacts[:copies] @ phi

    def moments(x):
        _, roots, gamma = parts(x)
        return np.append((roots @ roots.mT)[:, *lower], gamma)

    def equations(x):
        return np.linalg.inv(parts(x)[0][:copies])[:, *zero]

    x, tangent = generator.uniform(0.5, 1.5, sum(sizes)) * generator.choice([-1, 1], sum(sizes)), np.eye(sum(sizes))
    if zero:
        x = least_squares(equations, x, gtol=1e-15, ftol=1e-15, xtol=1e-15).x
        tangent = null_space(differences(equations, x), 1e-7)
    flat = tangent @ null_space(differences(moments, x) @ tangent, 1e-8)
    moves = np.abs(differences(lambda own: parts(own)[0][0], x) @ flat).max(axis=(0, 2), initial=0)
    return flat.shape[1], len(moments(x)) - tangent.shape[1] + flat.shape[1], list(moves < 1e-5)


def test_random_schemes_agree_with_a_floating_point_jacobian():
    generator, seen = np.random.default_rng(17), Counter()
    for _ in range(120):
        model, zero = random_scheme(generator)
        verdict = svarid.check(model)
        # A point that is nearly singular by chance only lowers the rank.
        deficiency, spare, shocks = min(floating_verdict(model, zero, generator) for _ in range(2))
        assert (verdict.deficiency, verdict.identified_shocks) == (deficiency, shocks), svarid.dumps(model)
        assert verdict.overidentifying == spare or not verdict.identified, svarid.dumps(model)
        seen[verdict.status] += 1
    assert len(seen) == 4 and min(seen.values()) >= 8


def test_two_instruments_for_two_shocks_fix_their_plane_and_a_zero_separates_them():
    model = Model(**FREE, instruments={"z": ["a", "b"], "w": ["a", "b"]})
    verdict = svarid.check(model)
    assert (verdict.status, verdict.targets, verdict.identified_shocks) == ("not-identified", ["a", "b"], [0, 0, 1])
    assert "z and w fix only the plane of a and b" in words(model)
    assert verdict.repairs and all(svarid.check(model.restrict(*lines)).identified for lines in verdict.repairs)


def test_constant_variances_and_changing_cells_lose_shocks_and_the_repairs_mend_them():
    model = Model(**FREE, regimes={"count": 2, "constant": ["a", "b"]})
    assert svarid.check(model).identified_shocks == [False, False, True]
    assert "a and b have constant variances" in words(model) and "let the variance of a change" in words(model)
    costly = Model(**FREE, regimes={"count": 2, "changing": ["C[y, c]"]})
    assert svarid.check(costly).deficiency == 1 and ["hold", "C[1,3]"] in svarid.check(costly).regime_repairs
    assert svarid.check(Model(**FREE, regimes={"count": 3, "changing": ["C[y, c]"]})).overidentifying == 1


def test_volatility_leaves_the_order_open_unless_zeros_name_the_shocks():
    found = svarid.check(Model(**FREE, regimes={"count": 2})).global_
    assert (found["verdict"], found["only_order"], found["exchangeable"]) == ("multiple", True, [["a", "b", "c"]])
    named = svarid.check(Model(**FREE, regimes={"count": 2}, restrictions=["impact[y, c] = 0"]))
    assert named.global_["exchangeable"] == [["a", "b"]]
    assert svarid.check(Model(C="cholesky", variables=["y", "p"], regimes={"count": 2})).global_["verdict"] == "unique"


@pytest.mark.parametrize(
    "keys",
    [
        {"instruments": {"z": ["a", "b"], "w": ["a", "b"]}},
        {"instruments": {"z": "a"}, "regimes": {"breaks": ["1980Q1"], "constant": ["b", "c"], "changing": ["C[y, a]"]}},
        {"regimes": {"count": 3}},
    ],
)
def test_the_derivation_reaches_the_verdict_and_the_file_reads_back(keys):
    model = Model(**FREE, **keys)
    assert svarid.loads(svarid.dumps(model)) == model
    assert str(svarid.check(model)).split(":")[0] in str(svarid.derive(model))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"instruments": {"y": "a"}}, "y is also in `variables`"),
        ({"instruments": {"z": "d"}}, "instruments: z"),
        ({"instruments": ["z"]}, "instruments"),
        ({"regimes": {"brakes": ["1980Q1"]}}, "Did you mean 'breaks'"),
        ({"regimes": {"breaks": ["1980Q1"], "count": 3}}, "the breaks make 2 regimes"),
        ({"regimes": {"count": 2, "changing": ["C[y, b]"]}, "restrictions": ["C[y, b] = 0"]}, "fix it"),
        ({"instrument_sample": ["1990Q1", ""]}, "no `instruments`"),
    ],
)
def test_slips_are_named(keys, message):
    with pytest.raises(ModelError, match=message):
        Model(**FREE, **keys)
