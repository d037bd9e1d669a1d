"""Verdicts with instruments and regimes, which add moments and parameters to the rank condition."""

from collections import Counter

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import least_squares

import svarid
from svarid import Model, ModelError
from svarid.identify.algebra.fields import Field
from svarid.identify.assumptions.instruments import InstrumentsInVerdict
from svarid.identify.local.generic import generic_point, judge
from svarid.identify.local.jacobian import judge_at
from svarid.identify.local.shortcuts.few_zeros import has_few_zeros
from svarid.model.assumptions.regimes import changing_parameters, regime_count, volatile_shocks
from witnesses import differences, matrices_at

# Output, prices and the interest rate, and three shocks, with no restriction on the cells.
FREE = {"C": "free", "variables": ["y", "p", "r"], "shocks": ["a", "b", "c"]}

# The numbers of instruments and of regimes that a random model may have.
COUNTS = [(1, 1), (2, 1), (3, 1), (0, 2), (0, 3), (1, 2), (2, 2)]


def printed_on_one_line(model):
    return " ".join(str(svarid.check(model)).split())


def random_instruments(count, n, generator):
    """A table of instruments, each for one or two random shocks; None for no instruments."""
    instruments = {}
    for k in range(count):
        shocks = generator.permutation(n)[: generator.integers(1, 3)]
        instruments[f"z{k}"] = [f"e{j + 1}" for j in shocks]
    return instruments or None


def random_regimes(count, letter, is_free, generator):
    """A table of regimes in which a few cells change, and about half the shocks have constant variances."""
    changing = [f"{letter}[{i + 1},{j + 1}]" for i, j in np.argwhere(is_free) if i != j and generator.random() < 0.12]
    constant = [f"e{j + 1}" for j in range(len(is_free)) if generator.random() < 0.5]
    return {"count": count, "constant": constant, "changing": changing}


def random_model(generator):
    """A model with instruments, regimes or both; and the cell of P⁻¹ that it restricts to zero, or None."""
    n = int(generator.integers(2, 5))
    kind = generator.choice(["C", "K", "AB"])
    is_free = (generator.random((n, n)) < generator.choice([0.7, 0.9, 1, 1])) | np.eye(n, dtype=bool)
    pattern = np.where(is_free, np.nan, 0)
    if kind == "AB":
        keys = {"A": np.where(np.eye(n), 1, pattern), "B": np.where(np.eye(n), np.nan, 0)}
    else:
        keys = {kind: pattern}

    instrument_count, regimes = COUNTS[generator.integers(len(COUNTS))]
    keys["instruments"] = random_instruments(instrument_count, n, generator)
    has_changing_cells = False
    if regimes > 1:
        keys["regimes"] = random_regimes(regimes, kind[0], is_free, generator)
        has_changing_cells = bool(keys["regimes"]["changing"])

    if kind == "C" and is_free.all() and not has_changing_cells and generator.random() < 0.7:
        row, column = generator.permutation(n)[:2]
        return Model(**keys, restrictions=[f"inverse[{row + 1},{column + 1}] = 0"]), (row, column)
    return Model(**keys, restrictions=[]), None


def floating_point_verdict(model, inverse_zero, generator):
    """The deficiency, the testable restrictions and the identified shocks, by central differences and an SVD.

    The vector x holds θ, the changing parameters and the shocks' deviations in later regimes, and the free cells of Φ.
    """
    structure = model.structure
    n = model.n
    regimes = regime_count(structure)
    volatile = list(volatile_shocks(structure))
    changing = [model.parameters.index(name) for name in changing_parameters(structure)]
    copies = regimes if changing else 1
    is_relevant = np.array([[j in z.shocks for z in structure.instruments] for j in range(n)], dtype=bool)
    sizes = [
        len(model.parameters),
        (regimes - 1) * len(changing),
        (regimes - 1) * len(volatile),
        copies * is_relevant.sum(),
    ]

    def unpacked(x):
        """Each regime's P and its shocks' deviations, and each copy's Φ."""
        theta, later_values, later_deviations, relevances = np.split(x, np.cumsum(sizes)[:-1])
        thetas = np.tile(theta, (regimes, 1))
        thetas[1:, changing] = later_values.reshape(regimes - 1, len(changing))
        deviations = np.ones((regimes, n))
        deviations[1:, volatile] = later_deviations.reshape(regimes - 1, len(volatile))
        phi = np.zeros((copies, *is_relevant.shape))
        phi[:, is_relevant] = relevances.reshape(copies, is_relevant.sum())
        impacts = np.array([np.linalg.solve(*matrices_at(model, regime_theta)) for regime_theta in thetas])
        return impacts, deviations, phi

    def moments(x):
        impacts, deviations, phi = unpacked(x)
        roots = impacts * deviations[:, None]
        return np.append((roots @ roots.mT)[:, *np.tril_indices(n)], impacts[:copies] @ phi)

    def violations(x):
        impacts, _, _ = unpacked(x)
        return np.linalg.inv(impacts[:copies])[:, *inverse_zero]

    def first_impact(x):
        impacts, _, _ = unpacked(x)
        return impacts[0]

    x = generator.uniform(0.5, 1.5, sum(sizes)) * generator.choice([-1, 1], sum(sizes))
    admissible_directions = np.eye(sum(sizes))
    if inverse_zero:
        x = least_squares(violations, x, gtol=1e-15, ftol=1e-15, xtol=1e-15).x
        admissible_directions = null_space(differences(violations, x), 1e-7)
    flat_directions = admissible_directions @ null_space(differences(moments, x) @ admissible_directions, 1e-8)
    deficiency = flat_directions.shape[1]
    rank = admissible_directions.shape[1] - deficiency
    change_by_shock = np.abs(differences(first_impact, x) @ flat_directions).max(axis=(0, 2), initial=0)
    return deficiency, len(moments(x)) - rank, list(change_by_shock < 1e-5)


