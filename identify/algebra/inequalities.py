"""Systems of linear inequalities, in rational arithmetic: which rows conflict, and which follow from the others.

svarid uses this to find, before any data, the sign restrictions that contradict each other or add nothing. A row maps
the names of unknowns, such as impulse responses, to their weights, and "" to its constant. It states that its value is
positive: {"x": 2, "y": −1, "": 3} says 2x − y + 3 > 0. A conflict is a set of rows that can't all be positive. Both
questions come down to finding weights w_k ≥ 0 for the rows r_k, and a constant c ≥ 0:

- Gordan's theorem: the rows conflict exactly when Σ w_k·r_k + c = 0, whatever the unknowns, with Σ w_k = 1.
- Farkas's lemma: a row r follows from rows that don't conflict exactly when r = Σ w_k·r_k + c, with some w_k or c > 0.

The simplex method decides that. It can be slow, so rows that plainly play no part are set aside first, rows that share
no name are solved apart, and the rest of the work is counted against a `Budget`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice
from math import inf
from typing import TypeVar

Row = dict[str, Fraction]
Key = TypeVar("Key")

_CONSTANT = ""
_ONE: Row = {_CONSTANT: Fraction(1)}  # the row 1 > 0, which is always true
_TOTAL = " total"  # the name that sums a combination's weights; with a space, so that it is no name of the user's
_MOST_SUBSETS = 2000  # that are tried for a conflict smaller than the first


class OutOfBudget(Exception):
    """A search has used up its budget."""


@dataclass
class Budget:
    """The operations that a search may still make. They are counted, not timed, so every machine gives one answer."""

    operations: float = inf

    @property
    def is_spent(self) -> bool:
        """Whether the search has used more operations than it was given: `operations` counts those that are left.

        The verdict then lists the search as unfinished, since there may be more to find.
        """
        return self.operations < 0

    def spend(self, operations: int) -> None:
        """Take operations from the budget, and raise OutOfBudget if it didn't have so many."""
        self.operations -= operations
        if self.is_spent:
            raise OutOfBudget


def with_equations_solved(rows: Iterable[Row], equations: Iterable[Row]) -> list[Row]:
    """The rows after each equation, a row that equals zero, has been solved for one name and put into them.

    For example, the equation x − y = 0 turns the row x + y > 0 into 2x > 0. That is how zero restrictions enter: what
    is left is a system of inequalities alone.
    """
    pivots: list[tuple[str, Row]] = []

    def reduced(row: Row) -> Row:
        """The row with each name that an equation has been solved for so far substituted out."""
        for name, equation in pivots:
            if name in row:
                row = _added(row, equation, -row[name] / equation[name])
        return row

    for equation in equations:
        remainder = reduced(equation)
        # Any name will do. The constant's key "" sorts first, so it is taken only if no name is left.
        name = max(remainder, default=_CONSTANT)
        if name != _CONSTANT:
            pivots.append((name, remainder))
    return [reduced(row) for row in rows]


def conflict(rows: Sequence[Row], budget: Budget | None = None) -> list[int]:
    """The positions of rows that can't all be positive, none of which can be left out; or an empty list.

    First the simplex method looks for a conflict in each group of rows that share unknowns. Then sets with fewer rows
    than the best of those conflicts are tried, the smallest first. Raises OutOfBudget if the budget ends before any
    conflict is found.
    """
    budget = budget or Budget()
    suspects = _opposed_rows(rows, range(len(rows)))
    conflicts = []
    in_conflicting_groups = []
    try:
        for group in _linked_groups(rows, suspects):
            if conflicting := _conflict_among(rows, group, budget):
                conflicts.append(conflicting)
                in_conflicting_groups += group
    except OutOfBudget:
        if not conflicts:
            raise

    # The simplex method gives a conflict that is minimal, but another may have fewer rows.
    smallest = min(conflicts, key=len, default=[])
    in_conflicting_groups.sort()
    smaller_sets = (subset for size in range(1, len(smallest)) for subset in combinations(in_conflicting_groups, size))
    with suppress(OutOfBudget):
        for subset in islice(smaller_sets, _MOST_SUBSETS):
            if conflicting := _conflict_among(rows, subset, budget):
                return conflicting
    return smallest


