"""All isolated solutions of a square polynomial system, by homotopy continuation in batched numpy.

The start system has, for each equation, a product of random affine forms in the same groups of unknowns.
Its solutions come from linear systems, and with probability one the paths from them reach every isolated
solution of the target (a linear-product start system).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..local.moments import solved
from .evaluation import Polynomials

_END = 30.0  # the start system's weight falls to exp(−_END)
_LATE = 13.0  # a path that stops after this is heading for infinity or for a singular solution
_FAR = 1e6
_ORDER = 6  # a step is predicted from the places and the velocities at the last three
_CONTRACTION = 0.1  # of the first Newton correction: a larger second one may be heading for another path
_MOST_STEPS = 3000
_CONVERGED, _MOVED = 1e-8, 1e-4  # relative sizes: of the last Newton step, and of all three together
_SINGULAR = 1e-10  # the smallest singular value of the Jacobian with unit rows

Factors = Sequence[Sequence[Sequence[int]]]  # for each equation, the unknowns in each of its factors


class OverBudget(Exception):
    """There are more paths than the budget allows."""


def factor_choices(factors: Factors, budget: int) -> np.ndarray:
    """Each way to choose one factor of every equation so that all get an unknown of their own."""
    found: list[list[int]] = []
    visits = 0

    def matched(support: Sequence[int], owners: dict[int, Sequence[int]], seen: set[int]) -> bool:
        for unknown in sorted(support, key=owners.__contains__):
            if unknown not in seen:
                seen.add(unknown)
                if unknown not in owners or matched(owners[unknown], owners, seen):
                    owners[unknown] = support
                    return True
        return False

    def extend(chosen: list[int], owners: dict[int, Sequence[int]]) -> None:
        nonlocal visits
        visits += 1
        if len(found) > budget or visits > 100 * budget:
            raise OverBudget
        if len(chosen) == len(factors):
            found.append(chosen)
            return
        for k, support in enumerate(factors[len(chosen)]):
            if matched(support, taken := dict(owners), set()):
                extend([*chosen, k], taken)

    extend([], {})
    return np.array(found, dtype=int).reshape(-1, len(factors))


@dataclass(frozen=True)
class Homotopy:
    """H = τ·start + (1 − τ)·target, in the time s = −ln τ, which slows down near the end."""

    target: Polynomials
    unknowns: list[int]
    forms: np.ndarray
    """(factor, equation, 1 + unknown); an equation with fewer factors is padded with the constant 1."""

    @staticmethod
    def random(target: Polynomials, unknowns: list[int], factors: Factors, generator: np.random.Generator) -> Homotopy:
        forms = np.zeros((max(map(len, factors)), len(factors), 1 + len(unknowns)), dtype=complex)
        forms[..., 0] = 1
        for row, own in enumerate(factors):
            for k, support in enumerate(own):
                places = [0, *(1 + unknowns.index(unknown) for unknown in support)]
                forms[k, row, places] = np.exp(2j * np.pi * generator.random(len(places))) / np.sqrt(len(places))
        return Homotopy(target, unknowns, forms)

    def starts(self, choices: np.ndarray) -> np.ndarray:
        chosen = self.forms[choices, np.arange(choices.shape[1])]
        return -solved(chosen[..., 1:], chosen[..., :1])[..., 0]

    def follow(self, points: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Where each path ends, and whether it was lost on the way. Its last steps predict, and Newton corrects."""
        points, time, width = points.copy(), np.zeros(len(points)), np.full(len(points), 1e-3)
        # Each path's Hermite polynomial through its last points, in Newton's form, and those points' times.
        terms = np.zeros((_ORDER, len(points), len(self.unknowns)), dtype=complex)
        nodes, active = np.zeros((_ORDER, len(points), 1)), np.arange(len(points))
        terms[0], terms[1] = points[:, self.unknowns], self._moves(points, time, True)[1]
        for _ in range(_MOST_STEPS):
            trial, h = points[active], np.minimum(width[active], _END - time[active])
            s, known, errors = time[active] + h, terms[:, active], []
            gaps = s[:, None] - nodes[:, active]
            trial[:, self.unknowns] = _extrapolated(known, gaps)
            size = 1 + np.abs(trial).max(axis=1)
            for is_last in (False, True):
                moves = self._moves(trial, s, is_last)
                trial[:, self.unknowns] += moves[0]
                errors.append(np.fmin(np.abs(moves[0]).max(axis=1) / size, 1))
            strain = np.maximum(errors[0] / tolerance, errors[1] / (_CONTRACTION * errors[0] + 1e-9))
            rows = active[good := strain < 1]
            points[rows], time[rows] = trial[good], s[good]
            terms[:, rows] = _extended(known, gaps, trial[:, self.unknowns], moves[1])[:, good]
            nodes[2:, rows], nodes[:2, rows] = nodes[:-2, rows], s[good, None]
            growth = np.clip((0.2 / (strain + 1e-300)) ** 0.2, 0.3, 2)
            width[active] = np.minimum(h * np.where(good, growth, np.minimum(growth, 0.5)), 4)
            floor = np.where(time[active] > _LATE, 2e-3, 1e-9)
            active = active[(time[active] < _END) & (width[active] > floor) & ~(good & (size > _FAR))]
            if not len(active):
                break
        return points, (time <= _LATE) & ~(np.abs(points).max(axis=1) > _FAR / 100)

    def _moves(self, points: np.ndarray, time: np.ndarray, along: bool) -> np.ndarray:
        """The Newton step back to the path; and if asked for, the velocity `along` it."""
        slots, rows, weights, of_target, of_values = self._sparse
        count = len(self.unknowns)
        values = self.forms[..., :1] + self.forms[..., 1:] @ points[:, self.unknowns].T
        gap = np.zeros((len(slots), len(points)), dtype=complex)
        for k, weight in enumerate(weights):
            gap += weight * (values[1 - k] if len(values) == 2 else np.delete(values, k, axis=0).prod(axis=0))[rows]
        gap[of_values] = values.prod(axis=0)
        target = self.target.in_use(points)
        gap[of_target] -= target
        gap *= np.exp(-time)
        rates = gap[of_values]
        gap[of_target] += target
        both = np.zeros((len(points), count, count + 1), dtype=complex)
        both.reshape(len(points), -1)[:, slots] = gap.T
        right = np.stack([-both[..., 0], rates.T], axis=2) if along else -both[..., :1]
        return solved(both[..., 1:], right).transpose(2, 0, 1)

    @cached_property
    def _sparse(self) -> tuple[np.ndarray, ...]:
        """The places in (equation, 1 + unknown) that either system uses, their equations and the forms there.

        Then where the target's own stand among them, and the equations' values.
        """
        forms, width = self.forms.reshape(len(self.forms), -1), self.forms.shape[2]
        slots = np.union1d(self.target.used, np.flatnonzero(forms.any(axis=0)))
        of_target = np.searchsorted(slots, self.target.used)
        return slots, slots // width, forms[:, slots, None], of_target, np.flatnonzero(slots % width == 0)


