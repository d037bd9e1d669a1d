"""Restrictions on the reduced form itself: zeros on its lags, and patterns for α and β.

In a VECM, α holds the loadings and β the cointegrating vectors, each with one column for each relation. Their patterns
are grids of exact cells that are linear in parameters. `building/reduced_form.py` reads these from a user's keys.
"""

from __future__ import annotations

import random
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from .errors import ModelError
from .expression import Expression, Number, solved_for
from .syntax.indices import EVERY_LAG
from .syntax.pattern import Grid, substituted


@dataclass(frozen=True)
class ReducedRestrictions:
    """All that a model fixes in its VAR or VECM. It is false if that is nothing."""

    zeros: frozenset[tuple[int, int, int]] = frozenset()
    """Lag coefficients that are zero, as (equation, variable, lag). The first two count from 0, and the lag from 1 or
    is EVERY_LAG. In a VECM the lags are those of the differences."""
    skipped: frozenset[int] = frozenset()
    """Lags that are in no equation."""
    block: frozenset[int] = frozenset()
    """The exogenous block: variables, counted from 0, whose equations hold no lags of the variables outside it."""
    alpha: Grid | None = None
    """The pattern of α, (variable, relation); None if α is free."""
    beta: Grid | None = None
    """The pattern of β, with a row for each variable and then for each restricted deterministic term. A VECM with any
    restriction on its reduced form has one."""
    normalisation_note: str = field(default="", compare=False)
    """A warning, where the restrictions take their meaning from a normalisation of β that the user didn't write."""

    @property
    def on_lags(self) -> bool:
        """Whether any lag coefficient is restricted to zero: singly, by a skipped lag, or by an exogenous block.

        The verdict on identification describes such zeros only if there are any.
        """
        return bool(self.zeros or self.skipped or self.block)

    @property
    def on_coefficients(self) -> bool:
        """Whether a lag coefficient or α is restricted. These are the regression's coefficients once β is given.

        If neither is, least squares equation by equation estimates them.
        """
        return self.on_lags or self.alpha is not None

    def __bool__(self) -> bool:
        # So `if structure.reduced` asks whether anything is restricted: a lag coefficient, α or β.
        return self.on_coefficients or self.beta is not None

    def is_zero(self, equation: int, variable: int, lag: int) -> bool:
        """Whether any restriction makes zero the coefficient of a variable's lag in an equation. Lags count from 1.

        A lag may be skipped in all equations. An equation of the exogenous `block` has no lags of the variables outside
        that block. And a zero may be stated for one lag, or for EVERY_LAG. The fit and the check of identification both
        ask this, to know which coefficients are free.
        """
        if lag in self.skipped or (equation in self.block and variable not in self.block):
            return True
        return (equation, variable, lag) in self.zeros or (equation, variable, EVERY_LAG) in self.zeros

    def impose(self, equations: Iterable[Expression]) -> ReducedRestrictions:
        """Return a copy in which each of these expressions, linear in the parameters of α or of β, is zero.

        Each is solved for one parameter, whose value is put into the patterns and into the later expressions. So a line
        such as `beta[2,1] = -1` becomes a fixed cell of the pattern, with one parameter fewer.
        """
        alpha = self.alpha
        beta = self.beta
        waiting = list(equations)
        while waiting:
            equation = waiting.pop(0)
            if not equation:  # it holds already
                continue
            if not equation.names:  # a number other than zero
                raise ModelError("it contradicts the pattern or an earlier restriction. Remove one of them.")
            name, value = solved_for(equation, equation.names)
            solution = {name: value}
            if alpha:
                alpha = substituted(alpha, solution)
            if beta:
                beta = substituted(beta, solution)
            waiting = [later.substitute(solution) for later in waiting]
        return replace(self, alpha=alpha, beta=beta)


def names_in(grid: Grid | None) -> list[str]:
    """The free parameters of a pattern of α or β, each once, column by column. The list is empty if `grid` is None.

    For the single column (1, b, −b) it is ["b"]. A pattern with none is fully known, and needs no estimate.
    """
    cells = (cell for column in zip(*(grid or ())) for cell in column)
    return list(dict.fromkeys(name for cell in cells for name in sorted(cell.names)))


def at_random_values(grid: Grid, generator: random.Random, bits: int) -> list[list[Any]]:
    """A pattern of α or β at random values, as rows of flint's exact rationals, for finding its generic rank.

    Each parameter is a random whole number of `bits` bits. The rank of the result is then, almost surely, the highest
    that the pattern allows.
    """
    from flint import fmpq

    def exact(number: Number) -> fmpq:
        """A cell's coefficient as one of flint's rationals, so that the cell is evaluated without rounding."""
        return fmpq(number.numerator, number.denominator)

    values = {name: generator.getrandbits(bits) for name in names_in(grid)}
    return [[cell.evaluate(values, exact) for cell in row] for row in grid]
