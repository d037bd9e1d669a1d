"""From Σ to every structure that reproduces it. More than one real structure means that global identification fails.

The equations are A·Σ·A′ = B·B′ and any restrictions on responses or the long run, as the polynomials of
`moment_equations.py`. The unknowns are the free parameters θ, each divided by its unit (its expected size), and then
any columns of the impact matrix that those restrictions need. An equation's factors are groups of unknowns, such that
each term takes at most one unknown from each group: {x, y} and {z} for x·z + y·z − 1.

The equations are cut down to a square system. That is split into blocks that can be solved one after another, like the
rows of a triangular matrix. A block is solved directly where it is linear or a single quadratic. Otherwise a homotopy
deforms an easy start system into the block, and follows one path from each start solution (see `homotopy.py`).
OverBudget is raised if there would be too many paths. The equations that were left over then filter the results.

Two things keep the number of solutions down. An equation that only sets the scale of some unknowns is replaced by a
linear one, and the scale is restored at the end. And of solutions that differ only in the signs of shocks, one is kept.

`points` is a complex array (batch, unknowns) with a row for each partial solution. The unknowns of the blocks still to
come are 0 in it. Calling `Polynomials` on it gives (batch, equation, 1 + unknown): each value, and then its
derivatives.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ...model.sign_flips import sign_flips
from ..assumptions.cells import parameters_in
from ..local.derivatives import triangle_size
from ..local.moments import Moments, distinct_structures
from ..local.point import A_SIDE
from .evaluation import Polynomials
from .homotopy import Homotopy, OverBudget, factor_choices, regular_solutions
from .moment_equations import Equation, System, Terms, moment_system

_ROUNDING = 1e-7  # the relative error of a polished root
_REAL = 1e-6  # the largest relative imaginary part of a real root
_FITS = 1e-5  # the largest misfit of any root, on the scale of correlations
_TOLERANCES = (3e-2, 1e-3, 1e-5)  # of a homotopy's steps: the next is tried if paths were lost or met

Scales = dict[int, list[int]]
"""For each equation that only sets a scale, by its position, the unknowns whose scale it sets."""


@dataclass(frozen=True)
class Subsystem:
    """As many equations as unknowns, which can be solved once the earlier blocks have been."""

    equations: list[int]
    """Their positions in the system."""
    unknowns: list[int]
    factors: list[list[list[int]]]
    """For each equation, the block's unknowns in each of its factors."""
    choices: np.ndarray
    """The start solutions of its homotopy, each as a choice of one factor in every equation: (solution, equation)."""

    @property
    def needs_homotopy(self) -> bool:
        """Whether this block has several unknowns and several start solutions (`choices`), each of which begins a path.

        Only such blocks are counted against the budget of paths, since the others are cheap to solve.
        """
        return len(self.choices) > 1 and len(self.unknowns) > 1


@dataclass(frozen=True)
class Solutions:
    """The structures that reproduce one Σ, with one θ for each."""

    every: np.ndarray
    """All of them, real or not, as complex numbers: (structure, parameters)."""
    real: np.ndarray
    """The real ones, (structure, parameters)."""
    complete: bool
    """Whether every path was followed to its end, and no two met."""
    paths: int
    """How many homotopy paths it took."""