def _extrapolated(terms: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    value = terms[-1]
    for term, gap in zip(terms[-2::-1], gaps[-2::-1]):
        value = term + gap * value
    return value


def _extended(terms: np.ndarray, gaps: np.ndarray, value: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The divided differences with a new point in front, which lies so far beyond the old ones."""
    once, twice = [value], [value, slope]
    for term, gap in zip(terms[:-2], gaps):
        once.append((once[-1] - term) * (1 / gap))
        twice.append((twice[-1] - once[-1]) * (1 / gap))
    return np.stack(twice)


def regular_solutions(
    target: Polynomials, unknowns: list[int], points: np.ndarray, settled: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The points after Newton steps, and which are non-singular solutions; if `settled`, near where they were."""
    polished = points.copy()
    for _ in range(3):
        both = target(polished)
        step = solved(both[..., 1:], both[..., :1])[..., 0]
        polished[:, unknowns] -= step
    size = 1 + np.abs(polished).max(axis=1)
    good = (np.abs(step).max(axis=1) < _CONVERGED * size) & (size < _FAR)
    if settled:
        good &= np.abs(polished - points).max(axis=1) < _MOVED * size
    slopes = both[good][..., 1:]
    slopes /= np.maximum(np.linalg.norm(slopes, axis=2, keepdims=True), 1)
    good[good] = np.linalg.svd(slopes, compute_uv=False)[:, -1] > _SINGULAR
    return polished, good