def test_random_schemes_agree_with_a_floating_point_jacobian():
    generator = np.random.default_rng(17)
    statuses = Counter()
    for _ in range(120):
        model, inverse_zero = random_model(generator)
        verdict = svarid.check(model)
        # A point that is nearly singular by chance only lowers the rank, so the better of two is taken.
        deficiency, testable, shocks = min(floating_point_verdict(model, inverse_zero, generator) for _ in range(2))
        assert (verdict.deficiency, verdict.identified_shocks) == (deficiency, shocks), svarid.dumps(model)
        if verdict.identified:
            assert verdict.overidentifying == testable, svarid.dumps(model)
        statuses[verdict.status] += 1
    assert len(statuses) == 4
    assert min(statuses.values()) >= 8


def test_two_instruments_for_two_shocks_fix_their_plane_and_a_zero_separates_them():
    model = Model(**FREE, instruments={"z": ["a", "b"], "w": ["a", "b"]})
    verdict = svarid.check(model)
    assert verdict.status == "not-identified"
    assert verdict.targets == ["a", "b"]
    assert verdict.identified_shocks == [False, False, True]
    assert "z and w fix only the plane of a and b" in printed_on_one_line(model)
    assert verdict.repairs
    assert all(svarid.check(model.restrict(*lines)).identified for lines in verdict.repairs)


def test_constant_variances_and_changing_cells_lose_shocks_and_the_repairs_mend_them():
    two_constant = Model(**FREE, regimes={"count": 2, "constant": ["a", "b"]})
    assert svarid.check(two_constant).identified_shocks == [False, False, True]
    printed = printed_on_one_line(two_constant)
    assert "a and b have constant variances" in printed
    assert "let the variance of a change" in printed

    # Two regimes have just enough moments for P and the variances, so a changing cell is one parameter too many.
    in_two_regimes = svarid.check(Model(**FREE, regimes={"count": 2, "changing": ["C[y, c]"]}))
    assert in_two_regimes.deficiency == 1
    assert ["hold", "C[1,3]"] in in_two_regimes.regime_repairs
    in_three_regimes = svarid.check(Model(**FREE, regimes={"count": 3, "changing": ["C[y, c]"]}))
    assert in_three_regimes.overidentifying == 1


def test_volatility_leaves_the_order_open_unless_zeros_name_the_shocks():
    unnamed = svarid.check(Model(**FREE, regimes={"count": 2})).global_
    assert unnamed["verdict"] == "multiple"
    assert unnamed["only_order"] is True
    assert unnamed["exchangeable"] == [["a", "b", "c"]]

    one_named = svarid.check(Model(**FREE, regimes={"count": 2}, restrictions=["impact[y, c] = 0"])).global_
    assert one_named["exchangeable"] == [["a", "b"]]

    recursive = svarid.check(Model(C="cholesky", variables=["y", "p"], regimes={"count": 2})).global_
    assert recursive["verdict"] == "unique"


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
    headline = str(svarid.check(model)).split(":")[0]
    assert headline in str(svarid.derive(model))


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


def test_a_kind_that_adds_moments_takes_the_shortcut_for_large_models_only_by_choice(monkeypatch):
    """The shortcut skips the Jacobian, and so would ignore the rows of a new kind. The Jacobian is the witness."""
    variables = [f"y{number}" for number in range(1, 14)]
    structure = Model(C="free", variables=variables, instruments={"surprise": "e1"}).structure
    assert has_few_zeros(structure)
    by_shortcut = judge(structure)

    monkeypatch.delattr(InstrumentsInVerdict, "zero_count")
    assert not has_few_zeros(structure)
    by_jacobian = judge_at(generic_point(structure, Field()))
    assert by_jacobian.rank == by_shortcut.rank
    assert by_jacobian.identified_shocks == by_shortcut.identified_shocks
