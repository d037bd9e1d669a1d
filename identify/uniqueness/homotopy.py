"""All isolated solutions of a square polynomial system, by homotopy continuation in batched numpy.

The unknowns x are parameters of a structural VAR, and the solutions are the structures that reproduce one Σ. The target
system F(x) = 0 is hard to solve. It is joined to an easy start system G by

    H(x, s) = τ·G(x) + (1 − τ)·F(x),   with   τ = exp(−s),

and each solution of G is followed along H = 0 as the time s grows from 0. With probability one those paths reach every
isolated solution of F, and the others go to infinity. Counting time as −ln τ slows the paths down near their ends. A
step along a path extrapolates from its last three points and velocities dx/ds (a Hermite polynomial), and then returns
to the path by Newton's method, with the Jacobian H_x = ∂H/∂x′.

G is a linear-product start system (Sommese and Wampler 2005). Each equation of F has a few groups of unknowns, its
"factors", and each term takes at most one unknown from each group. The same equation of G is a product of random affine
forms, one in each group. So x·z + y·z − 1, with the factors {x, y} and {z}, gets (a₀ + a₁x + a₂y)·(b₀ + b₁z). A
solution of G makes one form of each equation zero, so it comes from a linear system.

A batch of points has the shape (batch, all coordinates), with a row for each path. Only the coordinates that are
`unknowns` move. At each point, values and derivatives are held in a table (equation, 1 + unknown), with the value
first. A slot is a position in the flattened table.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..local.moments import solve_or_nan
from .evaluation import Polynomials

_END = 30.0  # the time at which a path ends: the start system's weight has then fallen to exp(−30)
_LATE = 13.0  # a path that stops after this is heading for infinity or for a singular solution
_FAR = 1e6  # a point beyond this is taken to be at infinity

_ORDER = 6  # a step is predicted from the places and the velocities at the last three
_CONTRACTION = 0.1  # of the first Newton correction: a larger second one may be heading for another path
_MOST_STEPS = 3000
# The length of a step in time. A path is given up when its steps fall below the shortest.
_FIRST_STEP = 1e-3
_LONGEST_STEP = 4
_SHORTEST_STEP = 1e-9
_SHORTEST_LATE_STEP = 2e-3

# What the Newton steps at the end of a path must show, relative to the size of the point.
_CONVERGED = 1e-8  # the largest last step
_MOVED = 1e-4  # the largest sum of all three
_SINGULAR = 1e-10  # the smallest singular value of the Jacobian, with its rows cut to a length of at most 1

Factors = Sequence[Sequence[Sequence[int]]]  # for each equation, the unknowns in each of its factors


class OverBudget(Exception):
    """There are more paths than the budget allows."""


def factor_choices(factors: Factors, budget: int) -> np.ndarray:
    """The solutions of the start system, each as a choice of one factor in every equation: (solution, equation).

    The chosen affine forms are random, so they have a common zero exactly when each can be matched with an unknown of
    its own. The choices are listed by backtracking over the equations. Raises OverBudget if there are too many.
    """
    choices: list[list[int]] = []
    visits = 0

    def extend(chosen: list[int], factor_of_unknown: dict[int, Sequence[int]]) -> None:
        """Append to `choices` every way to complete `chosen`, which has a factor for each of the first equations.

        `factor_of_unknown` matches each factor that was chosen so far with an unknown of its own.
        """
        nonlocal visits
        visits += 1
        if len(choices) > budget or visits > 100 * budget:
            raise OverBudget
        if len(chosen) == len(factors):
            choices.append(chosen)
            return
        for k, factor in enumerate(factors[len(chosen)]):
            matching = dict(factor_of_unknown)
            if _add_to_matching(factor, matching, set()):
                extend([*chosen, k], matching)

    extend([], {})
    return np.array(choices, dtype=int).reshape(-1, len(factors))


def _add_to_matching(factor: Sequence[int], factor_of_unknown: dict[int, Sequence[int]], visited: set[int]) -> bool:
    """Try to match a factor with one of its unknowns, changing `factor_of_unknown` in place. Return whether it worked.

    Unknowns that are still free are tried first. One that is taken will do if its factor can move to another that has
    not been `visited`: this is the search for an augmenting path. `factor_choices` needs it, since the chosen affine
    forms have one common zero only if each has an unknown of its own.
    """
    for unknown in sorted(factor, key=factor_of_unknown.__contains__):
        if unknown in visited:
            continue
        visited.add(unknown)
        if unknown not in factor_of_unknown or _add_to_matching(factor_of_unknown[unknown], factor_of_unknown, visited):
            factor_of_unknown[unknown] = factor
            return True
    return False


class _Sparsity(NamedTuple):
    """The slots of the flattened table (equation, 1 + unknown) that the start or the target system uses."""

    slots: np.ndarray
    equations: np.ndarray
    """The equation of each slot."""
    form_weights: np.ndarray
    """(factor, slot, 1): the start system's coefficient there."""
    of_target: np.ndarray
    """Where the target's `used_slots` stand among the slots."""
    of_values: np.ndarray
    """Where the equations' values, as opposed to their derivatives, stand among them."""


