"""Counting the structures behind covariance matrices that were made from known parameters.

A locally identified model may still have several isolated structures with the same Σ. To find out, random rational
parameters are chosen, and the equations for their Σ are solved. Two sorts of evidence come of that.

- A second real structure, once it is verified as a witness, proves that the model is not globally identified.
- The number of complex structures is the same for almost every Σ. If the complete solver finds only one, the model is
  globally identified. A shock whose column is the same in all of them is so too.

The solver works in floating point, so a count stands only if two samples agree on it, and each list holds the structure
that its Σ came from. Where the solver can't be used, Newton's method from random starts still looks for witnesses.

A structure is a value of the free parameters θ of A·u = B·e, up to the signs of the shocks. A θ is admissible if it
meets the restrictions and has invertible A and B. A sample is one random admissible θ with its Σ. A rival is another
structure with that Σ, and a witness is a real rival that was verified to forty digits. Each shock has a state: UNIQUE
if its column of the impact matrix is the same in all structures, MULTIPLE if not, or UNDECIDED. The global verdict
holds those states, and its ground says how they are known. `local` is the result of the local rank condition.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from ...model import ModelError, Structure
from ..algebra.fields import Rationals
from ..local.generic import LARGEST_SURVEY, generic_point
from ..local.moments import Moments, are_reorderings, differing_shocks, distinct_structures, floats, newton_search
from ..local.point import Point
from ..local.reduced_point import Singular
from ..local.verdict import PARTLY, LocalVerdict
from .homotopy import OverBudget
from .solver import Solutions, Solver
from .verdict import MULTIPLE, UNDECIDED, UNIQUE, GlobalBudget, GlobalVerdict
from .witness import Witness, verified_witness

_WELL_SCALED = 1e3  # the furthest from 1, as a factor, that a fixed number may be
_BADLY_SCALED = "its fixed values are too far from 1 for a count in floating point to be trusted"
_SOLVER_ERRORS = (OverBudget, np.linalg.LinAlgError, NotImplementedError, ModelError)
_PARAMETER_SIZES = (2, 2, 1, 5)  # taken in turn, since how many structures are real depends on the size of θ


class TrialPoint(NamedTuple):
    """A random admissible point, and the moments that it implies."""

    point: Point
    """In exact arithmetic, for witnesses to be verified against."""
    moments: Moments
    theta: np.ndarray
    """The point's parameters in floating point, (parameters,)."""


@dataclass
class _RealEvidence:
    """What the real structures that were met so far prove."""

    shocks: list[str]
    """For each shock, UNIQUE, MULTIPLE or UNDECIDED."""
    witness: Witness | None = None
    most_structures: int = 1
    """The most distinct real structures that were seen at one Σ."""
    only_order: bool = True
    """Whether, at each Σ, they have all been one structure with its shocks in other orders."""

    def add(self, sample: TrialPoint, real_solutions: np.ndarray) -> None:
        """Update the evidence with real θ that reproduce the sample's Σ: mark as MULTIPLE the shocks that differ.

        `real_solutions` is (solutions, parameters). A shock is marked only once a rival with another column for it has
        been verified as a witness. That is costly, so it is tried only for a rival that differs in an undecided shock.
        """
        # The sample's own θ comes first, so impacts[0] is what the others are compared with.
        structures = distinct_structures(sample.moments, np.vstack([sample.theta, real_solutions]))
        impacts = sample.moments.impacts(structures)
        self.most_structures = max(self.most_structures, len(structures))
        self.only_order = self.only_order and are_reorderings(impacts)
        for theta, differs in zip(structures, differing_shocks(impacts[0], impacts)):
            newly_multiple = [j for j in np.flatnonzero(differs) if self.shocks[j] == UNDECIDED]
            if newly_multiple and (witness := verified_witness(sample.point, sample.moments, theta)):
                self.witness = self.witness or witness
                for j in newly_multiple:
                    self.shocks[j] = MULTIPLE

    def verdict(
        self, verdict: str, ground: str, complex_structures: int | None, solver: Solver | None
    ) -> GlobalVerdict:
        """The global verdict with this outcome and ground, filled in with the shocks' states and any witness so far."""
        return GlobalVerdict(
            verdict=verdict,
            ground=ground,
            shocks=tuple(self.shocks),
            complex_structures=complex_structures,
            real_structures=self.most_structures,
            witness=self.witness,
            solver=solver,
            # Without a witness there is no second structure, and so no other order to speak of.
            only_order=self.only_order and self.witness is not None,
        )


