"""From Σ to every structure that reproduces it.

The equations are cut down to a square system, split into blocks, and solved block by block: directly
where a block is linear or one quadratic, and otherwise by homotopy. Spare equations filter the results.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ...model.sign_flips import sign_flips
from ..local.moments import Moments, distinct
from .evaluation import Polynomials
from .homotopy import Homotopy, OverBudget, factor_choices, regular_solutions
from .moment_equations import Equation, System, has_fixed_side, moment_system

_ROUNDING = 1e-7  # the relative error of a polished root
_REAL, _FITS = 1e-6, 1e-5  # the largest relative imaginary part of a real root, and the largest misfit of any


@dataclass(frozen=True)
class Block:
    equations: list[int]
    unknowns: list[int]
    factors: list[list[list[int]]]
    choices: np.ndarray
    """The start solutions of its homotopy, as a choice of factors."""


@dataclass(frozen=True)
class Solutions:
    """One θ for each structure."""

    every: np.ndarray
    real: np.ndarray
    complete: bool
    """Whether every path was followed to its end, and no two met."""
    paths: int


@dataclass(frozen=True)
class Solver:
    """A plan made at one generic point, which then serves every Σ."""

    by_columns: bool
    patches: dict[int, list[int]]
    """Equations that only set the scale of some unknowns, which are therefore solved for up to scale."""
    blocks: list[Block]
    budget: int

    @property
    def is_linear(self) -> bool:
        return all(len(block.choices) == 1 or len(block.unknowns) == 1 for block in self.blocks)

    @property
    def work(self) -> int:
        """Roughly what one solve costs: its paths, times the square of their unknowns."""
        return sum((len(block.choices) - 1) * len(block.unknowns) ** 2 for block in self.blocks)

    @staticmethod
    def plan(moments: Moments, theta: np.ndarray, budget: int) -> Solver:
        """`theta` reproduces `moments`, and is generic. Raises OverBudget."""
        plans = []
        for by_columns in (True, False) if has_fixed_side(moments, 0) else (False,):
            with suppress(OverBudget):
                plans.append(_plan(moments, theta, by_columns, budget))
        if not plans:
            raise OverBudget
        return min(plans, key=lambda plan: sum(len(block.choices) * len(block.unknowns) for block in plan.blocks))

    @np.errstate(all="ignore")
    def solve(self, moments: Moments, seed: int = 0) -> Solutions:
        system, generator = moment_system(moments, self.by_columns), np.random.default_rng(seed)
        equations, count = _patched(system, self.patches), len(moments.units)
        points = np.zeros((1, count + moments.structure.n * len(system.impact_columns)), dtype=complex)
        flips, complete, paths = _flips(moments, system, self.patches), True, 0
        known = np.zeros(points.shape[1], dtype=bool)
        for block in self.blocks:
            if len(block.choices) > 1 and len(block.unknowns) > 1:
                paths += len(points) * len(block.choices)
            if paths > self.budget:
                raise OverBudget
            polynomials = Polynomials([equations[k].terms for k in block.equations], block.unknowns)
            points, whole = _solve_block(block, polynomials, points, generator) if len(points) else (points, True)
            known[block.unknowns], complete = True, complete and whole
            points = _without_repeats(_signed(points, flips & known))
        for k, group in self.patches.items():
            terms = system.equations[k].terms
            quadratic = Polynomials([terms], [])(points)[:, 0, 0] - terms[()]
            points[:, group] *= np.sqrt(-terms[()] / quadratic)[:, None]
        size = 1 + np.abs(points).max(axis=1, initial=0)
        residuals = np.abs(Polynomials([e.terms for e in system.equations], [])(points)[..., 0]).max(axis=1)
        theta = points[residuals < _ROUNDING * size**2, :count]
        n = moments.structure.n
        theta = theta[np.abs(moments.misfit(theta * moments.units)[:, : n * (n + 1) // 2]).max(axis=1) < _FITS]
        imaginary = np.abs(theta.imag).max(axis=1, initial=0) / (1 + np.abs(theta).max(axis=1, initial=0))
        real = theta[imaginary < _REAL].real * moments.units
        return Solutions(distinct(moments, theta * moments.units), distinct(moments, real), complete, paths)


def _plan(moments: Moments, theta: np.ndarray, by_columns: bool, budget: int) -> Solver:
    system = moment_system(moments, by_columns)
    patches = _scale_equations(system.equations)
    equations = _patched(system, patches)
    point = np.concatenate([theta / moments.units, *moments.impacts(theta[None])[0].T[system.impact_columns]])
    slopes = Polynomials([e.terms for e in equations], range(len(point)))(point[None])[0, :, 1:].real
    supports = [frozenset().union(*equation.factors) for equation in equations]
    # Of spare equations, those in few unknowns are kept, since they make the smallest blocks.
    chosen, basis = [], np.zeros((0, len(point)))
    sizes = [(len(e.factors) > 1, max(map(len, e.factors), default=0), len(own)) for e, own in zip(equations, supports)]
    for k in sorted(range(len(equations)), key=sizes.__getitem__):
        rest = slopes[k] - slopes[k] @ basis.T @ basis
        if np.linalg.norm(rest) > _ROUNDING * np.maximum(np.linalg.norm(slopes[k]), 1):
            chosen.append(k)
            basis = np.linalg.qr(np.vstack([basis, rest]).T)[0].T
    if len(chosen) != len(point):
        raise OverBudget
    graph = nx.Graph([(-1 - k, unknown) for k in chosen for unknown in supports[k]])
    matching = nx.bipartite.hopcroft_karp_matching(graph, [-1 - k for k in chosen])
    needs = nx.DiGraph([(unknown, matching[-1 - k]) for k in chosen for unknown in supports[k]])
    condensed, blocks = nx.condensation(needs), []
    for node in nx.topological_sort(condensed):
        unknowns = sorted(condensed.nodes[node]["members"])
        members = sorted(-1 - matching[unknown] for unknown in unknowns)
        inside = [[sorted(factor.intersection(unknowns)) for factor in equations[k].factors] for k in members]
        factors = [list(filter(None, own)) for own in inside]
        blocks.append(Block(members, unknowns, factors, factor_choices(factors, budget)))
    return Solver(by_columns, patches, blocks, budget)


def _scale_equations(equations: list[Equation]) -> dict[int, list[int]]:
    """Equations `quadratic form = 1` in unknowns in which every other equation is homogeneous."""
    patches: dict[int, list[int]] = {}
    for k, equation in enumerate(equations):
        group = set().union(*equation.factors)
        if equation.row is not None and set(map(len, equation.terms)) == {0, 2}:
            others = (other.terms for other in equations if other is not equation)
            if all(len({sum(u in group for u in term) for term in terms}) <= 1 for terms in others):
                patches[k] = sorted(group)
    return patches


def _patched(system: System, patches: dict[int, list[int]]) -> list[Equation]:
    """With a fixed random linear equation in place of each scale equation."""
    equations, generator = list(system.equations), np.random.default_rng(0)
    for k, group in patches.items():
        weights = generator.uniform(0.5, 1, len(group)) * generator.choice([-1, 1], len(group))
        equations[k] = Equation({(): -1.0} | {(u,): float(w) for u, w in zip(group, weights)}, (frozenset(group),))
    return equations


def _solve_block(
    block: Block, polynomials: Polynomials, points: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """Every regular solution of the block for each of the points, and whether none can have been missed."""
    unknowns = block.unknowns
    if all(len(own) == 1 for own in block.factors):
        ends, good = regular_solutions(polynomials, unknowns, points, settled=False)
        return ends[good], True
    if [len(own) for own in block.factors] == [2]:
        c, b = polynomials(points)[:, 0].T
        slope_at_one = polynomials(points + np.eye(points.shape[1])[unknowns])[:, 0, 1]
        a = (slope_at_one - b) / 2
        root = np.sqrt(b * b - 4 * a * c)
        larger = -(b + np.where((b.conj() * root).real < 0, -root, root)) / 2
        ends = np.vstack([points, points])
        ends[:, unknowns[0]] = np.concatenate([larger / a, c / larger])
        ends, good = regular_solutions(polynomials, unknowns, ends)
        return ends[good], True
    for tolerance in (3e-2, 1e-3, 1e-5):
        homotopy = Homotopy.random(polynomials, unknowns, block.factors, generator)
        starts = np.repeat(points, len(block.choices), axis=0)
        starts[:, unknowns] = np.tile(homotopy.starts(block.choices), (len(points), 1))
        ends, lost = homotopy.follow(starts, tolerance)
        ends, good = regular_solutions(polynomials, unknowns, ends)
        if not lost.any() and len(_without_repeats(ends[good])) == good.sum():
            return ends[good], True
    return ends[good], False


def _flips(moments: Moments, system: System, patches: dict[int, list[int]]) -> np.ndarray:
    """The sign changes that map solutions to solutions, as marks on the unknowns."""
    n, count = moments.structure.n, len(moments.units)
    flips, shocks = sign_flips(moments.structure), np.repeat(system.impact_columns, n)
    table = np.zeros((len(flips), count + len(shocks)), dtype=bool)
    for row, flip in zip(table, flips):
        row[list(flip.parameters)], row[count:] = True, np.isin(shocks, list(flip.shocks))
    table[:, [unknown for group in patches.values() for unknown in group]] = False
    return table


def _signed(points: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """One choice of signs for each structure, so that its mirror images are not followed further."""
    points, flips = points.copy(), flips.copy()
    for unknown in range(points.shape[1]):
        if len(hits := np.flatnonzero(flips[:, unknown])):
            flip = flips[hits[0]].copy()
            flips[hits] ^= flip
            points[np.ix_((points[:, unknown] * (1 + 0.3j)).real < 0, flip)] *= -1
    return points


def _without_repeats(points: np.ndarray) -> np.ndarray:
    kept: list[int] = []
    for k, point in enumerate(points):
        if not (np.abs(points[kept] - point).max(axis=1) < _ROUNDING * (1 + np.abs(point).max())).any():
            kept.append(k)
    return points[kept]
