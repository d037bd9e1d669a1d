"""Counting the structures behind covariance matrices that were made from known parameters."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count, islice

import numpy as np

from ...model import ModelError, Structure
from ..algebra.fields import Rationals
from ..local.generic import LARGEST_SURVEY, generic_point
from ..local.jacobian import PARTLY, LocalVerdict
from ..local.moments import Moments, are_reorderings, differing_shocks, distinct, floats, newton_search
from ..local.point import Point
from ..local.reduced_point import Singular
from .homotopy import OverBudget
from .solver import Solver
from .verdict import MULTIPLE, UNDECIDED, UNIQUE, Budget, GlobalVerdict
from .witness import Witness, verified

_WELL_SCALED = 1e3
_BADLY_SCALED = "its fixed values are too far from 1 for a count in floating point to be trusted"
_OBSTACLES = (OverBudget, np.linalg.LinAlgError, NotImplementedError, ModelError)

Shocks = tuple[str, ...]
Sample = tuple[Point, Moments, np.ndarray]


@np.errstate(all="ignore")
def count_structures(structure: Structure, local: LocalVerdict, known: Shocks, budget: Budget) -> GlobalVerdict:
    """`known` is what the exact conditions say of each shock.

    A count stands only if two points agree on it, and each list holds the structure that its Σ came from.
    """
    samples, generator = _samples(structure, local), np.random.default_rng(0)
    if not local.identified:
        whole = _continuum(next(samples), known, generator)
        return _with_rivals(whole, islice(samples, budget.points // 3), generator) if local.status == PARTLY else whole
    points = [next(samples)]
    solver, reason = _planned(points[0], budget)
    seen = _Seen(list(known))
    if solver and solver.work > budget.work and _is_well_scaled(structure) and len(local.families) < 2:
        points += islice(samples, 0 if local.overidentifying else 2)  # spare restrictions make a rival rare
        for sample in points:
            seen.add(sample, _searched(sample, generator))
            if seen.witness and UNDECIDED not in seen.shocks:
                return replace(seen.verdict(MULTIPLE, "witness", None, solver), is_count_spared=True)
    counts, varying, complete, paths = list[int](), np.zeros(structure.n, dtype=bool), False, 0
    for number, sample in enumerate(islice(chain(points, samples), budget.points)):
        (_, moments, theta), real = sample, None
        try:
            if solver and not reason:
                found = solver.solve(moments, number)
                differences = differing_shocks(moments.impacts(theta[None])[0], moments.impacts(found.every))
                real, paths = found.real, paths + found.paths
                if found.complete and not differences.any(axis=1).all():
                    counts.append(len(found.every))
                    varying |= differences.any(axis=0)
        except _OBSTACLES as error:
            reason = _reason(error, budget)
        seen.add(sample, _searched(sample, generator) if real is None else real)
        complete = counts.count(max(counts, default=0)) >= 2
        settled = complete and all(state != UNDECIDED or not varying[j] for j, state in enumerate(seen.shocks))
        is_searched = UNDECIDED not in seen.shocks or number >= budget.points // 4
        if settled or paths > 4 * budget.paths or (reason and is_searched):
            break
    if not _is_well_scaled(structure):
        complete, reason = False, reason or _BADLY_SCALED
    if len(local.families) > 1:  # the solver is planned for one
        complete, reason = False, reason or "the restrictions have several families of solutions"
    total = max(counts) if complete else None
    if complete:
        seen.shocks = [
            UNIQUE if state == UNDECIDED and not varying[j] else state for j, state in enumerate(seen.shocks)
        ]
    if seen.witness:
        verdict, ground = MULTIPLE, "witness"
    elif total == 1 and solver:
        verdict, ground = UNIQUE, "elimination" if solver.is_linear else "count"
    elif total:
        verdict, ground = UNDECIDED, f"of the {total} complex structures only one was real at each Σ that was tried"
    else:
        verdict, ground = UNDECIDED, reason or "some homotopy paths could not be followed to their ends"
    return seen.verdict(verdict, ground, total, None if reason else solver)


@dataclass
class _Seen:
    """What the real structures that were met so far prove."""

    shocks: list[str]
    witness: Witness | None = None
    most: int = 1
    only_order: bool = True

    def add(self, sample: Sample, real: np.ndarray) -> None:
        point, moments, theta = sample
        impacts = moments.impacts(real := distinct(moments, np.vstack([theta, real])))
        self.most, self.only_order = max(self.most, len(real)), self.only_order and are_reorderings(impacts)
        for other, differs in zip(real, differing_shocks(impacts[0], impacts)):
            is_news = any(self.shocks[j] == UNDECIDED for j in np.flatnonzero(differs))
            if is_news and (proof := verified(point, moments, other)):
                self.witness = self.witness or proof
                self.shocks = [
                    MULTIPLE if own and state == UNDECIDED else state for own, state in zip(differs, self.shocks)
                ]

    def verdict(self, verdict: str, ground: str, total: int | None, solver: Solver | None) -> GlobalVerdict:
        only_order = self.only_order and bool(self.witness)
        return GlobalVerdict(verdict, ground, tuple(self.shocks), total, self.most, self.witness, solver, only_order)


def _planned(sample: Sample, budget: Budget) -> tuple[Solver | None, str]:
    try:
        return Solver.plan(sample[1], sample[2], budget.paths), ""
    except _OBSTACLES as error:
        return None, _reason(error, budget)


def _reason(error: Exception, budget: Budget) -> str:
    if isinstance(error, OverBudget):
        return f"a complete solution needs more than the budget of {budget.paths:,} paths"
    if isinstance(error, NotImplementedError):
        return f"the solver can't handle {error}"
    return "its cells expand to too many terms" if isinstance(error, ModelError) else _BADLY_SCALED


def _searched(sample: Sample, generator: np.random.Generator) -> np.ndarray:
    """The real structures that random starts lead to. In a large model, most lie where the known one nearly is."""
    _, moments, theta = sample
    starts = generator.standard_normal((max(6, (700 if moments.is_plain else 400) // len(theta)), len(theta)))
    near = len(starts) // 2
    starts[:near] = theta + 0.7 * starts[:near]
    return newton_search(moments, starts)


def _is_well_scaled(structure: Structure) -> bool:
    """Beside a very large or small constant, a true solution could pass for one at infinity."""
    expressions = [*(cell for *_, cell in structure.cells()), *structure.constraints]
    sizes = (abs(float(c)) for e in expressions for c in (*e.numerator.values(), *e.denominator.values()))
    return all(1 / _WELL_SCALED <= size <= _WELL_SCALED for size in sizes)


def _samples(structure: Structure, local: LocalVerdict) -> Iterator[Sample]:
    """Random rational points, each the best conditioned of three, with parameters of varying size."""
    is_costly = local.proof != "exact" or (structure.constraints and structure.n > LARGEST_SURVEY)
    for number in count():
        largest = (2, 2, 1, 5)[number % 4]
        fields = (Rationals(seed, largest, 2**20) for seed in count(1000 * number))
        points: list[Point] = []
        while len(points) < (1 if is_costly else 3):
            with suppress(Singular, ZeroDivisionError):
                points.append(generic_point(structure, next(fields)))
        point = min(points, key=lambda p: np.linalg.cond(floats(p.A)) * np.linalg.cond(floats(p.B)))
        yield point, Moments.at(point), np.array([float(point.values[name]) for name in structure.parameters])


def _with_rivals(found: GlobalVerdict, samples: Iterator[Sample], generator: np.random.Generator) -> GlobalVerdict:
    """Look for structures in which a shock that is locally identified has another column."""
    seen = _Seen(list(found.shocks))
    for sample in samples if UNDECIDED in seen.shocks else ():
        seen.add(sample, _searched(sample, generator))
    return replace(found, shocks=tuple(seen.shocks))


def _continuum(sample: Sample, known: tuple[str, ...], generator: np.random.Generator) -> GlobalVerdict:
    if MULTIPLE not in known:
        return GlobalVerdict(UNDECIDED, "its parameters are not locally identified", known)
    point, moments, theta = sample
    witness: Witness | None = None
    with suppress(np.linalg.LinAlgError):
        nearby = newton_search(moments, theta + 0.1 * generator.standard_normal((4, len(theta))))
        others = distinct(moments, np.vstack([theta, nearby]))[1:]
        witness = next(filter(None, (verified(point, moments, other) for other in others)), None)
    return GlobalVerdict(MULTIPLE, "continuum", known, witness=witness)
