"""The fit of a set-identified model, in which sign restrictions only bound the shocks of interest.

With P = L·Q for the Cholesky root L of Σ, the model's zeros and signs are linear in the rotation Q. They are handed to
the samplers of numeric/assumptions/signs/, which draw admissible structures from the posterior. The fit's point is one
admissible structure at the estimated reduced form, near the posterior medians.

A shock is *bounded* if signs confine it to a set, and *identified* if the equalities fix it. The rest are *lost*: their
columns of P are arbitrary, and chosen only so that PP′ = Σ. A structure is *admissible* if it meets the zeros and the
signs, and a *rotator* draws such rotations Q. Zeros *restrict Σ* if they over-identify, so that not every covariance
matrix can meet them.
"""

from dataclasses import replace

import numpy as np

from ....identify.algebra.fields import Field, is_zero
from ....identify.assumptions.signs.sets import admissible_rotations, bounded_shocks
from ....identify.local.generic import generic_point
from ....identify.local.rotations import FreeRotations
from ....model import Expression, Model, ModelError
from ....model.assumptions.signs import Sign
from ....model.quantities import Quantity
from ....model.rotation_form import RotationForm, rotation_form
from ....numeric.assumptions.cells import Cells
from ....numeric.assumptions.posterior_registry import posterior_additions
from ....numeric.assumptions.response_restrictions import Restrictions
from ....numeric.assumptions.signs.entangled import EntangledRotator
from ....numeric.assumptions.signs.parameters import structures_with
from ....numeric.assumptions.signs.posterior import Posterior
from ....numeric.assumptions.signs.reduced_draws import FlatPosterior
from ....numeric.assumptions.signs.rotations import Rotator
from ....numeric.assumptions.signs.rows import LinearRestrictions
from ....numeric.assumptions.signs.scheme import SignScheme, nearest_the_median
from ....numeric.assumptions.signs.sets import SetFinder
from ....numeric.batches import FloatArray
from ....numeric.parallel.runner import runner
from ....numeric.reduced.reduced_batch import ReducedBatch
from ....numeric.structural.equalities import EqualityScheme
from ....numeric.structural.scheme import Solution
from ...checking.verdict import Verdict
from ...estimation.equalities import estimate_equalities
from ...estimation.reduced_record import ReducedFit
from ...estimation.start_values import Start
from ...unused_options import no_effect
from ..response_restrictions.arrays import restriction_arrays
from .failures import (
    explaining_failures,
    refuse_empty_set,
)

DEFAULT_DRAWS = 1000  # from the posterior, with seed 0, which every fit makes and keeps
_CANDIDATES = 250  # admissible structures at the estimate, from which the one nearest the medians is chosen
_TUNING_ROTATIONS = 32  # that show which shocks have narrow cones
_RESTRICTED_ZERO = 1e-12  # an impact this small, beside its variable's standard deviation, is the rounding of a zero


