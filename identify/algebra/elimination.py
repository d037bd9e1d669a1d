"""Sparse fraction-free elimination on polynomial matrices: determinants, null vectors and minors."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

from .polynomials import Factored, Polynomial, Ratio, Ring, TooLarge, cleared, common_divisor, dot

Row = dict[int, Polynomial]  # the non-zero entries, by column

MOST_MINORS = 300
_LONGEST_PIVOT = 200  # terms; a longer entry is too slow to factor


def determinant(rows: Sequence[Row], ring: Ring) -> Factored:
    """Of a square matrix, factored."""
    total = Factored(ring)
    pivots, _ = _eliminate(rows, ring, scale=total)
    if len(pivots) < len(rows):
        total.times(ring.zero)
        return total
    for _, column, row in pivots:
        total.times(row[column])
    order = [column for _, column, _ in sorted(pivots, key=lambda pivot: pivot[0])]
    total.constant *= (-1) ** sum(a > b for a, b in combinations(order, 2))
    return total


def null_vector(rows: Sequence[Row], support: Sequence[int], ring: Ring) -> Row:
    """The polynomial null vector, with no common factor, on a minimal dependent set of columns."""
    wanted = set(support)
    pivots, _ = _eliminate([{j: v for j, v in row.items() if j in wanted} for row in rows], ring, most=len(wanted) - 1)
    (free,) = wanted - {column for _, column, _ in pivots}
    values = {free: Ratio(ring, ring.one)}
    for _, column, row in reversed(pivots):
        known = [j for j in row if j != column]
        total = dot((Ratio(ring, row[j]) for j in known), (values[j] for j in known), ring)
        values[column] = -total / Ratio(ring, row[column])
    entries = cleared([values[j] for j in support], ring)[0]
    common = common_divisor(entries, ring) * entries[0].leading_coefficient()
    return {j: entry / common for j, entry in zip(support, entries)}


def rank_drops(rows: Sequence[Row], width: int, ring: Ring, units: Sequence[Polynomial]) -> list[list[Polynomial]]:
    """Where a matrix of full column rank loses it: wherever all polynomials of any one list vanish.

    `units` are irreducible and never zero. Pivoting on their products loses no point, and leaves a small
    matrix whose maximal minors can all be written down.
    """

    def essential(polynomial: Polynomial) -> list[Polynomial]:
        return [factor for factor, _ in polynomial.factor()[1] if not never_zero(factor, units)]

    pivots, rest = _eliminate(rows, ring, is_unit=lambda entry: len(entry) < _LONGEST_PIVOT and not essential(entry))
    left = sorted(set(range(width)) - {column for _, column, _ in pivots})
    distinct = {str(sorted(row.items(), key=lambda item: item[0])): row for row in rest if row}.values()
    if comb(len(distinct), len(left)) > MOST_MINORS:
        raise TooLarge
    minors = []
    for chosen in combinations(distinct, len(left)):
        minor = determinant([{left.index(j): entry for j, entry in row.items()} for row in chosen], ring)
        if minor.constant:
            minors.append({str(f): f for f, _ in minor.factors if not never_zero(f, units)})
    shared = {key: f for key, f in minors[0].items() if all(key in minor for minor in minors)}
    remainders = {frozenset(minor).difference(shared): minor for minor in minors}
    together = []
    for keys in sorted(remainders, key=sorted):
        if keys and not any(other < keys for other in remainders):
            together.append(ring.one)
            for key in keys:
                together[-1] = ring.multiply(together[-1], remainders[keys][key])
    return [[factor] for factor in shared.values()] + ([together] if together else [])


def never_zero(factor: Polynomial, units: Sequence[Polynomial]) -> bool:
    """Whether an irreducible factor is a unit, or a sum of squares with a term that is one."""
    if factor in units:
        return True
    terms = list(factor.terms())
    if len(terms) < 2 or any(c < 0 or any(power % 2 for power in powers) for powers, c in terms):
        return False
    generators = factor.context().gens()
    return any(all(x in units for x, power in zip(generators, powers) if power) for powers, _ in terms)


def _eliminate(
    matrix: Sequence[Row],
    ring: Ring,
    scale: Factored | None = None,
    is_unit: Callable[[Polynomial], bool] | None = None,
    most: int | None = None,
) -> tuple[list[tuple[int, int, Row]], list[Row]]:
    """The pivots as (row number, column, row), and the rows that are left.

    Only rows that meet the pivot are touched, and each is divided by its content, so sparse matrices
    stay sparse. `scale` collects what that does to the determinant. With `is_unit`, only units are
    pivots or are divided out.
    """
    rows = {i: dict(row) for i, row in enumerate(matrix)}
    pivots: list[tuple[int, int, Row]] = []
    while len(pivots) != most:
        counts = Counter(j for row in rows.values() for j in row)
        ring.work += counts.total()
        costs = [
            ((counts[j] - 1) * (len(row) - 1) * len(entry), len(entry), i, j)
            for i, row in rows.items()
            for j, entry in row.items()
        ]
        if is_unit is None:
            best = min(costs, default=None)
        else:
            best = next((cost for cost in sorted(costs) if is_unit(rows[cost[2]][cost[3]])), None)
        if best is None:
            break
        column, pivot_row = best[3], rows.pop(best[2])
        pivots.append((best[2], column, pivot_row))
        for i, row in rows.items():
            if column in row and len(pivot_row) == 1:
                del row[column]
            elif column in row:
                rows[i], multiplier = _combine(row, pivot_row, column, ring)
                content = common_divisor(rows[i].values(), ring)
                if rows[i] and not content.is_one() and (is_unit is None or is_unit(content)):
                    rows[i] = {j: entry / content for j, entry in rows[i].items()}
                    if scale:
                        scale.times(content)
                if scale:
                    scale.times(multiplier, -1)
    return pivots, list(rows.values())


def _combine(row: Row, pivot_row: Row, column: int, ring: Ring) -> tuple[Row, Polynomial]:
    common = row[column].gcd(pivot_row[column])
    mine, theirs = pivot_row[column] / common, row[column] / common
    combined = {j: ring.multiply(entry, mine) for j, entry in row.items() if j != column}
    for j, entry in pivot_row.items():
        if j != column:
            combined[j] = combined.get(j, ring.zero) - ring.multiply(entry, theirs)
    return {j: entry for j, entry in combined.items() if not entry.is_zero()}, mine
