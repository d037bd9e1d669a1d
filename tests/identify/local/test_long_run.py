"""The exact long-run verdict against a floating-point route that shares no code with it."""

import numpy as np
import pytest
from scipy import linalg, optimize

import svarid
from random_models import pattern, scatter
from svarid import Model
from svarid.casebook import case
from witnesses import differences, run


def random_reduced_form(n, rank, generator):
    """Ξ, A(1) and α of a random stationary VAR, where the cointegrating rank is None, or else of a random VECM."""
    if rank is None:
        multipliers = np.eye(n) + 0.4 * generator.standard_normal((n, n))
        return np.linalg.inv(multipliers), multipliers, np.zeros((n, 0))
    alpha, beta = generator.standard_normal((2, n, rank))
    alpha_perp = linalg.null_space(alpha.T)
    beta_perp = linalg.null_space(beta.T)
    gamma = np.eye(n) + 0.3 * generator.standard_normal((n, n))
    xi = beta_perp @ np.linalg.solve(alpha_perp.T @ gamma @ beta_perp, alpha_perp.T)
    return xi, -alpha @ beta.T, alpha


def floating_point_facts(is_free, fixed, restricted_key, is_zero, rank, generator):
    """The free parameters and the deficiency at an admissible point that least squares finds; None if it finds none.

    `is_free` and `fixed` are (2, n, n), for A and B. `is_zero` marks the zeros of the matrix named by `restricted_key`.
    """
    xi, multipliers, alpha = random_reduced_form(is_free.shape[1], rank, generator)
    parameter_count = is_free.sum()

    def matrices(theta):
        A_and_B = fixed.astype(float)
        A_and_B[is_free] = theta
        return A_and_B

    def violations(theta):
        """The cells of the restricted matrix that should be zero."""
        A, B = matrices(theta)
        impact = np.linalg.pinv(A) @ B
        impact /= np.linalg.norm(impact, axis=0)  # or shrinking B would meet every zero
        restricted = {"long_run": xi @ impact, "multipliers": A @ multipliers, "loadings": A @ alpha}
        return restricted[restricted_key][is_zero]

    def covariance(theta):
        impact = np.linalg.solve(*matrices(theta))
        return (impact @ impact.T).ravel()

    start = generator.standard_normal(parameter_count)
    solution = optimize.least_squares(violations, start, xtol=1e-15, gtol=1e-15, max_nfev=60)
    singular_values = np.linalg.svd(matrices(solution.x), compute_uv=False)
    is_well_conditioned = singular_values.min() > 0.03 and singular_values.max() < 10
    if not (solution.cost < 1e-26 and is_well_conditioned):
        return None
    restriction_rows = differences(violations, solution.x)
    all_rows = np.vstack([restriction_rows, differences(covariance, solution.x)])
    free_parameters = parameter_count - np.linalg.matrix_rank(restriction_rows, 1e-6)
    deficiency = parameter_count - np.linalg.matrix_rank(all_rows, 1e-6)
    return free_parameters, deficiency


def random_cells(kind, n, generator):
    """Which cells of A and B are free, and which others are 1, each (2, n, n); and the same as a model's keys."""
    diagonal = np.eye(n, dtype=bool)
    nothing = np.zeros((n, n), dtype=bool)
    off_diagonal = scatter(generator, ~diagonal, int(generator.integers(4, 7)))
    free_by_kind = {
        "C": [nothing, diagonal | off_diagonal],
        "K": [diagonal | off_diagonal, nothing],
        "AB": [off_diagonal, diagonal],
    }
    is_free = np.array(free_by_kind[kind])
    fixed = np.array([diagonal, diagonal]) & ~is_free
    side_of_letter = {"C": {"C": 1}, "K": {"K": 0}, "AB": {"A": 0, "B": 1}}[kind]
    keys = {letter: pattern(is_free[side], fixed[side].astype(int)) for letter, side in side_of_letter.items()}
    return is_free, fixed, keys


def restricted_matrix(seed, kind, rank):
    """The key of the matrix that gets zeros. The seeds go through all that suit each kind of model and reduced form."""
    if kind == "C" or seed // 9 % 2:
        return "long_run"
    if rank and seed // 18 % 2:
        return "loadings"
    return "multipliers"


@pytest.mark.parametrize("seed", range(72))
def test_random_models_agree_with_a_floating_point_jacobian(seed):
    generator = np.random.default_rng(seed)
    n = 3
    kind = ("C", "K", "AB")[seed % 3]
    rank = (None, 1, 2)[seed // 3 % 3]
    is_free, fixed, keys = random_cells(kind, n, generator)
    key = restricted_matrix(seed, kind, rank)
    width = rank if key == "loadings" else n
    is_zero = scatter(generator, np.ones((n, width), dtype=bool), int(generator.integers(1, 4)))
    if rank and key == "long_run" and seed % 2:
        is_zero[:, -1] = True  # a transitory shock
    model = Model(**keys, **{key: pattern(~is_zero)}, rank=rank)

    verdict = svarid.check(model)
    attempts = (floating_point_facts(is_free, fixed, key, is_zero, rank, generator) for _ in range(30))
    facts = next(filter(None, attempts), None)
    if verdict.status == "singular":
        assert facts is None
        return
    assert (verdict.free_parameters, verdict.deficiency) == facts

    derivation = svarid.derive(model)
    assert derivation.matrix.cols - derivation.matrix.rank() == verdict.deficiency
    assert "Lütkepohl" in str(derivation)
    if verdict.status == "not-identified":
        assert verdict.repairs
        assert all(svarid.check(model.restrict(repair)).identified for repair in verdict.repairs)


def test_a_zero_column_counts_n_minus_r():
    """In Lütkepohl's (2005, section 2.1) example, two zero columns of ΞB are only two independent restrictions."""
    facts = svarid.check(case("lutkepohl-three").model).long_run_restrictions
    assert facts["stated"] == 6
    assert facts["independent"] == 2
    assert facts["transitory"] == ["e2", "e3"]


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


def test_zeros_on_the_long_run_and_on_the_equations_at_once():
    assert svarid.check(Model(K="* *; * *", long_run="* 0; * *", multipliers="* 0; * *")).status == "just-identified"
    assert svarid.check(Model(K="* *; * *", long_run="* 0; * 0", loadings="0; *")).status == "just-identified"
