"""Gaussian elimination on sparse matrices of polynomials: determinants, null vectors, and where the rank drops.

The polynomials are in the parameters of a structural VAR A·u = B·e, which is locally identified where such a matrix has
full column rank. A value of the parameters, or point, is admissible if it meets the restrictions and has invertible A
and B. A "unit" is an irreducible polynomial that is non-zero at every admissible point, such as a factor of det A.

The elimination is fraction-free: to clear an entry, two rows are cross-multiplied, so entries stay polynomials. Only
rows with an entry in the pivot's column are touched, and each is then divided by its content, the greatest common
divisor of its entries. Pivots are chosen by Markowitz's rule, to create few new entries. So sparse matrices stay
sparse.

A row maps a column's position to its non-zero entry. `Factored` is a constant times powers of irreducible polynomials.
The `ring` does the arithmetic and counts the work, and raises TooLarge when its budget is spent.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from math import comb
from typing import NamedTuple

from .polynomials import Factored, Polynomial, Ratio, Ring, TooLarge, common_divisor, dot, over_common_denominator

Row = dict[int, Polynomial]  # the non-zero entries, by column

MOST_MINORS = 300  # that are written down; each is a symbolic determinant
_LONGEST_PIVOT = 200  # terms; a longer entry is too slow to factor


class _Pivot(NamedTuple):
    """One step of an elimination."""

    position: int
    """Which row of the original matrix it is in."""
    column: int
    row: Row
    """That row as it stood at this step. It is zero in the columns of the earlier pivots."""


def determinant(rows: Sequence[Row], ring: Ring) -> Factored:
    """The determinant of a square matrix, in factors: the product of the pivots, with the sign of their permutation."""
    # It starts at 1. The elimination multiplies it by what undoes its scaling of rows.
    total = Factored(ring)
    pivots, _ = _eliminate(rows, ring, correction=total)
    if len(pivots) < len(rows):  # the matrix is singular
        total.multiply_by(ring.zero)
        return total
    for pivot in pivots:
        total.multiply_by(pivot.row[pivot.column])
    # The pivots pair each row with a column. That permutation has the sign (−1)^(the pairs that are out of order).
    column_of_row = {pivot.position: pivot.column for pivot in pivots}
    inversions = sum(column_of_row[upper] > column_of_row[lower] for upper, lower in combinations(range(len(rows)), 2))
    total.constant *= (-1) ** inversions
    return total


def null_vector(rows: Sequence[Row], support: Sequence[int], ring: Ring) -> Row:
    """The null vector of a matrix that is non-zero just in the columns `support`, a minimal dependent set.

    It is unique up to scale. Its entries are made polynomials with no common factor, the first with a leading
    coefficient of 1.
    """
    columns = set(support)
    narrow_rows = [{j: entry for j, entry in row.items() if j in columns} for row in rows]
    pivots, _ = _eliminate(narrow_rows, ring, most_pivots=len(columns) - 1)

    # The one column without a pivot gets the value 1, and the others follow by back substitution.
    (free_column,) = columns - {pivot.column for pivot in pivots}
    values = {free_column: Ratio(ring, ring.one)}
    for _, column, row in reversed(pivots):
        # This row says Σ_j row[j]·x_j = 0, and only the x in its pivot's column is still unknown.
        known = [j for j in row if j != column]
        total = dot((Ratio(ring, row[j]) for j in known), (values[j] for j in known), ring)
        values[column] = -total / Ratio(ring, row[column])

    # Clear the denominators, and then divide out the common factor.
    entries, _ = over_common_denominator([values[j] for j in support], ring)
    common = common_divisor(entries, ring) * entries[0].leading_coefficient()
    return {j: entry / common for j, entry in zip(support, entries)}


def rank_drops(rows: Sequence[Row], width: int, ring: Ring, units: Sequence[Polynomial]) -> list[list[Polynomial]]:
    """Where a tall matrix of full column rank loses it: wherever all the polynomials of any one list vanish.

    The rank drops where all maximal minors are zero. First eliminate with pivots that are non-zero at every admissible
    point, such as products of `units`. That keeps the rank at each such point, and leaves a small matrix. Then factor
    each of its minors as g·r_i, where g holds the factors that they all share. The minors all vanish where a factor of
    g does, or where all the r_i do. So the minors a·b and a·c give [[a], [b, c]]. Raises TooLarge if there are too many
    minors.
    """

    def is_unit(entry: Polynomial) -> bool:
        """Whether an entry is short enough to factor, and can't vanish at an admissible point: a safe pivot."""
        return len(entry) < _LONGEST_PIVOT and all(never_zero(factor, units) for factor, _ in entry.factor()[1])

    pivots, remaining_rows = _eliminate(rows, ring, is_unit=is_unit)
    remaining_columns = sorted(set(range(width)) - {pivot.column for pivot in pivots})

    # Polynomials can't be hashed, so each minor is a dict of its factors that can vanish, by their text.
    minors = []
    for minor in _maximal_minors(remaining_rows, remaining_columns, ring):
        if minor.constant:  # the minor is not identically zero
            minors.append({str(factor): factor for factor, _ in minor.factors if not never_zero(factor, units)})
    shared = {text: factor for text, factor in minors[0].items() if all(text in minor for minor in minors)}
    conditions = [[factor] for factor in shared.values()]

    # Each remainder r_i is known by the set of its factors, so `other < texts` says that another one divides it.
    minor_by_remainder = {frozenset(minor).difference(shared): minor for minor in minors}
    remainders = []
    for texts in sorted(minor_by_remainder, key=sorted):
        # A remainder that is a multiple of another vanishes with it, and adds nothing.
        if texts and not any(other < texts for other in minor_by_remainder):
            remainders.append(_product((minor_by_remainder[texts][text] for text in texts), ring))
    if remainders:
        conditions.append(remainders)
    return conditions


