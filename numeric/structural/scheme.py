"""The interface of an identification scheme, and the records that every scheme gives.

A scheme turns a reduced form into a structure A u = B e, with the impact matrix P = A⁻¹B. Responses, bands, histories
and reports are written against `Scheme` alone, and so they serve any way of identifying shocks.

`Solution` is the point estimate. `Structures` is a batch of structures, such as the draws of a bootstrap, or a batch of
small changes of one structure. Both hold only what every scheme has: the free parameters θ, A, B and P. Some
assumptions bring further estimates, such as the shocks' variances under volatility regimes, or their covariances with
external instruments. Each has its own subclass of `Addition` for those, an *added record*, which is looked up by its
type.

A *part* is a stretch of the sample with one residual covariance: a regime, or in most models the whole sample. A *loss*
is the log-likelihood per observation that the restrictions cost.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Protocol, Self, TypeVar

import numpy as np

from ..batches import FloatArray
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedChanges, ReducedForm

Anchor = tuple[str, int, int]
"""A cell that was made positive to give a shock its direction: "A", "B" or "impact", then its row and its column."""

EXACT_FIT = 1e-9  # a loss below this reproduces Σ̂, to the precision of the search
SINGULAR = 1e-12  # with a `Solution.conditioning` below this there are no standard errors
NEARLY_SINGULAR = 1e-5  # and below this they are unreliable


@dataclass(frozen=True)
class Addition:
    """The base of the records in which a kind of assumption adds its own estimates to a structure."""

    has_errors: ClassVar[bool] = True
    """Whether every field is an array that has draws and derivatives, as θ has. If not, only a `Solution` holds it."""

    @property
    def impacts_by_part(self) -> FloatArray | None:
        """The impacts (..., part, n, n) of shocks of one standard deviation in each part of the sample.

        The default, None, says that P serves the whole sample. The record of volatility regimes overrides it, so that
        responses can be computed for any regime.
        """
        return None

    @property
    def variances_by_part(self) -> FloatArray | None:
        """The shocks' variances (..., part, shock) in each part of the sample.

        The default, None, says that they are 1 throughout. The record of volatility regimes overrides it, so that
        a historical decomposition can divide each regime's impacts by the shocks' standard deviations there.
        """
        return None

    def mapped(self, function: Callable[..., FloatArray], *others: Self) -> Self:
        """A record whose every array is `function` of this record's array and of the same array in the `others`.

        Shared code can so slice, add or square a record's arrays without knowing its fields.
        """
        arrays = {}
        for array_field in fields(self):
            arguments = [getattr(record, array_field.name) for record in (self, *others)]
            arrays[array_field.name] = function(*arguments)
        return type(self)(**arrays)


AnyAddition = TypeVar("AnyAddition", bound=Addition)


@dataclass(frozen=True)
class Structures:
    """A batch of structures in the data's units, or of changes of one. Each array starts with the batch axis."""

    theta: FloatArray
    """(batch, q): the free parameters."""
    A: FloatArray
    """(batch, n, n), as are `B` and `impact`."""
    B: FloatArray
    impact: FloatArray
    """P = A⁻¹B, in the first part of the sample."""
    coefficients: FloatArray | None = None
    """(batch, n, regressor): the reduced form's dynamic coefficients, if they were estimated together with θ."""
    added: tuple[Addition, ...] = field(default=(), kw_only=True)
    """What the model's kinds of assumption add, with at most one record of each type."""

    def addition(self, record_type: type[AnyAddition]) -> AnyAddition | None:
        """The added record of this type, such as the regimes' variances; None if the model has no such estimates."""
        return _of_type(self.added, record_type)

    def impact_in(self, part: int) -> FloatArray:
        """The impacts (batch, n, n) of shocks of one standard deviation in one part of the sample, counted from 0.

        They differ between parts only under volatility regimes, whose added record holds them. Responses use those of
        the regime that was asked for, and forecasts those of the last.
        """
        for addition in self.added:
            if addition.impacts_by_part is not None:
                return addition.impacts_by_part[:, part]
        return self.impact  # the whole sample is one part


