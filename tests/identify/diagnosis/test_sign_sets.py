"""What signs can do before any data."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import svarid
from svarid import Model, ModelError
from svarid.identify.algebra.inequalities import conflict, implied
from witnesses import run

NAMES = {"variables": ["y", "p", "r"], "shocks": ["a", "b", "c"]}


def have_room(matrix):
    return linprog(np.zeros(matrix.shape[1]), -matrix, -np.ones(len(matrix)), bounds=(None, None)).success


def test_conflicts_and_implications_agree_with_a_floating_point_programme():
    generator, sizes = np.random.default_rng(18), set()
    for _ in range(40):
        matrix = generator.integers(-2, 3, (generator.integers(3, 7), 3)) * (generator.random(3) < 0.9)
        rows = [{f"x{k}": Fraction(int(own)) for k, own in enumerate(row) if own} for row in matrix]
        sizes.add(len(found := conflict(rows)))
        assert have_room(matrix) == (not found)
        if found:
            smaller = combinations(matrix, len(found) - 1) if found[1:] else ()
            assert not have_room(matrix[found]) and all(have_room(np.array(own)) for own in smaller)
            continue
        kept = np.delete(matrix, spare := implied(rows, range(len(rows))), axis=0)
        assert not any(have_room(np.vstack([kept, -matrix[k]])) for k in spare)
        assert all(have_room(np.vstack([np.delete(kept, k, axis=0), -kept[k]])) for k in range(len(kept)))
    assert {0, 2, 3, 4} <= sizes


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
    verdict = svarid.check(Model(**NAMES, **keys))
    assert (verdict.status, verdict.identified, verdict.set["dimension"]) == ("set-identified", True, dimension)
    assert verdict.deficiency and not verdict.repairs and "Set-identified" in str(svarid.derive(verdict.model))


def test_signs_that_add_nothing_are_listed():
    signs = ["response[y, a, 0:1] >= 0", "cumulative[y, a, 1] >= 0", "impact[p:r, a] <= 0", "impact[y, a] >= 0"]
    found = svarid.check(Model(**NAMES, signs=signs, restrictions=["impact[r, a] = 0"])).set["redundant"]
    assert sorted(found) == ["cumulative[y, a, 1] >= 0", "impact[r, a] <= 0", "impact[y, a] >= 0"]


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
    found = svarid.check(model := Model(**NAMES, C=pattern)).set
    assert found["confusable"] == pairs
    for lines in found["separating"]:
        assert lines and not svarid.check(model.replace(signs=lines)).set["confusable"]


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
    assert verdict.status == status and reason in verdict.warnings[0]


def test_a_lone_sign_is_warned_of_and_the_exit_code_follows_the_verdict():
    printed = run("check", "--C", "+ *; * *")
    assert printed.exit_code == 0 and "only sets the direction" in printed.stdout
    assert run("check", "--C", "+ *; * *", "--sign", "C[1,1] < 0").exit_code == 2
