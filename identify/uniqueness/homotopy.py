"""All isolated solutions of a square polynomial system, by homotopy continuation in batched numpy.

The start system has, for each equation, a product of random affine forms in the same groups of unknowns.
Its solutions come from linear systems, and with probability one the paths from them reach every isolated
solution of the target (a linear-product start system).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..local.moments import solved
from .moment_equations import Terms

_END = 30.0  # the start system's weight falls to exp(−_END)
_LATE = 13.0  # a path that stops after this is heading for infinity or for a singular solution
_FAR = 1e6
_MOST_STEPS = 1500
_CONVERGED, _MOVED = 1e-8, 1e-4  # relative sizes: of the last Newton step, and of all three together
_SINGULAR = 1e-10  # the smallest singular value of the Jacobian with unit rows

Factors = Sequence[Sequence[Sequence[int]]]  # for each equation, the unknowns in each of its factors


class OverBudget(Exception):
    """There are more paths than the budget allows."""


class Polynomials:
    """Polynomials and their derivatives with respect to `unknowns`, on a batch of points (batch, all names)."""

    def __init__(self, polynomials: Sequence[Terms], unknowns: Sequence[int]) -> None:
        place = {unknown: k for k, unknown in enumerate(unknowns)}
        self.shape = (len(polynomials), len(unknowns) + 1)
        entries = []
        for row, terms in enumerate(polynomials):
            for term, coefficient in terms.items():
                entries.append((row * self.shape[1], term, coefficient))
                entries += [
                    (row * self.shape[1] + 1 + place[name], term[:k] + term[k + 1 :], coefficient)
                    for k, name in enumerate(term)
                    if name in place
                ]
        monomials = {term: k for k, term in enumerate(dict.fromkeys([(), *(term for _, term, _ in entries)]))}
        degree = max(1, *map(len, monomials))
        self.factors = np.array([term + (-1,) * (degree - len(term)) for term in monomials]).T
        self.weights = np.zeros((len(monomials), self.shape[0] * self.shape[1]))
        for slot, term, coefficient in entries:
            self.weights[monomials[term], slot] += coefficient
        self.used = np.flatnonzero(self.weights.any(axis=0))
        self.weights = self.weights[:, self.used]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """(batch, equation, 1 + unknown): each value, then its derivatives."""
        extended = np.vstack([points.T, np.ones(len(points))]).astype(complex)
        monomials = np.ascontiguousarray(extended[self.factors].prod(axis=0))
        both = np.zeros((len(points), self.shape[0] * self.shape[1]), dtype=complex)
        both[:, self.used] = (self.weights.T @ monomials.view(float)).view(complex).T
        return both.reshape(len(points), *self.shape)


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
        """Where each path ends, and whether it was lost on the way. Runge–Kutta predicts and Newton corrects."""
        points, time, width = points.copy(), np.zeros(len(points)), np.full(len(points), 0.02)
        active = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            here, s, h = points[active], time[active], np.minimum(width[active], _END - time[active])
            rates = [self._move(here, s, True)]
            for part in (0.5, 0.5, 1):
                rates.append(self._move(here + (part * h)[:, None] * rates[-1], s + part * h, True))
            trial = here + h[:, None] / 6 * (rates[0] + 2 * rates[1] + 2 * rates[2] + rates[3])
            size, errors = 1 + np.abs(trial).max(axis=1), []
            for _ in range(2):
                correction = self._move(trial, s + h, False)
                trial += correction
                errors.append(np.nan_to_num(np.abs(correction).max(axis=1) / size, nan=1))
            good = (errors[0] < tolerance) & (errors[1] < 0.02 * errors[0] + 1e-9)
            points[active[good]], time[active[good]] = trial[good], (s + h)[good]
            growth = np.clip(0.7 * (tolerance / (errors[0] + 1e-300)) ** 0.2, 0.3, 2.5)
            width[active] = np.minimum(h * np.where(good, growth, np.minimum(growth, 0.5)), 4)
            floor = np.where(time[active] > _LATE, 1e-2, 1e-9)
            active = active[(time[active] < _END) & (width[active] > floor) & ~(good & (size > _FAR))]
            if not len(active):
                break
        return points, (time <= _LATE) & ~(np.abs(points).max(axis=1) > _FAR / 100)

    def _move(self, points: np.ndarray, time: np.ndarray, along: bool) -> np.ndarray:
        """The velocity along the path, or the Newton step back to it."""
        values = self.forms[..., :1] + self.forms[..., 1:] @ points[:, self.unknowns].T
        start = np.zeros((len(points), *self.forms.shape[1:]), dtype=complex)
        for k, form in enumerate(self.forms):
            others = values[1 - k] if len(values) == 2 else np.delete(values, k, axis=0).prod(axis=0)
            start += others.T[..., None] * form
        start[..., 0] = values.prod(axis=0).T
        target = self.target(points)
        gap = np.exp(-time)[:, None, None] * (start - target)
        both = target + gap
        move = np.zeros_like(points)
        move[:, self.unknowns] = solved(both[..., 1:], gap[..., :1] if along else -both[..., :1])[..., 0]
        return move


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
