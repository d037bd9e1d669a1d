"""The hand-over of a model whose targets are only bounded by signs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...identify.algebra.fields import Field, is_zero
from ...identify.diagnosis.sign_sets import bounded_shocks, zero_counts
from ...identify.local.generic import generic_point
from ...model import EstimationError, Expression, Model, ModelError
from ...model.quantities import Quantity
from ...model.rotation_form import RotationForm, rotation_form
from ...model.structure import Sign
from ...numeric.batches import FloatArray
from ...numeric.inference.workers import runner
from ...numeric.signs.posterior import OutOfDraws, Posterior
from ...numeric.signs.reduced_draws import FlatPosterior
from ...numeric.signs.rotations import Rotator
from ...numeric.signs.rows import Linear, Rows
from ...numeric.signs.scheme import SignScheme, nearest_the_median
from ...numeric.signs.sets import Sets
from ...numeric.structural.cells import Cells
from ...numeric.structural.climbing.starts import nearest_parameters
from ...numeric.structural.constraints import Restrictions
from ...numeric.structural.scheme import Solution
from ..checking.verdict import Verdict
from .equalities import restriction_arrays
from .first_stage import FirstStage

DRAWS = 1000
_CANDIDATES = 250  # for the structure nearest the median
_TUNING, _SURVEY = 32, 2000


def estimate_signs(verdict: Verdict, cells: Cells, stage: FirstStage, method: str) -> SignScheme:
    model, structure, form = verdict.model, verdict.model.structure, rotation_form(verdict.model.structure)
    assert form is not None
    if model.select != () or method in ("2sls", "joint"):
        raise ModelError("Signs only bound these shocks, so `select` and that `method` don't apply. Leave them out.")
    bounded, generator = tuple(bounded_shocks(structure, verdict.local)), np.random.default_rng(0)
    identified, counts = tuple(np.flatnonzero(verdict.identified_shocks).tolist()), zero_counts(structure)
    signs = [sign for sign in form.signs if sign.shocks <= {*bounded, *identified}]
    linear = Linear.of(model.n, form.zeros, signs + _directions(model, signs, identified), structure.instruments)
    rows = linear.at(stage.forms)
    sets = Sets(Rotator.of(linear, counts).tuned(rows.repeated(_TUNING), generator), bounded, identified)
    spanning = sets.spans(rows, generator)[0]
    if len(found := sets.proof_of_emptiness(rows, spanning)):
        raise EstimationError(
            "The identified set is empty: at the estimated reduced form it is proved that no shock meets these signs "
            f"together: {'; '.join(_line(model, linear.stated[k]) for k in found)}. Drop one, or shorten its horizons."
        )
    source = FlatPosterior(stage.forms, stage.reduced.divisor if stage.reduced else stage.nobs, stage.reduced)
    zeros = _weighted_zeros(model, form, stage, sum(counts)) if method == "arw" else None
    with explaining_failures(model, sets, rows), runner(1, None, False) as run:
        at_estimate = Posterior(sets.rotator, source, at_estimate=True).piloted()
        posterior = Posterior(sets.rotator, source, zeros=zeros).piloted()
        draws, known = posterior.draws(DRAWS, 0, run), sorted(bounded + identified)
        impact = nearest_the_median(at_estimate.chunk(0, 0, _CANDIDATES), draws, known)
    lost = tuple(j for j in range(model.n) if j not in known)
    solution = Solution(
        *_structure(cells, impact), 0.0, "arw" if method == "arw" else "signs", False, False, 1.0, (), lost
    )
    is_exact = sets.has_one_cone and sets.is_whole_sphere(rows, spanning, generator)
    return SignScheme(solution, sets, posterior, at_estimate, draws, rows, spanning, is_exact)


@contextmanager
def explaining_failures(model: Model, sets: Sets, rows: Rows) -> Iterator[None]:
    try:
        yield
    except OutOfDraws:
        linear, generator, n = sets.rotator.linear, np.random.default_rng(0), model.n
        Q = sets.spans(rows.repeated(_SURVEY // (n + 2)), generator).reshape(-1, n, n)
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


def _weighted_zeros(model: Model, form: RotationForm, stage: FirstStage, independent: int) -> Restrictions | None:
    is_plain = not (model.instruments or (stage.reduced and (stage.reduced.pattern or stage.reduced.rank is not None)))
    if not is_plain or independent < len(form.zeros):
        raise ModelError(
            'method "arw" needs an unrestricted VAR, no instruments, and no zero that others imply. Leave it out.'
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