def never_zero(factor: Polynomial, units: Sequence[Polynomial]) -> bool:
    """Whether an irreducible factor plainly can't vanish at an admissible point in real numbers.

    That is so for a unit. It is also so for a sum of even powers with positive coefficients in which one term is
    constant or a product of units: 1 + a², or a² + b² where a is a unit. Such a factor is left out of the list of
    places where identification fails.
    """
    if factor in units:
        return True
    terms = list(factor.terms())
    if len(terms) < 2:
        return False
    for powers, coefficient in terms:
        if coefficient < 0 or any(power % 2 for power in powers):
            return False
    # Every term is now known to be ≥ 0. Look for one that is > 0, as all its variables (generators) are units.
    generators = factor.context().gens()
    return any(all(generator in units for generator, power in zip(generators, powers) if power) for powers, _ in terms)


def _maximal_minors(rows: Sequence[Row], columns: Sequence[int], ring: Ring) -> list[Factored]:
    """The determinant of each square choice among the distinct non-zero rows, which have entries only in `columns`.

    The matrix loses column rank where all of them vanish. Raises TooLarge if there are more than MOST_MINORS.
    """
    # Polynomials can't be hashed, so repeated rows are found by their text.
    row_by_text = {str([(j, row[j]) for j in sorted(row)]): row for row in rows if row}
    if comb(len(row_by_text), len(columns)) > MOST_MINORS:
        raise TooLarge
    renumbered = [{columns.index(j): entry for j, entry in row.items()} for row in row_by_text.values()]
    return [determinant(chosen, ring) for chosen in combinations(renumbered, len(columns))]


def _product(factors: Iterable[Polynomial], ring: Ring) -> Polynomial:
    """The expanded product of polynomials, counted against the ring's budget."""
    result = ring.one
    for factor in factors:
        result = ring.multiply(result, factor)
    return result


def _eliminate(
    matrix: Sequence[Row],
    ring: Ring,
    correction: Factored | None = None,
    is_unit: Callable[[Polynomial], bool] | None = None,
    most_pivots: int | None = None,
) -> tuple[list[_Pivot], list[Row]]:
    """Eliminate until no pivot is left, or `most_pivots` are taken. Return the pivots, and the rows that are left.

    Scaling rows changes the determinant, and `correction` is multiplied by what undoes that. With `is_unit`, only
    entries that pass it are pivots or are divided out, so that the rank stays the same at every admissible point.
    """
    rows = {i: dict(row) for i, row in enumerate(matrix)}
    pivots: list[_Pivot] = []
    while len(pivots) != most_pivots:
        place = _next_pivot(rows, ring, is_unit)
        if place is None:
            break
        position, column = place
        pivot_row = rows.pop(position)
        pivots.append(_Pivot(position, column, pivot_row))
        for i, row in rows.items():
            if column not in row:
                continue
            if len(pivot_row) == 1:  # subtracting a multiple of it changes no other entry
                del row[column]
                continue
            # The row becomes (multiplier·row − b·pivot_row)/content, which scales the determinant by
            # multiplier/content.
            combined, multiplier = _with_column_cleared(row, pivot_row, column, ring)
            content = common_divisor(combined.values(), ring)
            if combined and not content.is_one() and (is_unit is None or is_unit(content)):
                combined = {j: entry / content for j, entry in combined.items()}
                if correction:
                    correction.multiply_by(content)
            if correction:
                correction.multiply_by(multiplier, -1)
            rows[i] = combined
    return pivots, list(rows.values())


def _next_pivot(
    rows: dict[int, Row], ring: Ring, is_unit: Callable[[Polynomial], bool] | None
) -> tuple[int, int] | None:
    """The row and column of the cheapest entry to pivot on, among those that pass any `is_unit`; None if there is none.

    An entry's cost is (r − 1)·(c − 1) times its number of terms, where its row has r non-zero entries and its column c.
    (r − 1)·(c − 1) is Markowitz's count of the other entries that the step would change.
    """
    column_sizes = Counter(j for row in rows.values() for j in row)
    ring.work += column_sizes.total()
    ranked = [
        ((column_sizes[j] - 1) * (len(row) - 1) * len(entry), len(entry), i, j)
        for i, row in rows.items()
        for j, entry in row.items()
    ]
    if not ranked:
        return None
    if is_unit is None:
        *_, i, j = min(ranked)
        return i, j
    return next(((i, j) for *_, i, j in sorted(ranked) if is_unit(rows[i][j])), None)


def _with_column_cleared(row: Row, pivot_row: Row, column: int, ring: Ring) -> tuple[Row, Polynomial]:
    """a·row − b·pivot_row, for the smallest polynomials a and b that make it zero in `column`; and that a.

    With g for the greatest common divisor of the two rows' entries in `column`, a = pivot_row[column]/g and
    b = row[column]/g. The step multiplies a determinant by a, so the caller needs a to undo that.
    """
    common = row[column].gcd(pivot_row[column])
    a = pivot_row[column] / common
    b = row[column] / common
    combined = {j: ring.multiply(entry, a) for j, entry in row.items() if j != column}
    for j, entry in pivot_row.items():
        if j != column:
            combined[j] = combined.get(j, ring.zero) - ring.multiply(entry, b)
    return {j: entry for j, entry in combined.items() if not entry.is_zero()}, a