@dataclass(frozen=True)
class Solver:
    """A plan for solving one model's equations. It is made at one generic point, and then serves every Σ."""

    by_columns: bool
    """Which of its two forms `moment_system` is to write."""
    scales: Scales
    blocks: list[Subsystem]
    budget: int
    """The most homotopy paths that one solve may take."""

    @property
    def is_linear(self) -> bool:
        """Whether elimination alone solves the model: each block has one start solution (`choices`), or one unknown.

        So a block may also be one equation of higher degree. A unique structure is then reported as found by
        elimination, and not by a count.
        """
        return all(len(block.choices) == 1 or len(block.unknowns) == 1 for block in self.blocks)

    @property
    def work(self) -> int:
        """Roughly what one solve costs: its paths, times the square of their unknowns.

        A block has a path for each start solution in `choices`. The first is not counted, so a linear block costs 0. If
        the cost is high, a cheap search for a second real structure is tried before any solve.
        """
        return sum((len(block.choices) - 1) * len(block.unknowns) ** 2 for block in self.blocks)

    @staticmethod
    def plan(moments: Moments, theta: np.ndarray, budget: int) -> Solver:
        """The cheapest plan for a model, made at a generic `theta` that reproduces `moments`. Raises OverBudget.

        A plan is a split of the equations into blocks, and serves every Σ. If A is fixed, the equations can also be
        written by the columns of B, as B′(AΣA′)⁻¹B = I, and both ways are tried. `budget` is the most paths allowed.
        """
        can_go_by_columns = not parameters_in(moments.structure, A_SIDE)
        plans = []
        for by_columns in (True, False) if can_go_by_columns else (False,):
            with suppress(OverBudget):
                plans.append(_plan(moments, theta, by_columns, budget))
        if not plans:
            raise OverBudget
        # The cost of a plan is taken as start solutions × unknowns, summed over its blocks.
        return min(plans, key=lambda plan: sum(len(block.choices) * len(block.unknowns) for block in plan.blocks))

    @np.errstate(all="ignore")
    def solve(self, moments: Moments, seed: int = 0) -> Solutions:
        """Every isolated structure that reproduces the moments. `seed` picks the start systems. Raises OverBudget.

        It starts from one point of zeros. Each block in turn replaces every point by all its extensions that solve the
        block. Then the scales are restored, and the points that meet all the equations are kept.
        """
        system = moment_system(moments, self.by_columns)
        equations = _with_scales_fixed(system, self.scales)
        flips = _sign_changes(moments, system, self.scales)
        generator = np.random.default_rng(seed)

        unknown_count = len(moments.units) + moments.structure.n * len(system.impact_columns)
        points = np.zeros((1, unknown_count), dtype=complex)
        is_solved = np.zeros(unknown_count, dtype=bool)
        complete = True
        paths = 0
        for block in self.blocks:
            if block.needs_homotopy:
                paths += len(points) * len(block.choices)
            if paths > self.budget:
                raise OverBudget
            if len(points):
                polynomials = Polynomials([equations[k].terms for k in block.equations], block.unknowns)
                points, is_block_complete = _solve_block(block, polynomials, points, generator)
                complete = complete and is_block_complete
            is_solved[block.unknowns] = True
            # Merge the points that differ only by a change of signs in the unknowns solved so far.
            points = _without_repeats(_with_standard_signs(points, flips & is_solved))

        _restore_scales(points, system, self.scales)
        theta = _fitting_parameters(points, system, moments)
        # For each θ, its largest imaginary part relative to its size.
        imaginary_share = np.abs(theta.imag).max(axis=1, initial=0) / (1 + np.abs(theta).max(axis=1, initial=0))
        real_theta = theta[imaginary_share < _REAL].real
        return Solutions(
            every=distinct_structures(moments, theta * moments.units),
            real=distinct_structures(moments, real_theta * moments.units),
            complete=complete,
            paths=paths,
        )


def _plan(moments: Moments, theta: np.ndarray, by_columns: bool, budget: int) -> Solver:
    """The plan for one form of the equations, made at their known solution `theta`. Raises OverBudget.

    It fixes the scales, picks as many independent equations as there are unknowns, and splits them into blocks.
    `by_columns` writes the equations as B′(AΣA′)⁻¹B = I.
    """
    system = moment_system(moments, by_columns)
    scales = _scale_equations(system.equations)
    equations = _with_scales_fixed(system, scales)
    # The known solution in the solver's unknowns: θ divided by its units, and then the needed columns of P = A⁻¹B.
    impact_columns = moments.impacts(theta[None])[0].T[system.impact_columns]
    solution = np.concatenate([theta / moments.units, *impact_columns])
    square_system = _independent_equations(equations, solution)
    # Too few independent equations: the solution is not isolated, and the solver gives up as for too many paths.
    if len(square_system) != len(solution):
        raise OverBudget
    return Solver(by_columns, scales, _blocks(equations, square_system, budget), budget)


