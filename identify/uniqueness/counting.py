"""Counting the structures behind covariance matrices that were made from known parameters."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice

import numpy as np

from ...model import ModelError, Structure
from ..algebra.fields import Rationals
from ..local.generic import generic_point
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
    shocks, witness, most_real, only_order = list(known), None, 1, True
    solver, reason, paths = None, "", 0
    counts, varying, complete = list[int](), np.zeros(structure.n, dtype=bool), False
    for number, (point, moments, theta) in enumerate(islice(samples, budget.points)):
        own, real = moments.impacts(theta[None])[0], None
        try:
            solver = solver or (None if reason else Solver.plan(moments, theta, budget.paths))
            if solver and not reason:
                found = solver.solve(moments, number)
                differences = differing_shocks(own, moments.impacts(found.every))
                real, paths = found.real, paths + found.paths
                if found.complete and not differences.any(axis=1).all():
                    counts.append(len(found.every))
                    varying |= differences.any(axis=0)
        except OverBudget:
            reason = f"a complete solution needs more than the budget of {budget.paths:,} paths"
        except np.linalg.LinAlgError:
            reason = _BADLY_SCALED
        except NotImplementedError as error:
            reason = f"the solver can't handle {error}"
        except ModelError:
            reason = "its cells expand to too many terms"
        if real is None:
            real = newton_search(moments, generator.standard_normal((max(4, 400 // len(theta)), len(theta))))
        real = distinct(moments, np.vstack([theta, real]))
        most_real, only_order = max(most_real, len(real)), only_order and are_reorderings(moments.impacts(real))
        for other, differs in zip(real, differing_shocks(own, moments.impacts(real))):
            is_news = any(shocks[j] == UNDECIDED for j in np.flatnonzero(differs))
            if is_news and (proof := verified(point, moments, other)):
                witness = witness or proof
                shocks = [MULTIPLE if differs[j] else state for j, state in enumerate(shocks)]
        complete = counts.count(max(counts, default=0)) >= 2
        settled = complete and all(state != UNDECIDED or not varying[j] for j, state in enumerate(shocks))
        if settled or paths > 4 * budget.paths or (reason and (witness or number >= budget.points // 4)):
            break
    if not _is_well_scaled(structure):
        complete, reason = False, reason or _BADLY_SCALED
    if len(local.families) > 1:  # the solver is planned for one
        complete, reason = False, reason or "the restrictions have several families of solutions"
    total = max(counts) if complete else None
    if complete:
        shocks = [UNIQUE if state == UNDECIDED and not varying[j] else state for j, state in enumerate(shocks)]
    if witness:
        verdict, ground = MULTIPLE, "witness"
    elif total == 1 and solver:
        verdict, ground = UNIQUE, "elimination" if solver.is_linear else "count"
    elif total:
        verdict, ground = UNDECIDED, f"of the {total} complex structures only one was real at each Σ that was tried"
    else:
        verdict, ground = UNDECIDED, reason or "some homotopy paths could not be followed to their ends"
    solver, only_order = None if reason else solver, only_order and bool(witness)
    return GlobalVerdict(verdict, ground, tuple(shocks), total, most_real, witness, solver, only_order)


def _is_well_scaled(structure: Structure) -> bool:
    """Beside a very large or small constant, a true solution could pass for one at infinity."""
    expressions = [*(cell for *_, cell in structure.cells()), *structure.constraints]
    sizes = (abs(float(c)) for e in expressions for c in (*e.numerator.values(), *e.denominator.values()))
    return all(1 / _WELL_SCALED <= size <= _WELL_SCALED for size in sizes)


def _samples(structure: Structure, local: LocalVerdict) -> Iterator[Sample]:
    """Random rational points, each the best conditioned of three, with parameters of varying size."""
    for number in count():
        largest = (2, 2, 1, 5)[number % 4]
        fields = (Rationals(seed, largest, 2**20) for seed in count(1000 * number))
        points: list[Point] = []
        while len(points) < (3 if local.proof == "exact" else 1):
            with suppress(Singular, ZeroDivisionError):
                points.append(generic_point(structure, next(fields)))
        point = min(points, key=lambda p: np.linalg.cond(floats(p.A)) * np.linalg.cond(floats(p.B)))
        yield point, Moments.at(point), np.array([float(point.values[name]) for name in structure.parameters])


def _with_rivals(found: GlobalVerdict, samples: Iterator[Sample], generator: np.random.Generator) -> GlobalVerdict:
    """Look for structures in which a shock that is locally identified has another column."""
    shocks = list(found.shocks)
    for point, moments, theta in samples if UNDECIDED in shocks else ():
        others = newton_search(moments, generator.standard_normal((max(4, 400 // len(theta)), len(theta))))
        for other, differs in zip(others, differing_shocks(moments.impacts(theta[None])[0], moments.impacts(others))):
            if any(shocks[j] == UNDECIDED for j in np.flatnonzero(differs)) and verified(point, moments, other):
                shocks = [MULTIPLE if own and state == UNDECIDED else state for own, state in zip(differs, shocks)]
    return replace(found, shocks=tuple(shocks))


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