def estimate_signs(
    verdict: Verdict, cells: Cells, stage: ReducedFit, method: str, start: Start | None, sandwich: bool
) -> SignScheme:
    """Fit a model whose targets signs only bound: draw its posterior, and choose one admissible structure as its point.

    `cells` gives A and B from the parameters, and `stage` is the fitted reduced form. If the zeros restrict Σ itself,
    they are first fitted by maximum likelihood, from any `start`. The `method` "arw" asks for the importance weights of
    Arias, Rubio-Ramírez and Waggoner (2018). `verdict` is the result of the identification check. Raises
    EstimationError if the identified set is empty, or if too few admissible structures are found.
    """
    model = verdict.model
    form = rotation_form(model.structure)
    assert form is not None
    _refuse_options(model, method)
    bounded = tuple(bounded_shocks(model.structure, verdict.local))
    identified = tuple(np.flatnonzero(verdict.identified_shocks).tolist())
    shocks_with_sets = sorted(bounded + identified)
    signs = [sign for sign in form.signs if sign.shocks.issubset(shocks_with_sets)]
    signs += _default_directions(model, signs, identified)

    equalities = estimate_equalities(verdict, cells, stage, start, "fiml") if verdict.overidentifying else None
    reduced_posterior = _reduced_posterior(model, stage, equalities)
    restrictions = LinearRestrictions.of(model.n, form.zeros, signs, reduced_posterior.additions)
    rows = restrictions.at(reduced_posterior.estimate)  # the restrictions as row vectors that multiply Q's columns

    generator = np.random.default_rng(0)
    rotator = _choose_rotator(restrictions, admissible_rotations(model.structure))
    rotator = rotator.tuned(rows.repeated(_TUNING_ROTATIONS), generator)
    sets = SetFinder(rotator, bounded, identified)
    (spanning,) = rotator.spans(rows, generator)  # spans the columns of Q that the zeros allow each shock
    refuse_empty_set(model, sets, rows, spanning)

    weighted_zeros = _weighted_zeros(verdict, form, stage, rotator) if method == "arw" else None
    with explaining_failures(model, sets, rows), runner(jobs=1, scheduler=None, progress=False) as run:
        at_estimate = Posterior(rotator, reduced_posterior, at_estimate=True).piloted()
        posterior = Posterior(rotator, reduced_posterior, weighted_zeros=weighted_zeros).piloted()
        draws = posterior.draws(DEFAULT_DRAWS, seed=0, run=run)
        candidates = at_estimate.chunk(seed=0, number=0, count=_CANDIDATES)
        impact = nearest_the_median(candidates, draws, shocks_with_sets)

    # Exact bounds need the rotations that meet the zeros to form one surface, and not several families of solutions.
    is_one_surface = not (isinstance(rotator, EntangledRotator) or verdict.families)
    return SignScheme(
        solution=_solution(cells, impact, shocks_with_sets, equalities, method),
        sets=sets,
        posterior=posterior,
        at_estimate=at_estimate,
        draws=draws,
        rows=rows,
        spanning=spanning,
        is_exact=is_one_surface and sets.has_one_cone and sets.is_whole_sphere(rows, spanning, generator),
        warnings=_unused_options(has_unused_start=start is not None and equalities is None, sandwich=sandwich),
    )


def _refuse_options(model: Model, method: str) -> None:
    """Raise ModelError for the options of a fit that ask for a point estimate."""
    if model.select != ():
        raise ModelError(
            "`select` chooses among a few structures, but signs only bound these shocks, and leave a continuum. "
            "Leave it out, or move its conditions to `signs`."
        )
    if method in ("2sls", "joint"):
        raise ModelError(
            f'method "{method}" gives a point estimate, but signs only bound these shocks. Leave `method` out.'
        )


def _unused_options(has_unused_start: bool, sandwich: bool) -> tuple[str, ...]:
    """Return a warning for each option that was given, and that has no effect where signs only bound the shocks."""
    warnings = []
    if has_unused_start:
        reason = "signs only bound these shocks, so no maximum is searched for. Leave it out"
        warnings.append(no_effect(["start"], reason))
    if sandwich:
        warnings.append(
            'standard_errors = "sandwich" has no effect: signs only bound these shocks, so there are no standard '
            "errors, and the posterior takes the shocks as Gaussian. Leave it out."
        )
    return tuple(warnings)


def _default_directions(model: Model, signs: list[Sign], identified: tuple[int, ...]) -> list[Sign]:
    """Return a sign that fixes the direction of each identified shock that the stated `signs` leave without one.

    By the usual rule, shock j raises variable j on impact. If the model makes that impact zero, the shock raises the
    first variable that it moves.
    """
    unsigned = [shock for shock in identified if not any(shock in sign.shocks for sign in signs)]
    if not unsigned:
        return []
    # At random parameter values, an impact is zero only where the model makes it so.
    impact = generic_point(model.structure, Field()).impact
    assert impact is not None
    directions = []
    for shock in unsigned:
        variable = next(i for i in (shock, *range(model.n)) if not is_zero(impact[i, shock]))
        expression = Expression.name(Quantity("impact", variable, shock).name)
        directions.append(Sign(line="", expression=expression, is_strict=True, shocks=frozenset({shock})))
    return directions