class _ComplexCount:
    """What the solver's complete lists of complex structures have shown so far."""

    def __init__(self, n: int) -> None:
        """Start a tally of the solver's results for a model of n shocks, with no solve counted yet."""
        self.counts: list[int] = []
        """The length of each list that can be trusted."""
        self.varies = np.zeros(n, dtype=bool)
        """For each shock, whether its column differs between the structures of some such list."""
        self.paths = 0
        """The homotopy paths that all the solves have taken."""

    def add(self, sample: TrialPoint, solutions: Solutions) -> None:
        """Record how many complex structures one solve found, and which shocks differ among them.

        The list is trusted only if the solver followed every homotopy path to its end, and if the list holds the
        structure that the sample's Σ came from.
        """
        moments = sample.moments
        # (structure, shock): whether that column differs from the sample's own by more than a sign.
        differs = differing_shocks(moments.impacts(sample.theta[None])[0], moments.impacts(solutions.every))
        self.paths += solutions.paths
        # Some structure in the list differs in no column.
        holds_true_structure = not differs.any(axis=1).all()
        if solutions.complete and holds_true_structure:
            self.counts.append(len(solutions.every))
            self.varies |= differs.any(axis=0)

    @property
    def total(self) -> int | None:
        """The number of complex structures at a generic Σ; None until two samples agree on it.

        `counts` has the number that each trusted solve found. A solve can miss structures, so the largest number is
        taken. A total of 1 means that the model is globally identified.
        """
        longest = max(self.counts, default=0)
        return longest if self.counts.count(longest) >= 2 else None

    def settles(self, shocks: list[str]) -> bool:
        """Whether sampling can stop, given each shock's state in `shocks`.

        It can if two samples agree on the count, and no undecided shock differs between the complex structures
        (`varies`). A shock that does differ still needs a real witness, since only real structures count against
        identification.
        """
        return self.total is not None and not any(
            self.varies[j] for j, state in enumerate(shocks) if state == UNDECIDED
        )


