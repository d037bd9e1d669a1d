"""The hand-over of a model whose targets are only bounded by signs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ....identify.algebra.fields import Field, is_zero
from ....identify.assumptions.signs import admissible_rotations, bounded_shocks
from ....identify.local.generic import generic_point
from ....identify.local.rotations import Rotations
from ....model import EstimationError, Expression, Model, ModelError
from ....model.quantities import Quantity
from ....model.rotation_form import RotationForm, rotation_form
from ....model.structure import Sign
from ....numeric.assumptions.cells import Cells
from ....numeric.assumptions.response_restrictions import Restrictions
from ....numeric.assumptions.signs.entangled import EntangledRotator
from ....numeric.assumptions.signs.posterior import OutOfDraws, Posterior
from ....numeric.assumptions.signs.reduced_draws import FlatPosterior
from ....numeric.assumptions.signs.rotations import Rotator
from ....numeric.assumptions.signs.rows import Linear, Rows
from ....numeric.assumptions.signs.scheme import SignScheme, nearest_the_median
from ....numeric.assumptions.signs.sets import Sets
from ....numeric.batches import FloatArray
from ....numeric.parallel.runner import runner
from ....numeric.reduced.refitting import ReducedForms
from ....numeric.structural.equalities import Estimate
from ....numeric.structural.optimisation.starts import nearest_parameters
from ....numeric.structural.scheme import Solution
from ...checking.verdict import Verdict
from ...estimation.equalities import Start, estimate_equalities, restriction_arrays
from ...estimation.reduced_fit import ReducedFit

DRAWS = 1000
_CANDIDATES = 250  # for the structure nearest the median
_TUNING, _SURVEY = 32, 2000


def estimate_signs(
    verdict: Verdict, cells: Cells, stage: ReducedFit, method: str, start: Start | None, sandwich: bool
) -> SignScheme:
    model, structure, form = verdict.model, verdict.model.structure, rotation_form(verdict.model.structure)
    assert form is not None
    _refuse_options(model, method)
    bounded = tuple(bounded_shocks(structure, verdict.local))
    identified = tuple(np.flatnonzero(verdict.identified_shocks).tolist())
    known = sorted(bounded + identified)
    signs = [sign for sign in form.signs if sign.shocks.issubset(known)]
    linear = Linear.of(model.n, form.zeros, signs + _directions(model, signs, identified), structure.instruments)

    equalities = estimate_equalities(verdict, cells, stage, start, "fiml") if verdict.overidentifying else None
    source = _flat_posterior(stage, equalities)
    rows, generator = linear.at(source.estimate), np.random.default_rng(0)
    rotator = _rotator(linear, admissible_rotations(structure)).tuned(rows.repeated(_TUNING), generator)
    sets, spanning = Sets(rotator, bounded, identified), rotator.spans(rows, generator)[0]
    if len(conflicting := sets.proof_of_emptiness(rows, spanning)):
        lines = "; ".join(_line(model, linear.stated[k]) for k in conflicting)
        raise EstimationError(
            "The identified set is empty: at the estimated reduced form it is proved that no shock meets these signs "
            f"together: {lines}. Drop one, or shorten its horizons."
        )

    zeros = _weighted_zeros(verdict, form, stage, rotator) if method == "arw" else None
    with explaining_failures(model, sets, rows), runner(1, None, False) as run:
        at_estimate = Posterior(rotator, source, at_estimate=True).piloted()
        posterior = Posterior(rotator, source, zeros=zeros).piloted()
        draws = posterior.draws(DRAWS, 0, run)
        impact = nearest_the_median(at_estimate.chunk(0, 0, _CANDIDATES), draws, known)
    solution = Solution(
        *_structure(cells, impact),
        loss=equalities.loss if equalities else 0.0,
        method="arw" if method == "arw" else "signs",
        is_fiml=equalities is not None,
        uses_lags=False,
        conditioning=1.0,
        lost=tuple(j for j in range(model.n) if j not in known),
        coefficients=equalities.coefficients if equalities else None,
    )
    is_one_surface = not (isinstance(rotator, EntangledRotator) or verdict.families)
    is_exact = is_one_surface and sets.has_one_cone and sets.is_whole_sphere(rows, spanning, generator)
    idle = _idle_options(has_idle_start=start is not None and equalities is None, sandwich=sandwich)
    return SignScheme(solution, sets, posterior, at_estimate, draws, rows, spanning, is_exact, idle)


def _refuse_options(model: Model, method: str) -> None:
    if model.select != ():
        raise ModelError(
            "`select` chooses among a few structures, but signs only bound these shocks, and leave a continuum. "
            "Leave it out, or move its conditions to `signs`."
        )
    if method in ("2sls", "joint"):
        raise ModelError(
            f'method "{method}" gives a point estimate, but signs only bound these shocks. Leave `method` out.'
        )


def _idle_options(has_idle_start: bool, sandwich: bool) -> tuple[str, ...]:
    warnings = []
    if has_idle_start:
        warnings.append(
            "`start` has no effect: signs only bound these shocks, so no maximum is searched for. Leave it out."
        )
    if sandwich:
        warnings.append(
            'standard_errors = "sandwich" has no effect: signs only bound these shocks, so there are no standard '
            "errors, and the posterior takes the shocks as Gaussian. Leave it out."
        )
    return tuple(warnings)


def _flat_posterior(stage: ReducedFit, equalities: Estimate | None) -> FlatPosterior:
    """Round the estimated reduced form; or, where the zeros restrict Σ, round the one that they fit."""
    forms, reduced = stage.forms, stage.reduced
    if equalities:
        point = equalities.solution
        if reduced and point.coefficients is not None:
            reduced = reduced.at_joint_maximum(point.coefficients, point.roots)
            forms = ReducedForms.of(reduced)
        forms = replace(forms, sigma=point.roots @ point.roots.mT)
    return FlatPosterior(forms, reduced.divisor if reduced else stage.nobs, reduced, equalities)


def _rotator(linear: Linear, rotations: Rotations) -> Rotator:
    """One that draws a column at a time, if any order of the shocks allows that."""
    rotator = Rotator.of(linear, rotations.counts)
    if all(count < linear.n - place for place, count in enumerate(sorted(rotations.counts, reverse=True))):
        return rotator  # the most restricted first leaves each shock room, even if no zero follows from others
    if orders := tuple(filter(rotations.is_sequential, rotator.orders)):
        return Rotator(linear, orders)
    if order := rotations.sequential_order():
        return Rotator(linear, (order,))
    return EntangledRotator(linear, ())


@contextmanager
def explaining_failures(model: Model, sets: Sets, rows: Rows) -> Iterator[None]:
    try:
        yield
    except OutOfDraws:
        linear, generator, n = sets.rotator.linear, np.random.default_rng(0), model.n
        Q = sets.rotator.ignoring_signs(rows.repeated(_SURVEY), generator)
        if not len(Q):
            raise EstimationError(
                "The identified set seems to be empty: at the estimated reduced form no real structure was found that "
                "meets the zeros, whatever the signs. That is not proved. Drop a zero, or move it to another shock."
            ) from None
        for j in range(n):  # each shock is turned the better way
            met = [
                (linear.values(rows, Q * np.where(np.arange(n) == j, side, 1)) > linear.floors).sum(axis=1)
                for side in (1, -1)
            ]
            Q[met[1] > met[0], :, j] *= -1
        shares = (linear.values(rows, Q) <= linear.floors).mean(axis=0)
        worst = "; ".join(f"{_line(model, linear.stated[k])} ({shares[k]:.0%})" for k in np.argsort(-shares)[:3])
        raise EstimationError(
            "The budget of draws ran out: too few structures meet all the signs together. The set may be empty, though "
            f"that is not proved. These signs reject the most rotations: {worst}. Drop or relax one."
        ) from None


def _line(model: Model, sign: Sign) -> str:
    return model.in_own_terms(sign.line) or f"the direction of {model.shocks[min(sign.shocks)]}"


def _directions(model: Model, signs: list[Sign], identified: tuple[int, ...]) -> list[Sign]:
    """The usual rule, for an identified shock with no sign: its own impact is positive, or else its first."""
    unsigned = [j for j in identified if not any(j in sign.shocks for sign in signs)]
    impact = generic_point(model.structure, Field()).impact if unsigned else None
    rows = [next(i for i in (j, *range(model.n)) if impact is not None and not is_zero(impact[i, j])) for j in unsigned]
    return [
        Sign("", Expression.name(Quantity("impact", i, j).name), True, frozenset({j})) for i, j in zip(rows, unsigned)
    ]


def _weighted_zeros(verdict: Verdict, form: RotationForm, stage: ReducedFit, rotator: Rotator) -> Restrictions | None:
    """The zeros whose volume element gives Arias, Rubio-Ramírez and Waggoner's weights; None if there are none."""
    model, independent = verdict.model, admissible_rotations(verdict.model.structure).rank
    is_plain = not (model.instruments or (stage.reduced and (stage.reduced.pattern or stage.reduced.rank is not None)))
    if not is_plain or independent < len(form.zeros) or isinstance(rotator, EntangledRotator):
        raise ModelError(
            'method "arw" needs an unrestricted VAR, no instruments, and zeros that can be met one shock after '
            "another, none of which is testable or follows from others. Leave it out."
        )
    return restriction_arrays(replace(model.structure, parameters=()), form.zeros, independent) if independent else None


def _structure(cells: Cells, impact: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """θ, A, B and P."""
    deviations = np.linalg.norm(impact, axis=1, keepdims=True)
    rescaled, _, units = cells.rescaled(deviations[:, 0])
    theta: FloatArray = np.zeros((1, cells.count))
    for _ in range(2):
        theta = nearest_parameters(rescaled, (impact / deviations)[None], theta)
    A, B = cells.matrices(theta * units)
    return theta[0] * units, A[0], B[0], np.where(np.abs(impact) < 1e-12 * deviations, 0, impact)