def implied(rows: Sequence[Row], candidates: Iterable[int], budget: Budget | None = None) -> list[int]:
    """The positions, among the `candidates`, of rows that the other rows make positive.

    Each is dropped before the next is tried, so they can all be dropped together. If the budget runs out, the answer
    holds only those that were found until then.
    """
    budget = budget or Budget()
    kept = set(_rows_without_private_names(rows))
    group_of = {k: group for group in _linked_groups(rows, sorted(kept)) for k in group}
    signed_name_counts = Counter(signed_name for k in kept for signed_name in _signed_names(rows[k]))
    copy_counts = Counter(frozenset(rows[k].items()) for k in kept)

    def follows(k: int) -> bool:
        """Whether row k follows from the other rows that are still kept."""
        if copy_counts[frozenset(rows[k].items())] > 1:
            return True
        # A positive sum of other rows can match the sign of row k's weight on a name only if one of them has that sign.
        # A count of 1 means that row k alone has it.
        if budget.is_spent or any(signed_name_counts[signed_name] == 1 for signed_name in _signed_names(rows[k])):
            return False
        others = [rows[other] for other in group_of[k] if other != k and other in kept]
        # Farkas's lemma. The weight on the row 1 > 0 is the constant c.
        return _positive_combination([*others, _ONE], rows[k], budget) is not None

    dropped = []
    for k in candidates:
        with suppress(OutOfBudget):
            if k in kept and follows(k):
                kept.remove(k)
                signed_name_counts.subtract(_signed_names(rows[k]))
                copy_counts[frozenset(rows[k].items())] -= 1
                dropped.append(k)
    return sorted(dropped)


def _names(row: Row) -> set[str]:
    """The unknowns in a row."""
    return row.keys() - {_CONSTANT}


def _signed_names(row: Row) -> list[tuple[str, bool]]:
    """Each unknown in a row, and whether its weight is positive.

    An unknown can cancel in a positive sum of rows only if it appears with both signs, so this is a quick screen.
    """
    return [(name, weight.numerator > 0) for name, weight in row.items() if name != _CONSTANT]


def _opposed_rows(rows: Sequence[Row], chosen: Iterable[int]) -> list[int]:
    """The positions, among the `chosen`, of the rows that can be in a conflict.

    If all the weights on an unknown have one sign, a large enough value of it makes its rows positive. Those rows are
    set aside, which may leave further unknowns unopposed.
    """
    kept = set(chosen)
    rows_with = defaultdict(set)
    for k in kept:
        for signed_name in _signed_names(rows[k]):
            rows_with[signed_name].add(k)
    unopposed = [(name, is_positive) for name, is_positive in rows_with if (name, not is_positive) not in rows_with]
    for signed_name in unopposed:  # the list grows on the way
        for k in list(rows_with[signed_name]):
            kept.remove(k)
            for name, is_positive in _signed_names(rows[k]):
                rows_with[name, is_positive].remove(k)
                if not rows_with[name, is_positive]:
                    unopposed.append((name, not is_positive))
    return sorted(kept)


def _rows_without_private_names(rows: Sequence[Row]) -> list[int]:
    """The positions of the rows that can take part in an implication, as a premise or as the conclusion.

    An unknown that only one row has ("private") can give that row any value while the others stay as they are. So that
    row is set aside, which may make further unknowns private.
    """
    kept = set(range(len(rows)))
    rows_with = defaultdict(set)
    for k, row in enumerate(rows):
        for name in _names(row):
            rows_with[name].add(k)
    private_names = [name for name, members in rows_with.items() if len(members) == 1]
    for private_name in private_names:  # the list grows on the way
        for k in list(rows_with[private_name]):
            kept.remove(k)
            for name in _names(rows[k]):
                rows_with[name].remove(k)
                if len(rows_with[name]) == 1:
                    private_names.append(name)
    return sorted(kept)


def _linked_groups(rows: Sequence[Row], chosen: Sequence[int]) -> list[list[int]]:
    """The positions of the `chosen` rows, split into the smallest groups that share no unknown with each other.

    Each group can then be solved alone, which is far cheaper than solving all the rows together.
    """
    rows_with = defaultdict(list)
    for k in chosen:
        for name in _names(rows[k]):
            rows_with[name].append(k)
    groups = []
    unplaced = set(chosen)
    for first in chosen:
        if first not in unplaced:
            continue
        unplaced.remove(first)
        group = [first]
        for k in group:  # the list grows on the way
            for name in rows[k]:
                neighbours = unplaced.intersection(rows_with.pop(name, ()))
                unplaced -= neighbours
                group.extend(neighbours)
        groups.append(sorted(group))
    return groups