@np.errstate(all="ignore")
def count_structures(
    structure: Structure, local: LocalVerdict, known: tuple[str, ...], budget: GlobalBudget
) -> GlobalVerdict:
    """The global verdict of a model with one Σ, from solving for the structures behind random covariance matrices.

    `known` is what the exact conditions say of each shock: UNIQUE, MULTIPLE or UNDECIDED.

    First a solver is planned at one sample. Then each sample's equations are solved, or searched by Newton's method
    where the solver fails. Real solutions supply witnesses, and complete lists of complex ones supply the count.
    Sampling stops when those settle every shock, or when the budget ends.
    """
    samples = _samples(structure, local)
    generator = np.random.default_rng(0)
    if not local.identified:
        verdict = _continuum_verdict(next(samples), known, generator)
        if local.status == PARTLY:
            return _with_rivals_sought(verdict, islice(samples, budget.points // 3), generator)
        return verdict

    first_samples = [next(samples)]
    solver, obstacle = _planned_solver(first_samples[0], budget)
    distrust = _reason_for_distrust(structure, local)
    evidence = _RealEvidence(list(known))

    # Where solving is costly, witnesses from a cheap search may settle every shock without a count.
    if solver and solver.work > budget.work and not distrust:
        if not local.overidentifying:  # otherwise a rival is rare, and one sample is enough
            first_samples += islice(samples, 2)
        for sample in first_samples:
            evidence.add(sample, _searched_solutions(sample, generator))
            if evidence.witness and UNDECIDED not in evidence.shocks:
                return replace(evidence.verdict(MULTIPLE, "witness", None, solver), is_count_skipped=True)

    complex_count = _ComplexCount(structure.n)
    for number, sample in enumerate(islice(chain(first_samples, samples), budget.points)):
        real_solutions = None
        if solver and not obstacle:
            try:
                solutions = solver.solve(sample.moments, seed=number)
                complex_count.add(sample, solutions)
                real_solutions = solutions.real
            except _SOLVER_ERRORS as error:
                obstacle = _obstacle_in_words(error, budget)
        if real_solutions is None:
            real_solutions = _searched_solutions(sample, generator)
        evidence.add(sample, real_solutions)

        if complex_count.settles(evidence.shocks) or complex_count.paths > 4 * budget.paths:
            break
        # Without the solver, only witnesses can be had, and a quarter of the samples is spent on them.
        if obstacle and (UNDECIDED not in evidence.shocks or number >= budget.points // 4):
            break

    if distrust:
        return _conclusion(evidence, None, None, obstacle or distrust)
    return _conclusion(evidence, complex_count, solver, obstacle)


def _conclusion(
    evidence: _RealEvidence, complex_count: _ComplexCount | None, solver: Solver | None, obstacle: str
) -> GlobalVerdict:
    """The verdict that the real structures and any trusted count add up to.

    `obstacle` says why the solver gave out, and is empty if it didn't. Only then is the solver handed on for later use.
    A witness gives MULTIPLE, and a count of one gives UNIQUE. An undecided shock that is the same in all the counted
    structures becomes UNIQUE.
    """
    total = complex_count.total if complex_count else None
    if complex_count and total is not None:
        for j, state in enumerate(evidence.shocks):
            if state == UNDECIDED and not complex_count.varies[j]:
                evidence.shocks[j] = UNIQUE
    usable_solver = None if obstacle else solver
    if evidence.witness:
        return evidence.verdict(MULTIPLE, "witness", total, usable_solver)
    if total == 1 and solver:
        return evidence.verdict(UNIQUE, "elimination" if solver.is_linear else "count", total, usable_solver)
    if total:
        ground = f"of the {total} complex structures only one was real at each Σ that was tried"
    else:
        ground = obstacle or "some homotopy paths could not be followed to their ends"
    return evidence.verdict(UNDECIDED, ground, total, usable_solver)


def _planned_solver(sample: TrialPoint, budget: GlobalBudget) -> tuple[Solver | None, str]:
    """A solver for the sample's model and an empty text; or None, and in words why there is none.

    The solver finds all complex structures. Without one, the caller can only search for witnesses.
    """
    try:
        return Solver.plan(sample.moments, sample.theta, budget.paths), ""
    except _SOLVER_ERRORS as error:
        return None, _obstacle_in_words(error, budget)


def _obstacle_in_words(error: Exception, budget: GlobalBudget) -> str:
    """Why the solver raised this error, as the ground of an undecided verdict.

    What is left after the three named errors is numpy's LinAlgError, which is put down to bad scaling.
    """
    if isinstance(error, OverBudget):
        return f"a complete solution needs more than the budget of {budget.paths:,} paths"
    if isinstance(error, NotImplementedError):
        return f"the solver can't handle {error}"
    if isinstance(error, ModelError):
        return "its cells expand to too many terms"
    return _BADLY_SCALED


def _reason_for_distrust(structure: Structure, local: LocalVerdict) -> str:
    """Why no count of this model's structures can be trusted, in words; empty if one can."""
    if not _is_well_scaled(structure):
        return _BADLY_SCALED
    if len(local.families) > 1:  # the solver is planned for one
        return "the restrictions have several families of solutions"
    return ""


def _is_well_scaled(structure: Structure) -> bool:
    """Whether every fixed number in the cells and the constraints is within a factor of `_WELL_SCALED` of 1 in size.

    Otherwise a true solution could be so large that the solver discards it as diverged, and the count would be too low.
    """
    expressions = [*(cell for *_, cell in structure.cells()), *structure.constraints]
    for expression in expressions:
        for coefficient in (*expression.numerator.values(), *expression.denominator.values()):
            if not 1 / _WELL_SCALED <= abs(float(coefficient)) <= _WELL_SCALED:
                return False
    return True


def _searched_solutions(sample: TrialPoint, generator: np.random.Generator) -> np.ndarray:
    """The real θ with the sample's moments that Newton's method reaches from random starts, (solutions, parameters).

    Half the starts are standard normal. The other half are the sample's own θ plus normal noise, because in a large
    model most rivals lie near that θ.
    """
    parameter_count = len(sample.theta)
    affordable_coordinates = 700 if sample.moments.is_plain else 400
    start_count = max(6, affordable_coordinates // parameter_count)
    starts = generator.standard_normal((start_count, parameter_count))
    near_count = start_count // 2
    starts[:near_count] = sample.theta + 0.7 * starts[:near_count]
    return newton_search(sample.moments, starts)


def _samples(structure: Structure, local: LocalVerdict) -> Iterator[TrialPoint]:
    """An endless supply of random admissible θ in rational numbers, each with the Σ that the solver is to be given.

    Each is the best conditioned of three candidates, unless admissible points are costly to find.
    """
    is_costly = local.proof != "exact" or (structure.constraints and structure.n > LARGEST_SURVEY)
    candidate_count = 1 if is_costly else 3
    for number in count():
        largest = _PARAMETER_SIZES[number % len(_PARAMETER_SIZES)]
        seeds = count(1000 * number)
        candidates: list[Point] = []
        while len(candidates) < candidate_count:
            with suppress(Singular, ZeroDivisionError):
                candidates.append(generic_point(structure, Rationals(next(seeds), largest, denominator=2**20)))
        point = min(candidates, key=_condition_number)
        yield TrialPoint(
            point, Moments.at(point), np.array([float(point.values[name]) for name in structure.parameters])
        )


def _condition_number(point: Point) -> float:
    """The product of the condition numbers of A and B, which bounds that of the impact matrix.

    The sample with the smallest is chosen, because the solver works in floating point.
    """
    return np.linalg.cond(floats(point.A)) * np.linalg.cond(floats(point.B))


def _continuum_verdict(sample: TrialPoint, known: tuple[str, ...], generator: np.random.Generator) -> GlobalVerdict:
    """The global verdict of a model that is not even locally identified.

    If some shock can be rotated, there is a continuum of structures, and one near the sample's is sought as a witness.
    Otherwise only the parameters are not identified, and nothing is said about the structures.
    """
    if MULTIPLE not in known:
        return GlobalVerdict(UNDECIDED, "its parameters are not locally identified", known)
    point, moments, theta = sample
    witness = None
    with suppress(np.linalg.LinAlgError):
        nearby = newton_search(moments, theta + 0.1 * generator.standard_normal((4, len(theta))))
        for other in distinct_structures(moments, np.vstack([theta, nearby]))[1:]:
            if witness := verified_witness(point, moments, other):
                break
    return GlobalVerdict(MULTIPLE, "continuum", known, witness=witness)


def _with_rivals_sought(
    verdict: GlobalVerdict, samples: Iterable[TrialPoint], generator: np.random.Generator
) -> GlobalVerdict:
    """The verdict with each undecided shock marked MULTIPLE if a search finds a rival with another column for it.

    It is for a partly identified model, where other shocks can be rotated, so the structures can't be counted.
    """
    if UNDECIDED not in verdict.shocks:
        return verdict
    evidence = _RealEvidence(list(verdict.shocks))
    for sample in samples:
        evidence.add(sample, _searched_solutions(sample, generator))
    return replace(verdict, shocks=tuple(evidence.shocks))
