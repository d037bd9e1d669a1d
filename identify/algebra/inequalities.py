"""Systems of linear inequalities, in rational arithmetic. A row maps names to weights, and "" to its constant."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import TypeVar

Row = dict[str, Fraction]
Key = TypeVar("Key")

_TOTAL = " total"  # with a space, so that it is no name of the user's
_SUBSETS = 2000  # that are tried for a conflict smaller than the first


def eliminated(rows: Iterable[Row], equations: Iterable[Row]) -> list[Row]:
    """With the equations solved into them."""
    pivots: list[tuple[str, Row]] = []

    def reduced(row: Row) -> Row:
        for name, pivot in pivots:
            row = _added(row, pivot, -row[name] / pivot[name]) if name in row else row
        return row

    for equation in equations:
        if name := max(equation := reduced(equation), default=""):
            pivots.append((name, equation))
    return list(map(reduced, rows))


def conflict(rows: Sequence[Row]) -> list[int]:
    """Rows that can't all be positive, none of which can be spared; or none. The smallest set, within a budget."""
    suspects = _unpeeled(rows)
    found = _cancelling(rows, suspects)
    smaller = (subset for size in range(1, len(found)) for subset in combinations(suspects, size))
    return next(filter(None, (_cancelling(rows, own) for own in islice(smaller, _SUBSETS))), found)


def implied(rows: Sequence[Row], candidates: Iterable[int]) -> list[int]:
    """Those that the others make positive. Each is dropped before the next is tried."""
    kept, marks, found = dict(enumerate(rows)), Counter(mark for row in rows for mark in _marks(row)), []
    for k in candidates:
        others = [row for own, row in kept.items() if own != k]
        if (
            all(marks[mark] > 1 for mark in _marks(rows[k]))
            and _combination([*others, {"": Fraction(1)}], rows[k]) is not None
        ):
            marks.subtract(_marks(kept.pop(k)))
            found.append(k)
    return sorted(found)


def _marks(row: Row) -> list[tuple[str, bool]]:
    return [(name, weight > 0) for name, weight in row.items() if name]


def _unpeeled(rows: Sequence[Row]) -> list[int]:
    """A name whose weights all have one sign can make its rows as large as is wanted."""
    kept, before = list(range(len(rows))), None
    while kept != before:
        marks, before = {mark for k in kept for mark in _marks(rows[k])}, kept
        kept = [k for k in kept if all((name, not side) in marks for name, side in _marks(rows[k]))]
    return kept


def _cancelling(rows: Sequence[Row], chosen: Sequence[int]) -> list[int]:
    """By Gordan's theorem, some mean of rows in conflict is a constant that is not positive."""
    chosen = [chosen[k] for k in _unpeeled([rows[k] for k in chosen])]
    total = {_TOTAL: Fraction(1)}
    used = _combination([*(rows[k] | total for k in chosen), {"": Fraction(1)}], total) if chosen else None
    return [chosen[k] for k in used or () if k < len(chosen)]


def _combination(columns: Sequence[Row], target: Row) -> list[int] | None:
    """Independent columns with positive weights that sum to the target: the simplex method, by Bland's rule."""
    table, value = [], len(columns)
    for name in sorted({*target, *(name for column in columns for name in column)}):
        side = -1 if target.get(name, 0) < 0 else 1
        table.append({k: side * own[name] for k, own in enumerate([*columns, target]) if name in own})
    basis, costs = [value + 1 + k for k in range(len(table))], dict[int, Fraction]()
    for line in table:
        costs = _added(costs, line, Fraction(1))
    while (entering := min((k for k, cost in costs.items() if cost > 0 and k < value), default=None)) is not None:
        ratios = (
            (own.get(value, 0) / own[entering], basis[k], k) for k, own in enumerate(table) if own.get(entering, 0) > 0
        )
        leaving = min(ratios)[2]
        pivot = _added({}, table[leaving], 1 / table[leaving][entering])
        *table, costs = (_added(own, pivot, -own[entering]) if entering in own else own for own in (*table, costs))
        table[leaving], basis[leaving] = pivot, entering
    return None if costs.get(value) else sorted(k for k, own in zip(basis, table) if own.get(value))


def _added(row: dict[Key, Fraction], other: dict[Key, Fraction], factor: Fraction) -> dict[Key, Fraction]:
    total = row | {name: row.get(name, 0) + factor * weight for name, weight in other.items()}
    return {name: weight for name, weight in total.items() if weight}
