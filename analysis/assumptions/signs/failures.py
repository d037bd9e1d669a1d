"""The errors of a model whose signs can't be met, in the user's own terms.

The identified set may be *proved* empty, by signs on one shock that exclude each other. More often the sampler only
runs out of its budget of draws. Random rotations that meet the zeros then show which signs are hardest to meet, so
that the message can name them.

The impact matrix is L·Q, for the Cholesky factor L of Σ and a rotation Q. `rows` are the restrictions on Q at the
estimated reduced form. A sign is met where its value exceeds its floor, which is zero up to rounding.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ....model import EstimationError, Model
from ....model.assumptions.signs import Sign
from ....numeric.assumptions.signs.posterior import OutOfDraws
from ....numeric.assumptions.signs.rows import LinearRestrictions, RestrictionRows
from ....numeric.assumptions.signs.sets import SetFinder
from ....numeric.batches import FloatArray

_SURVEYED_ROTATIONS = 2000  # which give each sign's rate of rejection to about 1%
_SIGNS_NAMED = 3


def refuse_empty_set(model: Model, sets: SetFinder, rows: RestrictionRows, spanning: FloatArray) -> None:
    """Raise EstimationError, and name the signs at fault, if the identified set at these `rows` is proved empty.

    `spanning` holds vectors that span the columns of Q that the zeros allow each shock.
    """
    conflict = sets.proof_of_emptiness(rows, spanning)
    if len(conflict):
        lines = "; ".join(_sign_words(model, sets.rotator.restrictions.stated[k]) for k in conflict)
        raise EstimationError(
            "The identified set is empty: at the estimated reduced form it is proved that no shock meets these signs "
            f"together: {lines}. Drop one, or shorten its horizons."
        )


@contextmanager
def explaining_failures(model: Model, sets: SetFinder, rows: RestrictionRows) -> Iterator[None]:
    """Turn a sampler's OutOfDraws into an EstimationError that says which restrictions to relax.

    `rows` are the restrictions at the estimated reduced form.
    """
    try:
        yield
    except OutOfDraws:
        raise EstimationError(_why_draws_ran_out(model, sets, rows)) from None


def _why_draws_ran_out(model: Model, sets: SetFinder, rows: RestrictionRows) -> str:
    """Return the message that blames the zeros, if no rotation meets those, or else the signs that reject the most."""
    restrictions = sets.rotator.restrictions
    Q = sets.rotator.ignoring_signs(rows.repeated(_SURVEYED_ROTATIONS), np.random.default_rng(0))
    if not len(Q):
        return (
            "The identified set seems to be empty: at the estimated reduced form no real structure was found that "
            "meets the zeros, whatever the signs. That is not proved. Drop a zero, or move it to another shock."
        )
    _orient_columns(restrictions, rows, Q)
    rejected_shares = (restrictions.values(rows, Q) <= restrictions.floors).mean(axis=0)
    hardest = np.argsort(-rejected_shares)[:_SIGNS_NAMED]
    listing = "; ".join(f"{_sign_words(model, restrictions.stated[k])} ({rejected_shares[k]:.0%})" for k in hardest)
    return (
        "The budget of draws ran out: too few structures meet all the signs together. The set may be empty, though "
        f"that is not proved. These signs reject the most rotations: {listing}. Drop or relax one."
    )


def _orient_columns(restrictions: LinearRestrictions, rows: RestrictionRows, Q: FloatArray) -> None:
    """Reverse, in place, each column of the rotations Q (batch, n, n) that meets more signs the other way round.

    A random column's sign is arbitrary. Without this step, every restriction would seem to reject half of the
    rotations.
    """

    def signs_met(rotations: FloatArray) -> np.ndarray:
        """Count the sign restrictions that each rotation meets."""
        return (restrictions.values(rows, rotations) > restrictions.floors).sum(axis=1)

    for shock in range(restrictions.n):
        reversed_Q = Q.copy()
        reversed_Q[:, :, shock] *= -1
        Q[signs_met(reversed_Q) > signs_met(Q), :, shock] *= -1


def _sign_words(model: Model, sign: Sign) -> str:
    """Return a sign restriction as the user wrote it, for an error message.

    One that svarid added, to normalise an identified shock's sign, has no line of text and is described instead.
    """
    return model.in_own_terms(sign.line) or f"the direction of {model.shocks[min(sign.shocks)]}"