def _reduced_posterior(model: Model, stage: ReducedFit, equalities: EqualityScheme | None) -> FlatPosterior:
    """Return the normal-inverse-Wishart posterior of the reduced form, from which the sampler draws.

    Where zeros restrict Σ, `equalities` is their fit, and the posterior is centred on the reduced form that they give.
    """
    estimate = stage.forms
    reduced = stage.reduced
    if equalities:
        point = equalities.solution
        if reduced and point.coefficients is not None:  # fitting the zeros has moved the lag coefficients too
            reduced = reduced.at_joint_maximum(point.coefficients, point.roots)
            estimate = ReducedBatch.of(reduced)
        estimate = replace(estimate, sigma=point.roots @ point.roots.mT)
    return FlatPosterior(
        estimate=estimate,
        degrees_of_freedom=reduced.divisor if reduced else stage.nobs,
        reduced=reduced,
        equalities=equalities,
        additions=posterior_additions(model.structure, reduced, estimate),
    )


def _choose_rotator(restrictions: LinearRestrictions, rotations: FreeRotations) -> Rotator:
    """Return the sampler of rotations Q that suits the zeros.

    The usual one draws Q a column at a time. It needs an order of the shocks in which each column can meet its zeros
    and be orthogonal to the columns before it. If there is no such order, the zeros are *entangled*, and a slower
    sampler moves whole rotations to them. `rotations.counts` has the number of independent zeros on each shock.
    """
    rotator = Rotator.of(restrictions, rotations.counts)
    most_zeros_first = sorted(rotations.counts, reverse=True)
    if all(count < restrictions.n - place for place, count in enumerate(most_zeros_first)):
        return rotator  # this leaves each shock room, even if no zero follows from others
    usable_orders = tuple(order for order in rotator.orders if rotations.is_sequential(order))
    if usable_orders:
        return Rotator(restrictions, usable_orders)
    other_order = rotations.sequential_order()
    if other_order:
        return Rotator(restrictions, (other_order,))
    return EntangledRotator(restrictions, ())


def _weighted_zeros(verdict: Verdict, form: RotationForm, stage: ReducedFit, rotator: Rotator) -> Restrictions | None:
    """Return the zeros as arrays, for the importance weights of Arias, Rubio-Ramírez and Waggoner (2018).

    The result is None if there are no zeros, as all weights are then equal. Raises ModelError for a model outside the
    class that their prior is defined for.
    """
    structure = verdict.model.structure
    independent_zeros = admissible_rotations(structure).rank
    # A `pattern` puts zeros on the lags, and a `rank` makes it a VECM.
    is_restricted = stage.reduced and (stage.reduced.pattern or stage.reduced.rank is not None)
    has_added_zeros = bool(rotator.restrictions.additions)  # from instruments
    has_dependent_zeros = independent_zeros < len(form.zeros)
    if is_restricted or has_added_zeros or has_dependent_zeros or isinstance(rotator, EntangledRotator):
        raise ModelError(
            'method "arw" needs an unrestricted VAR, no instruments, and zeros that can be met one shock after '
            "another, none of which is testable or follows from others. Leave it out."
        )
    if not independent_zeros:
        return None
    return restriction_arrays(replace(structure, parameters=()), form.zeros, independent_zeros)


def _solution(
    cells: Cells, impact: FloatArray, shocks_with_sets: list[int], equalities: EqualityScheme | None, method: str
) -> Solution:
    """Return the structure that the fit reports: the parameters θ, A and B that give this admissible `impact` matrix.

    The loss and any lag coefficients are those of the `equalities`, which is the fit of zeros that restrict Σ.
    """
    structure = structures_with(cells, impact[None])
    residual_sds = np.linalg.norm(impact, axis=1, keepdims=True)
    return Solution(
        theta=structure.theta[0],
        A=structure.A[0],
        B=structure.B[0],
        impact=np.where(np.abs(impact) < _RESTRICTED_ZERO * residual_sds, 0, impact),
        loss=equalities.loss if equalities else 0.0,
        method="arw" if method == "arw" else "signs",
        is_fiml=equalities is not None,
        uses_lags=False,
        conditioning=1.0,  # no information matrix is used, so none is reported as near singular
        lost=tuple(j for j in range(len(impact)) if j not in shocks_with_sets),  # neither bounded nor identified
        coefficients=equalities.coefficients if equalities else None,
    )
