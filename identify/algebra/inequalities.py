"""Systems of linear inequalities, in rational arithmetic: which rows conflict, and which follow from the others.

A row maps names to weights, and "" to its constant. It stands for the statement that its value is positive. Both
questions ask whether one row is a sum of others with positive weights (the theorems of Gordan and of Farkas), which
the simplex method decides. That can be slow, so rows that plainly play no part are set aside first, rows that share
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

_TOTAL = " total"  # with a space, so that it is no name of the user's
_SUBSETS = 2000  # that are tried for a conflict smaller than the first


class OutOfBudget(Exception):
    """A search has used up its budget."""


@dataclass
class Budget:
    """The operations that a search may still make. They are counted, not timed, so every machine gives one answer."""

    operations: float = inf

    @property
    def is_spent(self) -> bool:
        return self.operations < 0

    def spend(self, operations: int) -> None:
        self.operations -= operations
        if self.is_spent:
            raise OutOfBudget


def eliminated(rows: Iterable[Row], equations: Iterable[Row]) -> list[Row]:
    """The rows, with the equations solved into them."""
    pivots: list[tuple[str, Row]] = []

    def reduced(row: Row) -> Row:
        for name, pivot in pivots:
            row = _added(row, pivot, -row[name] / pivot[name]) if name in row else row
        return row

    for equation in equations:
        if name := max(equation := reduced(equation), default=""):
            pivots.append((name, equation))
    return list(map(reduced, rows))


def conflict(rows: Sequence[Row], budget: Budget | None = None) -> list[int]:
    """The places of rows that can't all be positive, none of which can be spared; or an empty list.

    It is the smallest such set that was found. Raises OutOfBudget if the budget ends before any is found.
    """
    budget = budget or Budget()
    suspects = _opposed(rows, range(len(rows)))
    conflicts, involved = [], []
    try:
        for group in _linked_groups(rows, suspects):
            if cancelling := _cancelling(rows, group, budget):
                conflicts.append(cancelling)
                involved += group
    except OutOfBudget:
        if not conflicts:
            raise
    smallest = min(conflicts, key=len, default=[])
    smaller_sets = (subset for size in range(1, len(smallest)) for subset in combinations(sorted(involved), size))
    with suppress(OutOfBudget):
        for subset in islice(smaller_sets, _SUBSETS):
            if cancelling := _cancelling(rows, subset, budget):
                return cancelling
    return smallest


def implied(rows: Sequence[Row], candidates: Iterable[int], budget: Budget | None = None) -> list[int]:
    """The candidates that the other rows make positive. Each is dropped before the next is tried.

    If the budget runs out, the answer holds only those that were found until then.
    """
    budget = budget or Budget()
    kept = set(_without_private_names(rows))
    group_of = {k: group for group in _linked_groups(rows, sorted(kept)) for k in group}
    marks = Counter(mark for k in kept for mark in _marks(rows[k]))
    copies = Counter(frozenset(rows[k].items()) for k in kept)

    def follows(k: int) -> bool:
        if copies[frozenset(rows[k].items())] > 1:
            return True
        if budget.is_spent or any(marks[mark] == 1 for mark in _marks(rows[k])):
            return False
        others = [rows[other] for other in group_of[k] if other != k and other in kept]
        return _combination([*others, {"": Fraction(1)}], rows[k], budget) is not None

    dropped = []
    for k in candidates:
        with suppress(OutOfBudget):
            if k in kept and follows(k):
                kept.remove(k)
                marks.subtract(_marks(rows[k]))
                copies[frozenset(rows[k].items())] -= 1
                dropped.append(k)
    return sorted(dropped)


def _marks(row: Row) -> list[tuple[str, bool]]:
    """Each name in the row, and whether its weight is positive."""
    return [(name, weight.numerator > 0) for name, weight in row.items() if name]


def _opposed(rows: Sequence[Row], chosen: Iterable[int]) -> list[int]:
    """The chosen rows that can be in a conflict. A name whose weights all have one sign can make its rows positive."""
    kept = set(chosen)
    holders = defaultdict(set)
    for k in kept:
        for mark in _marks(rows[k]):
            holders[mark].add(k)
    unopposed = [(name, side) for name, side in holders if (name, not side) not in holders]
    for mark in unopposed:  # the list grows on the way
        for k in list(holders[mark]):
            kept.remove(k)
            for name, side in _marks(rows[k]):
                holders[name, side].remove(k)
                if not holders[name, side]:
                    unopposed.append((name, not side))
    return sorted(kept)


def _without_private_names(rows: Sequence[Row]) -> list[int]:
    """The rows that can take part in an implication. One with a name that no other row has can't."""
    kept = set(range(len(rows)))
    holders = defaultdict(set)
    for k, row in enumerate(rows):
        for name in row.keys() - {""}:
            holders[name].add(k)
    private = [name for name, members in holders.items() if len(members) == 1]
    for private_name in private:  # the list grows on the way
        for k in list(holders[private_name]):
            kept.remove(k)
            for name in rows[k].keys() - {""}:
                holders[name].remove(k)
                if len(holders[name]) == 1:
                    private.append(name)
    return sorted(kept)


