"""What is read off the responses: for shocks of what size, with which variables cumulated, and whether as shares.

A `Measure` takes the responses Θ_h to shocks of one standard deviation through up to three steps. It rescales shocks,
it sums some variables over the horizons, and it turns the result into shares of the forecast error variance
(Lütkepohl 2005, 2.2). It gives the values for the point estimate and for draws alike, and their derivatives for the
delta method. It works one horizon at a time, so that thousands of draws are never copied whole.

A `Scale` sets the size of one shock: by its impact on one variable, such as 25 basis points on the interest rate, or as
a number of standard deviations. A *direction* is one change of the model's parameters, along which the delta method
takes a derivative.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray


class Scale(NamedTuple):
    """The size of one shock: it moves the `variable` by `size` on impact, or else is `size` standard deviations."""

    shock: int
    variable: int | None
    size: float


@dataclass(frozen=True)
class Measure:
    """How responses are turned into the numbers that were asked for. The default leaves them as they are."""

    cumulated: tuple[int, ...] = ()
    """The variables whose responses are summed over the horizons."""
    shares: bool = False
    """Whether the result is each shock's share in the forecast error variance."""
    scales: tuple[Scale, ...] = ()
    """The shocks that have another size than one standard deviation."""

    def of(self, responses: FloatArray) -> FloatArray:
        """Return one set of responses (horizon, variable, shock) as reported: scaled, cumulated or as shares."""
        return self.of_draws(responses[..., None])[..., 0]

    def of_draws(self, responses: FloatArray) -> FloatArray:
        """Return many draws' responses (horizon, variable, shock, draw) as reported: scaled, cumulated or as shares."""
        return np.stack(list(self.by_horizon(responses)))

    def by_horizon(self, responses: FloatArray) -> Iterator[FloatArray]:
        """Yield the measure (variable, shock, draw) at each horizon of `responses` (horizon, variable, shock, draw)."""
        values = self._cumulate(scaled(responses, self.scales))
        return _variance_shares(values) if self.shares else values

    def forecast_errors(self, responses: FloatArray) -> FloatArray:
        """Return the standard error of each variable's forecast, as (step, variable, …), from one step ahead.

        It is √(Σ_h Σ_j Θ_h[i, j]²) over the horizons h below the step and all shocks j: the root of the variance that
        the shares divide up (Lütkepohl 2005, 2.2). `responses` is (horizon, variable, shock, …), for shocks of one
        standard deviation. For a cumulated variable it is the error in the forecast of the running sum.
        """
        variances = [(values**2).sum(axis=1) for values in self._cumulate(iter(responses))]
        return np.sqrt(np.cumsum(variances, axis=0))

    def changes(self, responses: FloatArray, changes: Iterator[FloatArray]) -> Iterator[FloatArray]:
        """Yield the derivatives of the measure at each horizon, from those of the responses.

        `responses` is (horizon, variable, shock). Each of `changes`, and each result, is (variable, direction, shock),
        where a direction is one change of the model's parameters.
        """
        if self.scales:
            changes = _scaled_changes(responses, changes, self.scales)
        changes = self._cumulate(changes)
        if self.shares:
            return _share_changes(self._cumulate(iter(responses)), changes)
        return changes

    def _cumulate(self, by_horizon: Iterator[FloatArray]) -> Iterator[FloatArray]:
        """Yield each horizon's array (variable, …) with the `cumulated` variables replaced by their running sums.

        For example, the running sum of a growth rate's responses is the response of its level. Sums are linear, so this
        serves the derivatives too.
        """
        rows = list(self.cumulated)
        running_sum = np.zeros(1)
        for values in by_horizon:
            if len(rows) == len(values):  # every variable is cumulated, so no copy is needed
                running_sum = running_sum + values
                values = running_sum
            elif rows:
                running_sum = running_sum + values[rows]
                values = values.copy()
                values[rows] = running_sum
            yield values


def scaled(responses: FloatArray, scales: tuple[Scale, ...]) -> Iterator[FloatArray]:
    """Yield each horizon of `responses` (horizon, variable, shock, draw), for shocks of the sizes in `scales`.

    Each draw is scaled by its own impact. Dividing before multiplying leaves that impact at exactly its size.
    """
    if not scales:
        return iter(responses)
    divisors, sizes = _divisors_and_sizes(responses[0], scales)
    return (values / divisors * sizes[:, None] for values in responses)


def _variance_shares(responses: Iterator[FloatArray]) -> Iterator[FloatArray]:
    """Yield each shock's share in the forecast error variance, from the responses (variable, shock, draw) by horizon.

    The share of shock j in variable i is s_ij / Σ_k s_ik, where s_ij is the running sum of the squared responses
    (Lütkepohl 2005, 2.2).
    """
    squares = np.zeros(1)
    for values in responses:
        squares = squares + values**2
        yield squares / squares.sum(axis=1, keepdims=True)


def _divisors_and_sizes(impact: FloatArray, scales: tuple[Scale, ...]) -> tuple[FloatArray, FloatArray]:
    """Return what each shock's responses are divided by, (shock, …), and then multiplied by, (shock,), to scale them.

    `impact` is (variable, shock, …). The divisor is the shock's impact on the variable that its scale names, or 1 if
    that names none. Both numbers are 1 for a shock with no scale.
    """
    divisors = np.ones_like(impact[0])
    sizes = np.ones(impact.shape[1])
    for shock, variable, size in scales:
        divisors[shock] = 1 if variable is None else impact[variable, shock]
        sizes[shock] = size
    return divisors, sizes


def _scaled_changes(
    responses: FloatArray, changes: Iterator[FloatArray], scales: tuple[Scale, ...]
) -> Iterator[FloatArray]:
    """Yield the derivatives of scaled responses, by the quotient rule: d(c·Θ/p) = (dΘ − Θ/p·dp)·c/p.

    Here p is the impact that a shock is scaled by, and c its wanted size. `responses` is (horizon, variable, shock),
    and `changes` has their derivatives dΘ at each horizon, as (variable, direction, shock).
    """
    divisors, sizes = _divisors_and_sizes(responses[0], scales)
    for h, (response, change) in enumerate(zip(responses, changes)):
        if h == 0:  # dp is the change of the impact, and serves every horizon
            divisor_changes = np.zeros_like(change[0])
            for shock, variable, _ in scales:
                if variable is not None:
                    divisor_changes[:, shock] = change[variable, :, shock]
        yield (change - (response / divisors)[:, None] * divisor_changes) * (sizes / divisors)


def _share_changes(responses: Iterator[FloatArray], changes: Iterator[FloatArray]) -> Iterator[FloatArray]:
    """Yield the derivatives of the variance shares s/S, which are (ds − s/S·dS)/S (Giannini 1991, section 5).

    Here s is the running sum of a shock's squared responses, and S is its total over the shocks. At each horizon the
    responses are (variable, shock), and their `changes` are (variable, direction, shock).
    """
    squares = np.zeros(1)
    square_changes = np.zeros(1)
    for response, change in zip(responses, changes):
        squares = squares + response[:, None] ** 2
        square_changes = square_changes + 2 * response[:, None] * change
        total = squares.sum(axis=-1, keepdims=True)
        total_changes = square_changes.sum(axis=-1, keepdims=True)
        yield (square_changes - squares / total * total_changes) / total