def _conflict_among(rows: Sequence[Row], chosen: Sequence[int], budget: Budget) -> list[int]:
    """The positions of some of the `chosen` rows that can't all be positive; an empty list if all of them can.

    By Gordan's theorem, the rows r_k conflict if Σ w_k·r_k + c·1 = 0 for some w_k ≥ 0 that sum to 1, and some c ≥ 0.
    The rows with w_k > 0 are returned.
    """
    budget.spend(len(chosen))
    suspects = _opposed_rows(rows, chosen)
    if not suspects:
        return []
    # Every row gets the weight 1 on an extra name, so that matching the target makes the rows' weights sum to 1.
    unit_total = {_TOTAL: Fraction(1)}
    used = _positive_combination([*(rows[k] | unit_total for k in suspects), _ONE], unit_total, budget)
    if used is None:
        return []
    # The last position is that of the row 1 > 0, which is left out.
    return [suspects[k] for k in used if k < len(suspects)]


def _positive_combination(terms: Sequence[Row], target: Row, budget: Budget) -> list[int] | None:
    """The positions of independent `terms` that sum to the target with positive weights; None if there are none.

    It solves T·x = b with x ≥ 0, where T has a column for each term and a row for each name, and b is the target. This
    is the first phase of the simplex method: with the equations signed so that b ≥ 0, minimise the sum of artificial
    variables a ≥ 0 subject to T·x + a = b, starting from x = 0. A solution exists exactly when the minimum is 0.
    Bland's rule, to take the first candidate always, prevents cycling.
    """
    budget.spend(2 * sum(map(len, terms)))
    target_column = len(terms)
    tableau = _tableau(terms, target)
    # The variable that each equation is solved for: at first its artificial one, numbered after the columns of [T b].
    basis = [target_column + 1 + k for k in range(len(tableau))]
    # The sum of the equations says how fast each column lowers Σa. In the target's column it holds Σa itself.
    gains: dict[int, Fraction] = {}
    for equation in tableau:
        for column, weight in equation.items():
            gains[column] = gains[column] + weight if column in gains else weight

    while improving := [column for column, gain in gains.items() if column < target_column and gain.numerator > 0]:
        entering = min(improving)
        touched = [k for k, equation in enumerate(tableau) if entering in equation]
        # The ratio test: how far x[entering] can grow before each equation's basic variable falls to 0.
        limits = [
            (tableau[k].get(target_column, 0) / tableau[k][entering], basis[k], k)
            for k in touched
            if tableau[k][entering] > 0
        ]
        *_, leaving = min(limits)
        # Solve the tightest equation for x[entering]. It is then substituted into the other equations and the gains.
        pivot = _added({}, tableau[leaving], 1 / tableau[leaving][entering])
        # Long numbers cost more, and the bookkeeping of a step about a tenth as much as its arithmetic.
        words = 1 + max(weight.denominator.bit_length() for weight in pivot.values()) // 256
        budget.spend(words * len(pivot) * (len(touched) + 1) + (len(tableau) + len(gains)) // 10)
        for k in touched:
            tableau[k] = pivot if k == leaving else _added(tableau[k], pivot, -tableau[k][entering])
        gains = _added(gains, pivot, -gains[entering])
        basis[leaving] = entering

    if gains.get(target_column):  # an artificial variable is still positive
        return None
    # A basic variable's value is its equation's entry in the target's column. All other variables are 0.
    return sorted(column for column, equation in zip(basis, tableau) if equation.get(target_column))


def _tableau(terms: Sequence[Row], target: Row) -> list[dict[int, Fraction]]:
    """The equations Σ x_k·terms[k] = target, one for each name, as weights by k with the target's entry last.

    An equation is negated where that entry would be negative, as the simplex method requires.
    """
    equations: dict[str, dict[int, Fraction]] = defaultdict(dict)
    for column, row in enumerate([*terms, target]):
        for name, weight in row.items():
            equations[name][column] = -weight if target.get(name, 0) < 0 else weight
    return [equations[name] for name in sorted(equations)]


def _added(row: dict[Key, Fraction], other: dict[Key, Fraction], factor: Fraction) -> dict[Key, Fraction]:
    """row + factor·other, without the weights that cancel.

    This is the row operation of both the elimination and the simplex method.
    """
    total = dict(row)
    for name, weight in other.items():
        total[name] = total[name] + factor * weight if name in total else factor * weight
        if not total[name]:
            del total[name]
    return total