def _unknowns_of(equation: Equation) -> frozenset[int]:
    """The positions of all the unknowns that appear in an equation."""
    return frozenset().union(*equation.factors)


def _independent_equations(equations: list[Equation], solution: np.ndarray) -> list[int]:
    """The positions of equations whose gradients at a `solution` are a basis of all the equations' gradients.

    Where there are more equations than needed, the linear ones and those in few unknowns are kept, since they make the
    smallest blocks. Each is kept if its gradient has a part that is orthogonal to those kept before.
    """
    polynomials = Polynomials([equation.terms for equation in equations], range(len(solution)))
    # (equation, unknown), at a batch of one point.
    gradients = polynomials(solution[None])[0, :, 1:].real

    def complexity(k: int) -> tuple[bool, int, int]:
        """The sort key of equation k: linear ones first, then by the largest factor, then by the number of unknowns."""
        factors = equations[k].factors
        return len(factors) > 1, max(map(len, factors), default=0), len(_unknowns_of(equations[k]))

    kept = []
    basis = np.zeros((0, len(solution)))
    for k in sorted(range(len(equations)), key=complexity):
        # Gram–Schmidt: the rows of `basis` are orthonormal, and span the gradients kept so far.
        orthogonal_part = gradients[k] - gradients[k] @ basis.T @ basis
        if np.linalg.norm(orthogonal_part) > _ROUNDING * np.maximum(np.linalg.norm(gradients[k]), 1):
            kept.append(k)
            basis = np.linalg.qr(np.vstack([basis, orthogonal_part]).T)[0].T
    return kept


def _blocks(equations: list[Equation], square_system: list[int], budget: int) -> list[Subsystem]:
    """The block triangular form of a square system, given by its equations' positions, in the order of solving.

    Each equation is matched with an unknown that it determines, and which then depends on the equation's other
    unknowns. The blocks are the strongly connected components of that dependence. Raises OverBudget if one has too many
    paths.
    """
    # In the graph of equations and unknowns, equation k is the node −1 − k.
    incidences = [(-1 - k, unknown) for k in square_system for unknown in _unknowns_of(equations[k])]
    partner = nx.bipartite.hopcroft_karp_matching(nx.Graph(incidences), [-1 - k for k in square_system])
    # An arrow runs from each unknown of an equation to the unknown that the equation determines, its partner.
    dependence = nx.DiGraph([(unknown, partner[node]) for node, unknown in incidences])
    components = nx.condensation(dependence)
    blocks = []
    for component in nx.topological_sort(components):
        unknowns = sorted(components.nodes[component]["members"])
        positions = sorted(-1 - partner[unknown] for unknown in unknowns)
        # The earlier blocks' unknowns are numbers by then, so a factor that holds only those drops out.
        factors = [
            [
                sorted(factor.intersection(unknowns))
                for factor in equations[k].factors
                if not factor.isdisjoint(unknowns)
            ]
            for k in positions
        ]
        blocks.append(Subsystem(positions, unknowns, factors, factor_choices(factors, budget)))
    return blocks


def _scale_equations(equations: list[Equation]) -> Scales:
    """The equations that only set a scale, each with the unknowns whose scale it sets.

    Such an equation is q(x) + c = 0, for a quadratic form q in some unknowns x, where every other equation is
    homogeneous in x and so holds for any multiple of x. In a K-model with only zeros, take row k of K. Its shock's unit
    variance, k·Σ·k′ = 1, sets its scale, as the equations k·Σ·l′ = 0 with the other rows l hold for any multiple of k.
    """
    scales = {}
    for k, equation in enumerate(equations):
        # Only a diagonal entry of A·Σ·A′ = B·B′ will do, with a constant and terms of degree 2 and no others.
        if not equation.is_variance or set(map(len, equation.terms)) != {0, 2}:
            continue
        unknowns = _unknowns_of(equation)
        if all(_is_homogeneous(other, unknowns) for other in equations if other is not equation):
            scales[k] = sorted(unknowns)
    return scales