@dataclass(frozen=True)
class Homotopy:
    """H = τ·start + (1 − τ)·target, in the time s = −ln τ."""

    target: Polynomials
    unknowns: list[int]
    forms: np.ndarray
    """The start system's affine forms, (factor, equation, 1 + unknown), each with its constant first. An equation with
    fewer factors than others is padded with the constant 1."""

    @staticmethod
    def random(target: Polynomials, unknowns: list[int], factors: Factors, generator: np.random.Generator) -> Homotopy:
        """A homotopy to `target` from a random start system. Each form has unit length and random phases."""
        forms = np.zeros((max(map(len, factors)), len(factors), 1 + len(unknowns)), dtype=complex)
        # An equation with fewer factors than others keeps the constant form 1 in the spare places.
        forms[..., 0] = 1
        for equation, equation_factors in enumerate(factors):
            for k, factor in enumerate(equation_factors):
                columns = [0, *(1 + unknowns.index(unknown) for unknown in factor)]
                phases = np.exp(2j * np.pi * generator.random(len(columns)))
                forms[k, equation, columns] = phases / np.sqrt(len(columns))
        return Homotopy(target, unknowns, forms)

    def starts(self, choices: np.ndarray) -> np.ndarray:
        """The start system's solutions, (solution, unknown), from which the paths begin.

        Each row of `choices` picks one affine form in every equation, and those forms are solved for their common zero.
        `self.forms` is (factor, equation, 1 + unknown), with each form's constant first.
        """
        # (solution, equation, 1 + unknown). Each solution's forms are [c, M], and c + M·x = 0 gives x = −M⁻¹·c.
        chosen_forms = self.forms[choices, np.arange(choices.shape[1])]
        return -solve_or_nan(chosen_forms[..., 1:], chosen_forms[..., :1])[..., 0]

    def follow(self, starts: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Follow the paths from a batch of starts. Return where each ends, and whether it was lost on the way.

        The ends are (batch, all coordinates), and the flags (batch,). Each step predicts the next point from the
        Hermite polynomial through the path's last three, and corrects it by two Newton steps. It is accepted if the
        first correction is within the relative `tolerance` and the second is much smaller. Every path has its own time
        and length of step. A path is lost if it stops by the time _LATE, at a point too small to be heading for
        infinity.
        """
        unknowns = self.unknowns
        path_count = len(starts)
        points = starts.copy()
        time = np.zeros(path_count)
        step_length = np.full(path_count, _FIRST_STEP)
        # Each path's Hermite polynomial in Newton's form: its divided differences, and its nodes, the newest first.
        differences = np.zeros((_ORDER, path_count, len(unknowns)), dtype=complex)
        nodes = np.zeros((_ORDER, path_count, 1))
        # At first the polynomial is the tangent line: the start, and the velocity there.
        differences[0] = points[:, unknowns]
        _, differences[1] = self._correction(points, time, with_velocity=True)

        active = np.arange(path_count)
        for _ in range(_MOST_STEPS):
            # Predict and correct, for the paths that are still being followed.
            step = np.minimum(step_length[active], _END - time[active])
            trial_time = time[active] + step
            trial = points[active]
            active_differences = differences[:, active]
            since_nodes = trial_time[:, None] - nodes[:, active]
            trial[:, unknowns] = _extrapolated(active_differences, since_nodes)
            size = 1 + np.abs(trial).max(axis=1)
            error_ratio, velocity = self._correct_in_place(trial, trial_time, size, tolerance)

            # Advance the paths whose step was good. The new time enters their nodes twice, for the value and the
            # velocity.
            is_accepted = error_ratio < 1
            advanced = active[is_accepted]
            points[advanced] = trial[is_accepted]
            time[advanced] = trial_time[is_accepted]
            new_differences = _with_new_node(active_differences, since_nodes, trial[:, unknowns], velocity)
            differences[:, advanced] = new_differences[:, is_accepted]
            nodes[2:, advanced] = nodes[:-2, advanced]
            nodes[:2, advanced] = trial_time[is_accepted, None]

            # Adapt the steps, and retire the paths that have ended, stalled or gone to infinity.
            step_length[active] = _next_step(step, error_ratio, is_accepted)
            shortest_step = np.where(time[active] > _LATE, _SHORTEST_LATE_STEP, _SHORTEST_STEP)
            has_escaped = is_accepted & (size > _FAR)
            active = active[(time[active] < _END) & (step_length[active] > shortest_step) & ~has_escaped]
            if not len(active):
                break
        is_escaping = np.abs(points).max(axis=1) > _FAR / 100
        return points, (time <= _LATE) & ~is_escaping

    def _correct_in_place(
        self, trial: np.ndarray, time: np.ndarray, size: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move predicted points back to their paths by two Newton steps. Return their error ratios and velocities.

        With e₁ and e₂ for the largest entries of the two steps, divided by the point's `size`, the error ratio is
        max(e₁/tolerance, e₂/(_CONTRACTION·e₁)). So it is below 1 if the prediction was close and Newton's method
        converges fast. The ratios are (batch,), and the velocities dx/ds are (batch, unknown).
        """
        (first_step,) = self._correction(trial, time, with_velocity=False)
        trial[:, self.unknowns] += first_step
        second_step, velocity = self._correction(trial, time, with_velocity=True)
        trial[:, self.unknowns] += second_step
        # fmin turns the nan of a singular Jacobian into a large error.
        first_error = np.fmin(np.abs(first_step).max(axis=1) / size, 1)
        second_error = np.fmin(np.abs(second_step).max(axis=1) / size, 1)
        error_ratio = np.maximum(first_error / tolerance, second_error / (_CONTRACTION * first_error + 1e-9))
        return error_ratio, velocity

    def _correction(self, points: np.ndarray, time: np.ndarray, with_velocity: bool) -> np.ndarray:
        """The Newton step −H_x⁻¹·H back to the path, and if asked for, the velocity along it: (1 or 2, batch, unknown).

        H = F + τ(G − F) for the target F and the start system G. So ∂H/∂s = −τ(G − F), and the velocity is
        dx/ds = H_x⁻¹·τ(G − F).
        """
        # Only slots that can be non-zero are held. The last two index the target's slots, and the values' slots.
        slots, _, _, of_target, of_values = self._sparsity
        unknown_count = len(self.unknowns)
        target = self.target.in_used_slots(points)
        # One array (slot, batch) becomes in turn G, τ(G − F) and H, each with its derivatives.
        entries = self._start_system(points)
        entries[of_target] -= target
        entries *= np.exp(-time)
        # The values of τ(G − F) alone, (equation, batch), copied before F is added back.
        rates = entries[of_values]
        entries[of_target] += target

        # Spread the slots out into [H, H_x] for each point, and solve for both right sides at once.
        tables = np.zeros((len(points), unknown_count, 1 + unknown_count), dtype=complex)
        tables.reshape(len(points), -1)[:, slots] = entries.T
        right_sides = np.stack([-tables[..., 0], rates.T], axis=2) if with_velocity else -tables[..., :1]
        return solve_or_nan(tables[..., 1:], right_sides).transpose(2, 0, 1)

    def _start_system(self, points: np.ndarray) -> np.ndarray:
        """The start system's values and derivatives at a batch of points, in the used slots: (slot, batch).

        An equation of G is a product Π_k f_k of affine forms. Its derivative by x_j is Σ_k (the coefficient of x_j in
        f_k)·(the product of the other forms). `self.forms` is (factor, equation, 1 + unknown), with each form's
        constant first.
        """
        slots, equations, form_weights, _, of_values = self._sparsity
        # Each f_k at each point: (factor, equation, batch).
        form_values = self.forms[..., :1] + self.forms[..., 1:] @ points[:, self.unknowns].T
        entries = np.zeros((len(slots), len(points)), dtype=complex)
        for k, weights in enumerate(form_weights):
            # Two factors are the usual case, and then the other form needs no product.
            other_forms = (
                form_values[1 - k] if len(form_values) == 2 else np.delete(form_values, k, axis=0).prod(axis=0)
            )
            entries += weights * other_forms[equations]
        # The loop is right only for the derivatives. The values are the products themselves.
        entries[of_values] = form_values.prod(axis=0)
        return entries

    @cached_property
    def _sparsity(self) -> _Sparsity:
        """Which values and derivatives of H can be non-zero. Only those are computed at each step.

        They are the slots that the target F uses, and those in which some affine form of G (`self.forms`) has a
        coefficient.
        """
        width = self.forms.shape[2]
        flat_forms = self.forms.reshape(len(self.forms), -1)
        slots = np.union1d(self.target.used_slots, np.flatnonzero(flat_forms.any(axis=0)))
        return _Sparsity(
            slots=slots,
            equations=slots // width,
            form_weights=flat_forms[:, slots, None],
            of_target=np.searchsorted(slots, self.target.used_slots),
            of_values=np.flatnonzero(slots % width == 0),
        )


def _next_step(step: np.ndarray, error_ratio: np.ndarray, is_accepted: np.ndarray) -> np.ndarray:
    """The length of each path's next step, which aims at an error ratio of 0.2.

    The error ratio is the last step's error divided by what is allowed, so a step is accepted if it is below 1. The
    error is taken to grow with the fifth power of the step, so the step is multiplied by (0.2/ratio)^(1/5), kept
    between 0.3 and 2. A rejected step at least halves.
    """
    growth = np.clip((0.2 / (error_ratio + 1e-300)) ** 0.2, 0.3, 2)
    return np.minimum(step * np.where(is_accepted, growth, np.minimum(growth, 0.5)), _LONGEST_STEP)


def _extrapolated(differences: np.ndarray, since_nodes: np.ndarray) -> np.ndarray:
    """The predicted next point of each path, (batch, unknown): its polynomial in Newton's form, by Horner's rule.

    At the time s that is d₀ + (s − z₀)·(d₁ + (s − z₁)·(d₂ + …)). The d_k are the divided `differences`, (order, batch,
    unknown). The nodes z_k are the times of the path's last points, and `since_nodes` holds the s − z_k, (order, batch,
    1).
    """
    value = differences[-1]
    for difference, since_node in zip(differences[-2::-1], since_nodes[-2::-1]):
        value = difference + since_node * value
    return value


def _with_new_node(
    differences: np.ndarray, since_nodes: np.ndarray, value: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """The divided differences of a Hermite polynomial after a new double node replaces its oldest.

    The old `differences` are x[z₀], x[z₀, z₁], …, (order, batch, unknown), for the path x and the nodes (times) z_k,
    the newest first. The new node s counts twice, as both the `value` x[s] and the `slope` x[s, s] are matched there.
    With s − z_k in `since_nodes`, the usual recursion puts s in front once, and then again:

        x[s, z₀ … z_k]    = (x[s, z₀ … z_{k−1}] − x[z₀ … z_k]) / (s − z_k),
        x[s, s, z₀ … z_k] = (x[s, s, z₀ … z_{k−1}] − x[s, z₀ … z_k]) / (s − z_k).

    The result is x[s], x[s, s], x[s, s, z₀], …, in the same shape. It predicts the path's next step.
    """
    with_node_once = [value]
    with_node_twice = [value, slope]
    for difference, since_node in zip(differences[:-2], since_nodes):
        reciprocal = 1 / since_node
        with_node_once.append((with_node_once[-1] - difference) * reciprocal)
        with_node_twice.append((with_node_twice[-1] - with_node_once[-1]) * reciprocal)
    return np.stack(with_node_twice)


def regular_solutions(
    target: Polynomials, unknowns: list[int], points: np.ndarray, must_be_near: bool = True
) -> np.ndarray:
    """Polish a batch of points by three Newton steps, and return those that are finite, non-singular solutions.

    With `must_be_near`, a point must also have been close to its solution already. That keeps the end of a diverging
    path from being pulled to a solution that belongs to another. It turns the ends of the paths into solutions of
    `target`, whose call gives the table of values and derivatives.
    """
    polished = points.copy()
    for _ in range(3):
        tables = target(polished)
        # Column 0 of a table is F, and the others are its Jacobian F_x. The Newton step is −F_x⁻¹·F.
        step = solve_or_nan(tables[..., 1:], tables[..., :1])[..., 0]
        polished[:, unknowns] -= step
    size = 1 + np.abs(polished).max(axis=1)
    has_converged = (np.abs(step).max(axis=1) < _CONVERGED * size) & (size < _FAR)
    if must_be_near:
        has_converged &= np.abs(polished - points).max(axis=1) < _MOVED * size

    jacobians = tables[has_converged][..., 1:]
    # Shorten any row longer than 1 to length 1, so that one threshold suits the smallest singular value.
    jacobians /= np.maximum(np.linalg.norm(jacobians, axis=2, keepdims=True), 1)
    is_regular = np.linalg.svd(jacobians, compute_uv=False)[:, -1] > _SINGULAR
    return polished[has_converged][is_regular]