def _linked_groups(rows: Sequence[Row], chosen: Sequence[int]) -> list[list[int]]:
    """The chosen rows, in the smallest groups that share no name with each other."""
    holders = defaultdict(list)
    for k in chosen:
        for name in rows[k].keys() - {""}:
            holders[name].append(k)
    groups, unplaced = [], set(chosen)
    for first in chosen:
        if first not in unplaced:
            continue
        unplaced.remove(first)
        group = [first]
        for k in group:  # the list grows on the way
            for name in rows[k]:
                neighbours = unplaced.intersection(holders.pop(name, ()))
                unplaced -= neighbours
                group.extend(neighbours)
        groups.append(sorted(group))
    return groups


def _cancelling(rows: Sequence[Row], chosen: Sequence[int], budget: Budget) -> list[int]:
    """Some of the chosen rows with a mean that is a constant and not positive: a conflict, by Gordan's theorem."""
    budget.spend(len(chosen))
    chosen = _opposed(rows, chosen)
    if not chosen:
        return []
    total = {_TOTAL: Fraction(1)}
    used = _combination([*(rows[k] | total for k in chosen), {"": Fraction(1)}], total, budget)
    return [chosen[k] for k in used or () if k < len(chosen)]


def _combination(columns: Sequence[Row], target: Row, budget: Budget) -> list[int] | None:
    """Independent columns with positive weights that sum to the target: the simplex method, by Bland's rule.

    The table has a line for each name, which maps the place of a column to its weight. The target comes last.
    """
    budget.spend(2 * sum(map(len, columns)))
    target_place = len(columns)
    lines = defaultdict[str, dict[int, Fraction]](dict)
    for k, column in enumerate([*columns, target]):
        for name, weight in column.items():
            lines[name][k] = -weight if target.get(name, 0) < 0 else weight
    table = [lines[name] for name in sorted(lines)]
    basis = [target_place + 1 + k for k in range(len(table))]
    costs: dict[int, Fraction] = {}
    for line in table:
        for k, weight in line.items():
            costs[k] = costs[k] + weight if k in costs else weight
    while improving := [k for k, cost in costs.items() if k < target_place and cost.numerator > 0]:
        entering = min(improving)
        touched = [k for k, line in enumerate(table) if entering in line]
        limits = [k for k in touched if table[k][entering] > 0]
        leaving = min(limits, key=lambda k: (table[k].get(target_place, 0) / table[k][entering], basis[k]))
        pivot = _added({}, table[leaving], 1 / table[leaving][entering])
        # Long numbers cost more, and the bookkeeping of a step about a tenth as much as its arithmetic.
        words = 1 + max(weight.denominator.bit_length() for weight in pivot.values()) // 256
        budget.spend(words * len(pivot) * (len(touched) + 1) + (len(table) + len(costs)) // 10)
        for k in touched:
            table[k] = pivot if k == leaving else _added(table[k], pivot, -table[k][entering])
        costs = _added(costs, pivot, -costs[entering])
        basis[leaving] = entering
    if costs.get(target_place):
        return None
    return sorted(k for k, line in zip(basis, table) if line.get(target_place))


def _added(row: dict[Key, Fraction], other: dict[Key, Fraction], factor: Fraction) -> dict[Key, Fraction]:
    """row + factor·other, without the weights that cancel."""
    total = dict(row)
    for name, weight in other.items():
        total[name] = total[name] + factor * weight if name in total else factor * weight
        if not total[name]:
            del total[name]
    return total