def _is_homogeneous(equation: Equation, unknowns: frozenset[int]) -> bool:
    """Whether all the terms of an equation have the same degree in these unknowns.

    If so, multiplying those unknowns by any number keeps the equation true, and their scale can be set afterwards.
    """
    degrees = {sum(unknown in unknowns for unknown in monomial) for monomial in equation.terms}
    return len(degrees) <= 1


def _with_scales_fixed(system: System, scales: Scales) -> list[Equation]:
    """The system's equations, with a linear equation w·x = 1 in the place of each quadratic one that sets a scale.

    The quadratic equation has the two solutions ±x on a line through 0, and the linear one has one. So each replacement
    halves the number of solutions. The weights w are random, and the same at every call.
    """
    equations = list(system.equations)
    generator = np.random.default_rng(0)
    for k, unknowns in scales.items():
        weights = generator.uniform(0.5, 1, len(unknowns)) * generator.choice([-1, 1], len(unknowns))
        terms: Terms = {(): -1.0}
        terms |= {(unknown,): float(weight) for unknown, weight in zip(unknowns, weights)}
        equations[k] = Equation(terms, factors=(frozenset(unknowns),))
    return equations


def _restore_scales(points: np.ndarray, system: System, scales: Scales) -> None:
    """Make a batch of points meet each scale equation q(x) + c = 0, by multiplying x in place by √(−c/q(x)).

    q is a quadratic form in the unknowns x whose scale the equation sets. During the solve, a linear equation stood in
    its place.
    """
    for k, unknowns in scales.items():
        terms = system.equations[k].terms
        constant = terms[()]
        # With no unknowns to differentiate by, [:, 0, 0] is the value of the one polynomial at each point.
        quadratic_form = Polynomials([terms], [])(points)[:, 0, 0] - constant
        points[:, unknowns] *= np.sqrt(-constant / quadratic_form)[:, None]


def _fitting_parameters(points: np.ndarray, system: System, moments: Moments) -> np.ndarray:
    """θ divided by its units, (solution, parameters), for the points that meet all the equations, left-over ones too.

    A·Σ·A′ = B·B′ can also hold with a singular A, so each θ must reproduce Σ itself too.
    """
    size = 1 + np.abs(points).max(axis=1, initial=0)
    # (batch, equation). The equations are mostly quadratic, so their rounding error grows with size².
    values = Polynomials([equation.terms for equation in system.equations], [])(points)[..., 0]
    theta = points[np.abs(values).max(axis=1) < _ROUNDING * size**2, : len(moments.units)]
    # The first n(n + 1)/2 misfits are those of the lower triangle of Σ.
    covariance_misfit = moments.misfit(theta * moments.units)[:, : triangle_size(moments.structure.n)]
    return theta[np.abs(covariance_misfit).max(axis=1) < _FITS]


