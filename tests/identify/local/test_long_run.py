"""The exact long-run verdict against a floating-point route that shares no code with it."""

import numpy as np
import pytest
from scipy import linalg, optimize

import svarid
from random_models import pattern, scatter
from svarid import Model
from svarid.casebook import case
from witnesses import differences, run


def floating_point_facts(free, fixed, zeros, rank, generator):
    """(free parameters, deficiency) at an admissible point that least squares finds; None if it finds none."""
    n = free.shape[1]
    if rank is None:
        total = np.eye(n) + 0.4 * generator.standard_normal((n, n))
        xi, alpha = np.linalg.inv(total), np.zeros((n, 0))
    else:
        alpha, beta = generator.standard_normal((2, n, rank))
        a, b = linalg.null_space(alpha.T), linalg.null_space(beta.T)
        xi, total = (
            b @ np.linalg.solve(a.T @ (np.eye(n) + 0.3 * generator.standard_normal((n, n))) @ b, a.T),
            -alpha @ beta.T,
        )

    def matrices(theta):
        both = fixed.astype(float)
        both[free] = theta
        return both

    def restricted(theta):
        A, B = matrices(theta)
        impact = np.linalg.pinv(A) @ B
        impact /= np.linalg.norm(impact, axis=0)  # or shrinking B would meet every zero
        values = {"long_run": xi @ impact, "multipliers": A @ total, "loadings": A @ alpha}
        return np.concatenate([values[key][mask] for key, mask in zeros.items()])

    def covariance(theta):
        impact = np.linalg.solve(*matrices(theta))
        return (impact @ impact.T).ravel()

    found = optimize.least_squares(
        restricted, generator.standard_normal(free.sum()), xtol=1e-15, gtol=1e-15, max_nfev=60
    )
    singular_values = np.linalg.svd(matrices(found.x), compute_uv=False)
    if found.cost < 1e-26 and singular_values.min() > 0.03 and singular_values.max() < 10:
        long = differences(restricted, found.x)
        both = np.vstack([long, differences(covariance, found.x)])
        return free.sum() - np.linalg.matrix_rank(long, 1e-6), free.sum() - np.linalg.matrix_rank(both, 1e-6)
    return None


@pytest.mark.parametrize("seed", range(72))
def test_random_models_agree_with_a_floating_point_jacobian(seed):
    generator, n = np.random.default_rng(seed), 3
    kind, rank, eye = ("C", "K", "AB")[seed % 3], (None, 1, 2)[seed // 3 % 3], np.eye(n, dtype=bool)
    main = eye | scatter(generator, ~eye, int(generator.integers(4, 7)))
    free = np.array({"C": [eye & ~eye, main], "K": [main, eye & ~eye], "AB": [main & ~eye, eye]}[kind])
    fixed = np.array([eye, eye]) & ~free
    key = "long_run" if kind == "C" or seed // 9 % 2 else "loadings" if rank and seed // 18 % 2 else "multipliers"
    mask = scatter(generator, np.ones((n, rank if key == "loadings" else n), dtype=bool), int(generator.integers(1, 4)))
    if rank and key == "long_run" and seed % 2:
        mask[:, -1] = True
    letters = {"C": {"C": 1}, "K": {"K": 0}, "AB": {"A": 0, "B": 1}}[kind]
    keys = {letter: pattern(free[side], fixed[side].astype(int)) for letter, side in letters.items()}
    model = Model(**keys, **{key: pattern(~mask)}, rank=rank)
    attempts = (floating_point_facts(free, fixed, {key: mask}, rank, generator) for _ in range(30))
    verdict, facts = svarid.check(model), next(filter(None, attempts), None)
    assert (None if verdict.status == "singular" else (verdict.free_parameters, verdict.deficiency)) == facts
    if facts:
        steps = svarid.derive(model)
        assert steps.matrix.cols - steps.matrix.rank() == verdict.deficiency
        assert "Lütkepohl" in str(steps)
    if verdict.status == "not-identified":
        assert verdict.repairs and all(svarid.check(model.restrict(repair)).identified for repair in verdict.repairs)


def test_a_zero_column_counts_n_minus_r():
    facts = svarid.check(case("lutkepohl-three").model).long_run_restrictions
    assert (facts["stated"], facts["independent"], facts["transitory"]) == (6, 2, ["e2", "e3"])


def test_the_typical_errors_are_explained():
    def printed(name):
        return " ".join(run("check", case(name).path).stdout.split())

    assert "rank of 1 allows at most 1" in printed("too-many-transitory")
    assert "long-run zeros can't tell them apart" in printed("lutkepohl-three-long-run-only")
    verdict = svarid.check(case("lutkepohl-three-long-run-only").model)
    assert all(line.startswith("B[") for (line,) in verdict.repairs)
    assert verdict.rado["rotations"] == [["e2", "e3"]]


def test_values_ties_and_restriction_lines():
    assert svarid.check(Model(B="* *; * *", long_run="1 *; * *")).status == "just-identified"
    assert svarid.check(Model(B="* *; * *", long_run="a *; a *")).status == "just-identified"
    assert svarid.check(Model(B="* *; * *", restrictions="long_run[1,2] = 2*B[1,1]")).status == "just-identified"
    assert svarid.check(Model(B="* *; * *", long_run="1 *; 1 *", rank=1)).status == "singular"


def test_a_given_beta_changes_what_a_zero_says():
    keys = {"B": "* *; * *", "long_run": "* *; * 0", "rank": 1}
    assert svarid.check(Model(**keys)).identified
    assert not svarid.check(Model(**keys, beta=[0, 1])).identified  # the second variable is stationary anyway


def test_both_families_at_once():
    assert svarid.check(Model(K="* *; * *", long_run="* 0; * *", multipliers="* 0; * *")).status == "just-identified"
    assert svarid.check(Model(K="* *; * *", long_run="* 0; * 0", loadings="0; *")).status == "just-identified"
