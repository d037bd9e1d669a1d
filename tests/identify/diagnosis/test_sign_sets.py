"""What signs can do before any data: contradict each other, add nothing, bound a shock, or confuse two."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import svarid
from svarid import Model, ModelError
from svarid.identify.algebra.inequalities import conflict, implied
from witnesses import run

# Output, prices and the interest rate, and three shocks.
NAMES = {"variables": ["y", "p", "r"], "shocks": ["a", "b", "c"]}


def can_all_be_positive(matrix):
    """Whether some x makes every row of matrix·x positive, by scipy's linear programming."""
    no_objective = np.zeros(matrix.shape[1])
    return linprog(no_objective, A_ub=-matrix, b_ub=-np.ones(len(matrix)), bounds=(None, None)).success


def assert_smallest_conflict(matrix, conflicting):
    """These rows can't all be positive, and any fewer rows of the matrix can."""
    assert not can_all_be_positive(matrix[conflicting])
    if len(conflicting) > 1:
        for fewer_rows in combinations(matrix, len(conflicting) - 1):
            assert can_all_be_positive(np.array(fewer_rows))


def assert_all_implied_rows(matrix, dropped):
    """Each dropped row follows from those that are kept, and no kept row follows from the others."""
    kept = np.delete(matrix, dropped, axis=0)
    for k in dropped:
        assert not can_all_be_positive(np.vstack([kept, -matrix[k]]))
    for k in range(len(kept)):
        assert can_all_be_positive(np.vstack([np.delete(kept, k, axis=0), -kept[k]]))


def test_conflicts_and_implications_agree_with_a_floating_point_programme():
    generator = np.random.default_rng(18)
    conflict_sizes = set()
    for _ in range(40):
        row_count = generator.integers(3, 7)
        matrix = generator.integers(-2, 3, (row_count, 3)) * (generator.random(3) < 0.9)
        rows = [{f"x{k}": Fraction(int(weight)) for k, weight in enumerate(row) if weight} for row in matrix]

        conflicting = conflict(rows)
        conflict_sizes.add(len(conflicting))
        assert can_all_be_positive(matrix) == (not conflicting)
        if conflicting:
            assert_smallest_conflict(matrix, conflicting)
        else:
            assert_all_implied_rows(matrix, implied(rows, range(len(rows))))
    assert {0, 2, 3, 4} <= conflict_sizes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"signs": ["response[y, a, 0:5] > 0", "impact[p, a] > 0", "response[y, a, 3] < 0"]},
            r": response\[y, a, 3\] > 0; response\[y, a, 3\] < 0\.",
        ),
        ({"signs": ["response[y, a, 0:1] >= 0", "cumulative[y, a, 1] < 0"]}, r"impact\[y, a\] >= 0; .* cumulative"),
        ({"signs": ["impact[y, a] >= 0", "impact[y, a] <= 0"]}, "for an equality, use `restrictions`"),
        ({"signs": ["impact[y, a] > 0"], "restrictions": ["impact[y, a] = 0"]}, "contradicts the restrictions"),
        ({"signs": ["impact[y, a] > 1", "impact[y, b] > impact[y, a]", "impact[y, b] < 0.5"]}, "< 0.5"),
        ({"C": "+ * *; * * *; * * *", "signs": ["impact[y, a] < 0"]}, "contradict each other"),
        ({"A": "1 0 0; k 1 0; * * 1", "B": "* 0 0; 0 * 0; * 0 *", "signs": ["k > 1", "A[2,1] < 0"]}, "k > 1"),
    ],
)
def test_a_contradiction_names_a_smallest_set(keys, message):
    with pytest.raises(ModelError, match=message):
        svarid.check(Model(**NAMES, **keys))


@pytest.mark.parametrize(
    ("keys", "dimension"),
    [
        ({"signs": ["impact[:, a] > 0"]}, {"a": 2}),
        ({"signs": ["impact[p:r, a] > 0"], "restrictions": ["long_run[y, a] = 0"]}, {"a": 1}),
        ({"signs": ["impact[:, a] > 0"], "instruments": {"z": "c"}}, {"a": 1, "c": 0}),
        ({"C": "+ * *; - + *; 0 * *"}, {"a": 1, "b": 2}),
        ({"K": "free", "signs": ["K[a, y:p] > 0"]}, {"a": 2}),
    ],
)
def test_each_zero_takes_a_dimension(keys, dimension):
    """With three variables, a shock's column moves on a sphere of two dimensions until zeros confine it."""
    verdict = svarid.check(Model(**NAMES, **keys))
    assert verdict.status == "set-identified"
    assert verdict.identified is True
    assert verdict.set["dimension"] == dimension
    assert verdict.deficiency
    assert not verdict.repairs
    assert "Set-identified" in str(svarid.derive(verdict.model))


def test_signs_that_add_nothing_are_listed():
    signs = ["response[y, a, 0:1] >= 0", "cumulative[y, a, 1] >= 0", "impact[p:r, a] <= 0", "impact[y, a] >= 0"]
    verdict = svarid.check(Model(**NAMES, signs=signs, restrictions=["impact[r, a] = 0"]))
    assert sorted(verdict.set["redundant"]) == [
        "cumulative[y, a, 1] >= 0",  # the sum of two responses that are signed
        "impact[r, a] <= 0",  # met by the zero
        "impact[y, a] >= 0",  # the response at horizon 0
    ]


@pytest.mark.parametrize(
    ("pattern", "pairs"),
    [
        ("+ + *; + - *; * * *", []),
        ("+ - *; + - *; * + *", [["a", "b"]]),
        ("+ * *; + * *; * + *", [["a", "b"]]),
        ("+ + *; 0 + *; + * *", []),
        ("+ + -; + - -; + * +", []),
    ],
)
def test_confusable_pairs_get_signs_that_separate_them(pattern, pairs):
    model = Model(**NAMES, C=pattern)
    findings = svarid.check(model).set
    assert findings["confusable"] == pairs
    for lines in findings["separating"]:
        assert lines
        assert not svarid.check(model.replace(signs=lines)).set["confusable"]


@pytest.mark.parametrize(
    ("keys", "status", "reason"),
    [
        ({"targets": ["a", "b"]}, "not-identified", "some target has no sign"),
        ({"restrictions": ["impact[y, b] = 1"]}, "not-identified", "fixes a value"),
        ({"instruments": {"z": "c", "w": "c"}}, "not-identified", "testable"),
        ({"restrictions": ["impact[y:p, c] = 0"], "targets": ["c"]}, "partly-identified", "identify every target"),
    ],
)
def test_idle_signs_say_why(keys, status, reason):
    verdict = svarid.check(Model(**NAMES, signs=["impact[:, a] > 0"], **keys))
    assert verdict.status == status
    assert reason in verdict.warnings[0]


def test_a_lone_sign_is_warned_of_and_the_exit_code_follows_the_verdict():
    printed = run("check", "--C", "+ *; * *")
    assert printed.exit_code == 0
    assert "only sets the direction" in printed.stdout
    assert run("check", "--C", "+ *; * *", "--sign", "C[1,1] < 0").exit_code == 2