def _solve_block(
    block: Subsystem, polynomials: Polynomials, points: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """Extend each of a batch of points by every regular solution of one block, whose equations are `polynomials`.

    A solution is regular if the block's Jacobian is invertible there. Return the new batch, and whether it is complete:
    every path was followed to its end, and all the solutions are distinct. A homotopy that fails this is run again,
    from a new start system and with a tighter tolerance.
    """
    degrees = [len(factors) for factors in block.factors]
    if all(degree == 1 for degree in degrees):  # a Newton step solves a linear system from anywhere
        return regular_solutions(polynomials, block.unknowns, points, must_be_near=False), True
    # One quadratic equation in one unknown.
    if degrees == [2]:
        (unknown,) = block.unknowns
        return regular_solutions(polynomials, block.unknowns, _quadratic_roots(polynomials, unknown, points)), True
    for tolerance in _TOLERANCES:
        homotopy = Homotopy.random(polynomials, block.unknowns, block.factors, generator)
        # Pair every point with every start solution: (points × start solutions, unknowns).
        starts = np.repeat(points, len(block.choices), axis=0)
        starts[:, block.unknowns] = np.tile(homotopy.starts(block.choices), (len(points), 1))
        ends, is_lost = homotopy.follow(starts, tolerance)
        solutions = regular_solutions(polynomials, block.unknowns, ends)
        # Two paths with one regular end mean that one of them has jumped.
        if not is_lost.any() and len(_without_repeats(solutions)) == len(solutions):
            return solutions, True
    return solutions, False


def _quadratic_roots(polynomial: Polynomials, unknown: int, points: np.ndarray) -> np.ndarray:
    """Each of a batch of points twice, with the two roots of one equation a·x² + b·x + c = 0 in its `unknown` x.

    The value and the slope at x = 0 are c and b, and the slope at x = 1 is 2a + b. The roots are q/a and c/q, for q =
    −(b ± √(b² − 4ac))/2 with the sign that avoids cancellation. The unknown is 0 in `points`, and `polynomial` gives
    (batch, equation, [value, slope]). This solves a block of one quadratic with no homotopy.
    """
    c, b = polynomial(points)[:, 0].T
    slope_at_one = polynomial(points + np.eye(points.shape[1])[[unknown]])[:, 0, 1]
    a = (slope_at_one - b) / 2
    root = np.sqrt(b * b - 4 * a * c)
    # Re(b̄·root) ≥ 0 means that b and the root point the same way, so that their sum does not cancel.
    q = -(b + np.where((b.conj() * root).real < 0, -root, root)) / 2
    doubled = np.vstack([points, points])
    doubled[:, unknown] = np.concatenate([q / a, c / q])
    return doubled


def _sign_changes(moments: Moments, system: System, scales: Scales) -> np.ndarray:
    """The changes of sign that map solutions to solutions: a boolean table (change, unknown) of what each negates.

    Unknowns whose scale is fixed by a linear equation are left out, as that equation fixes their sign too. A change
    flips the signs of some shocks or equations, which gives the same structure. The solver uses the table to keep one
    of each set of such solutions.
    """
    parameter_count = len(moments.units)
    flips = sign_flips(moments.structure)
    # The unknowns after θ are columns of the impact matrix, n cells each. A cell changes sign with its shock.
    shock_of_impact = np.repeat(system.impact_columns, moments.structure.n)
    table = np.zeros((len(flips), parameter_count + len(shock_of_impact)), dtype=bool)
    for row, flip in zip(table, flips):
        row[list(flip.parameters)] = True
        row[parameter_count:] = np.isin(shock_of_impact, list(flip.shocks))
    table[:, [unknown for unknowns in scales.values() for unknown in unknowns]] = False
    return table


def _with_standard_signs(points: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """A batch of points with their signs normalised, so that points which differ only by `flips` become equal.

    `flips` is a boolean table (change, unknown) of what each change of sign negates. This is Gaussian elimination
    modulo 2 on that table. For each unknown in turn, take a change that negates it, and apply that change to the points
    in which the unknown is negative.
    """
    points = points.copy()
    flips = flips.copy()
    for unknown in range(points.shape[1]):
        negating = np.flatnonzero(flips[:, unknown])
        if not len(negating):
            continue
        flip = flips[negating[0]].copy()
        # Combine it with every change that negates this unknown, itself included, so that none disturbs it again.
        flips[negating] ^= flip
        # The factor turns a complex number slightly, so that a purely imaginary one has a clear sign too.
        is_negative = (points[:, unknown] * (1 + 0.3j)).real < 0
        points[np.ix_(is_negative, flip)] *= -1
    return points


def _without_repeats(points: np.ndarray) -> np.ndarray:
    """A batch of points without those that equal an earlier one but for rounding."""
    kept: list[int] = []
    for k, point in enumerate(points):
        distances = np.abs(points[kept] - point).max(axis=1)
        if not (distances < _ROUNDING * (1 + np.abs(point).max())).any():
            kept.append(k)
    return points[kept]