@dataclass(frozen=True)
class Solution:
    """The point estimate, in the data's units. Its arrays have no batch axis."""

    theta: FloatArray
    """(q,): the free parameters."""
    A: FloatArray
    """(n, n), as are `B` and `impact`."""
    B: FloatArray
    impact: FloatArray
    """P = A⁻¹B, in the first part of the sample."""
    loss: float
    """The log-likelihood per observation that the restrictions cost; or, under minimum distance, half the distance."""
    method: str
    """How the estimate was found, such as "closed form", "2sls" or "scoring"."""
    is_fiml: bool
    """Whether the estimate maximises the likelihood."""
    uses_lags: bool
    """Whether the impact depends on the lag coefficients, and not on Σ alone."""
    conditioning: float
    """The smallest eigenvalue of the information matrix, once that is scaled to a unit diagonal."""
    anchors: tuple[Anchor, ...] = ()
    """The cells that were made positive, for want of a sign from the user."""
    lost: tuple[int, ...] = ()
    """The shocks that are not identified. Their columns of P are one of many choices that fit equally well."""
    coefficients: FloatArray | None = None
    """The reduced form's dynamic coefficients, if they were estimated together with θ. `loss` is then taken at them."""
    beta: FloatArray | None = None
    """The β of a VECM, if it too was estimated together with θ. The `coefficients` are then those for this β."""
    added: tuple[Addition, ...] = field(default=(), kw_only=True)
    """What the model's kinds of assumption add, with at most one record of each type."""

    def addition(self, record_type: type[AnyAddition]) -> AnyAddition | None:
        """The added record of this type, such as the regimes' variances; None if the model has no such estimates."""
        return _of_type(self.added, record_type)

    def as_batch(self) -> Structures:
        """The estimate as a batch of one structure, so that code written for draws serves it too.

        Added records that only a point estimate has are left out.
        """
        return map_arrays(lambda array: array[None], self)

    @property
    def roots(self) -> FloatArray:
        """The impacts (part, n, n) of shocks of one standard deviation in each part of the sample.

        Each is a square root R of the covariance that is fitted to its part, Σ̃ = RR′, which is how tests and
        simulations get that covariance. Under volatility regimes an added record holds them.
        """
        for addition in self.added:
            if addition.impacts_by_part is not None:
                return addition.impacts_by_part
        return self.impact[None]  # the whole sample is one part


def map_arrays(
    function: Callable[..., FloatArray], first: Structures | Solution, *others: Structures | Solution
) -> Structures:
    """Apply `function` to every estimated array of a structure: θ, A, B, P and the arrays of its added records.

    The function gets the array of `first`, and then the same array of each of the `others`, so that `map_arrays(np.add,
    a, b)` is the sum of two batches. The result has no `coefficients`, and none of the added records that only a point
    estimate has (`has_errors` is false for those).
    """
    records = (first, *others)
    added = []
    for addition in first.added:
        if addition.has_errors:
            counterparts: list[Any] = [other.addition(type(addition)) for other in others]
            added.append(addition.mapped(function, *counterparts))
    return Structures(
        theta=function(*[record.theta for record in records]),
        A=function(*[record.A for record in records]),
        B=function(*[record.B for record in records]),
        impact=function(*[record.impact for record in records]),
        added=tuple(added),
    )


def _of_type(additions: Sequence[Addition], record_type: type[AnyAddition]) -> AnyAddition | None:
    """The first of the added records that has this type, or None if none has."""
    for addition in additions:
        if isinstance(addition, record_type):
            return addition
    return None


@dataclass(frozen=True)
class Maximum:
    """The maximum of the likelihood over the structure and the lag coefficients together, for an LR test."""

    loss: float
    """The log-likelihood per observation by which it falls short of the reduced form's own maximum."""
    scheme: "Scheme"
    """The scheme, with its solution moved to this maximum."""
    coefficients: FloatArray
    """(n, regressor): the reduced form's dynamic coefficients at this maximum."""


class Scheme(Protocol):
    """A way of identifying shocks, which has been fitted to one reduced form."""

    @property
    def solution(self) -> Solution:
        """The point estimate of θ, A, B and P, in the data's units."""

    @property
    def working_floats(self) -> int:
        """About how many floats `solve` takes for each reduced form, which limits how many are solved at a time."""

    def solve(self, forms: ReducedBatch, generator: np.random.Generator) -> tuple[Structures, int]:
        """The structures of a batch of other reduced forms, with the shocks ordered and signed as in the estimate.

        This is the structural step of each bootstrap replication. A structure is nan where none is found. The number
        that is returned beside them counts the reduced forms for which a just-identified model has no solution, so that
        its best fit is used.
        """

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """The sampling error of the structure for given lag coefficients, in a sample of `nobs` Gaussian rows.

        It comes as independent directions, `size` at a time: the error is their sum with standard normal weights. Each
        direction is a change of θ, A, B and P, and the delta method sums their squares to get variances.
        """

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        """The influence function: T times what each of these `rows` of the sample adds to the error of θ, A, B and P.

        The lag coefficients are taken as given. Sandwich errors are built from these, and so need no assumption about
        the distribution of the residuals.
        """

    def follow(self, changes: ReducedChanges) -> Structures:
        """The derivatives of θ, A, B and P along each of these changes of the lag coefficients and of a VECM's β.

        The delta method needs them where the structure depends on those coefficients, as under long-run restrictions.
        """

    def maximum(self, form: ReducedBatch) -> Maximum | None:
        """The maximum of the likelihood over the structure and the lag coefficients together, for an LR test.

        `form` is one reduced form, as a batch of one. The result is None if no maximum is found.
        """

    def losses(self, forms: ReducedBatch, generator: np.random.Generator) -> FloatArray:
        """(batch,): the least loss over the structure and the lag coefficients together, for each reduced form.

        These give the simulated LR statistics of a small-sample correction, so a low precision is enough. A loss is not
        finite where no maximum is found.
        """

    def refitted(self, reduced: ReducedForm, generator: np.random.Generator) -> "Scheme | None":
        """The scheme fitted to another sample, with the shocks ordered and signed alike; None if that fails.

        A simulation of the bands' coverage uses it to treat an artificial sample as the data.
        """
