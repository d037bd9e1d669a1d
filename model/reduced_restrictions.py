"""Restrictions on the reduced form itself: zeros on its lags, and patterns for α and β."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from .errors import ModelError
from .expression import Expression, solved_for
from .syntax.indices import EVERY_LAG
from .syntax.pattern import Grid


@dataclass(frozen=True)
class ReducedRestrictions:
    zeros: frozenset[tuple[int, int, int]] = frozenset()
    """The equation and the variable from 0, and the lag from 1. In a VECM the lags are of the differences."""
    skipped: frozenset[int] = frozenset()
    """Lags that are in no equation."""
    block: frozenset[int] = frozenset()
    """Variables whose equations hold no other variable's lags."""
    alpha: Grid | None = None
    beta: Grid | None = None
    """With a row for each restricted term too. A VECM with any restriction has it."""
    normalisation_note: str = field(default="", compare=False)
    """A warning, where the restrictions take their meaning from a normalisation of β that the user didn't write."""

    @property
    def on_lags(self) -> bool:
        return bool(self.zeros or self.skipped or self.block)

    @property
    def on_coefficients(self) -> bool:
        """Whether anything is restricted once β is given."""
        return self.on_lags or self.alpha is not None

    def __bool__(self) -> bool:
        return self.on_coefficients or self.beta is not None

    def is_zero(self, equation: int, variable: int, lag: int) -> bool:
        if lag in self.skipped or (equation in self.block and variable not in self.block):
            return True
        return (equation, variable, lag) in self.zeros or (equation, variable, EVERY_LAG) in self.zeros

    def impose(self, equations: Iterable[Expression]) -> ReducedRestrictions:
        """With each expression, which is linear in the parameters of α or of β, made zero."""
        found, waiting = self, list(equations)
        while waiting:
            if not (equation := waiting.pop(0)):
                continue
            if not equation.names:
                raise ModelError("it contradicts the pattern or an earlier restriction. Remove one of them.")
            value = dict([solved_for(equation, equation.names)])
            alpha, beta = (
                grid and tuple(tuple(cell.substitute(value) for cell in row) for row in grid)
                for grid in (found.alpha, found.beta)
            )
            found, waiting = replace(found, alpha=alpha, beta=beta), [own.substitute(value) for own in waiting]
        return found


def names_in(grid: Grid | None) -> list[str]:
    """Its parameters, column by column."""
    return list(dict.fromkeys(name for column in zip(*grid or ()) for cell in column for name in sorted(cell.names)))
