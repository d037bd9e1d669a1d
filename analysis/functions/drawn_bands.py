"""Bootstrap and calibrated bands for functions, all from one set of draws.

Each draw gives every function and every divisor. A plain band is read from a function's draws just as that of a
response is. A calibrated band (numeric/inference/calibration.py) moves its quantiles by a *shift*, which is the
function's own, and spreads them by a *width*. One function's inner draws can't measure the width reliably, so it takes
the width that all the responses share at the latest horizon that it uses. Those responses are its *reference*, and are
kept from each draw too. A function of variance shares is instead moved back by the *drift* that noise gives them. So a
function that is one response or one share gets the band of `irf` or `fevd`.

A *probe* is a function or a divisor whose values are wanted, and its *cells* are its members at each horizon in turn.
A *tally* holds the counts of a calibrated bootstrap's inner draws, and the *truth* is the value in the process that the
bootstrap sampled.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...model.functions.tree import Call, Function, ranges_in, walk
from ...numeric.batches import BoolArray, FloatArray
from ...numeric.functions.delta import Probe, probe_cells
from ...numeric.functions.fieller import RatioSets, set_from_draws
from ...numeric.functions.matrices import Matrices, ModelArrays, variance_shares
from ...numeric.functions.powers import may_touch_zero
from ...numeric.inference.calibration import (
    calibrated_widths,
    corrected_quantiles,
    critical_score,
    narrowing_power,
    quantiles_at_scores,
    shift_and_spread,
)
from ...numeric.inference.draws import Draws
from ...numeric.inference.intervals import bootstrap_bands, quantiles, standard_deviations, without_completion
from ...numeric.inference.measures import Measure, Scale
from ..sampling.drawn_values import DrawnValues
from ..sampling.options import BootstrapOptions
from .bands import FunctionBands
from .directions import aligned, are_opposite, cosines, direction_warnings
from .divisors import (
    Doubt,
    at_horizons,
    confidence_for_divisors,
    doubts_by_horizon,
    t_ratio_doubt,
    unbounded_at,
    with_open_bands,
)
from .long_run import function_draws, needs_stable_draws
from .request import Divisor, Request, function_place

_LARGEST_REFERENCE = 30_000  # responses of one draw; in a larger model only the function's own shocks are kept


class _Reference(NamedTuple):
    """The responses from which a function's calibrated band takes its width, or its shares' drift."""

    kind: str
    """It is "response" or "cumulative"."""
    last: int
    variables: tuple[int, ...]
    shocks: tuple[int, ...]
    scales: tuple[Scale, ...]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of its horizons, variables and shocks."""
        return self.last + 1, len(self.variables), len(self.shocks)

    def cells(self, arrays: ModelArrays) -> FloatArray:
        """Return these responses for a batch of estimates, as (batch, cell)."""
        responses = Matrices(arrays, self.last, self.shocks, self.scales).whole(self.kind)
        return responses.take(self.variables, axis=2).reshape(len(responses), -1)


@dataclass(frozen=True, eq=False)
class _Statistic:
    """All that is kept of each draw: the cells of some probes and of some references, and the shocks' cosines."""

    probes: tuple[Probe, ...]
    references: tuple[_Reference, ...]
    estimate: FloatArray
    """(1, n, n): the estimated impacts, with which the cosines of directions.py compare those of a draw."""

    def __call__(self, draws: Draws) -> FloatArray:
        """Return the cells of a chunk of draws, as (draw, cell)."""
        arrays = ModelArrays.of(draws.structures, draws.forms, self.probes[0].evaluator.part)
        return np.concatenate(self.blocks(arrays), axis=1)

    @np.errstate(all="ignore")  # an explosive draw may overflow
    def blocks(self, arrays: ModelArrays) -> list[FloatArray]:
        """Return the cells (batch, cell) of each probe, then those of each reference, and last the cosines."""
        references = [reference.cells(arrays) for reference in self.references]
        return [*probe_cells(self.probes, arrays), *references, cosines(self.estimate, arrays.impact)]


class _Block(NamedTuple):
    """What a bootstrap gave for one probe or one reference."""

    draws: FloatArray
    """(cell, draw)."""
    centre: FloatArray
    """(cell,): the estimate, less any bias correction."""
    truth: FloatArray
    tally: FloatArray
    """(3, cell). It is zero in a plain bootstrap."""


@np.errstate(all="ignore")
def drawn_bands(
    requests: Sequence[Request], bands: str, levels: Sequence[float], options: BootstrapOptions
) -> list[FunctionBands]:
    """Return "bootstrap" or "calibrated" `bands` for each function, from one set of draws.

    The functions must be of one fit, and have their shocks from one part of the sample. Those that hold a
    long-run effect get only the stable draws of that set, from a run of their own.
    """
    groups: dict[bool, list[Request]] = {}
    for request in requests:
        groups.setdefault(needs_stable_draws(request.fit, request.function) and not options.stable, []).append(request)
    bands_by_request: dict[Request, FunctionBands] = {}
    for group in groups.values():
        bands_by_request.update(zip(group, _bands_from_one_run(group, bands, levels, options)))
    return [bands_by_request[request] for request in requests]


def _bands_from_one_run(
    requests: Sequence[Request], bands: str, levels: Sequence[float], options: BootstrapOptions
) -> list[FunctionBands]:
    """Return the bands of some functions that all exist in the same draws."""
    fit = requests[0].fit
    probes = tuple(dict.fromkeys(probe for request in requests for probe in _probes(request)))
    references = tuple(dict.fromkeys(map(_reference, requests))) if bands == "calibrated" else ()
    statistic = _Statistic(probes, references, requests[0].estimate.impact)
    sizes = [cells.shape[1] for cells in statistic.blocks(requests[0].estimate)]
    working_floats = 3 * sum(sizes) + sum(request.evaluator.working_floats(fit.model.n) for request in requests)
    drawn = function_draws(fit, [request.function for request in requests], statistic, bands, options, working_floats)

    *cell_blocks, cosine_block = _split(drawn, sizes)
    blocks = dict(zip((*probes, *references), cell_blocks))
    is_opposite = are_opposite(cosine_block.draws)
    all_bands = []
    for request in requests:
        function_block, *divisor_blocks = (blocks[probe] for probe in _probes(request))
        calibration = _calibration(request, blocks[_reference(request)]) if references else None
        divisor_draws = [
            aligned(request, divisor, block.draws, is_opposite)
            for divisor, block in zip(request.divisors, divisor_blocks)
        ]
        all_bands.append(
            _function_bands(request, drawn, levels, function_block, divisor_draws, calibration, is_opposite)
        )
    return all_bands


def _probes(request: Request) -> list[Probe]:
    """Return the probes of one function: itself, and then each of its divisors."""
    divisors = [Probe(divisor.evaluator, divisor.node) for divisor in request.divisors]
    return [Probe(request.evaluator, request.function.tree), *divisors]


def _split(drawn: DrawnValues, sizes: Sequence[int]) -> list[_Block]:
    """Cut the cells of a bootstrap's statistic into blocks of these `sizes`."""
    assert drawn.centre is not None and drawn.truth is not None
    tally = np.zeros((3, sum(sizes))) if drawn.tally is None else drawn.tally
    ends = np.cumsum(sizes)
    cuts = [slice(end - size, end) for end, size in zip(ends, sizes)]
    return [_Block(drawn.values[cut], drawn.centre[cut], drawn.truth[cut], tally[:, cut]) for cut in cuts]


def _reference(request: Request) -> _Reference:
    """Return the responses that a function's calibrated band refers to.

    For shares they are those of the function's variables to all shocks. Otherwise they are all the responses, which
    are cumulated if the function sums over horizons.
    """
    evaluator = request.evaluator
    function = request.function
    n = request.fit.model.n
    everything = tuple(range(n))
    last = evaluator.last_response
    if variables := _variables_with_shares(function):
        return _Reference("response", last, variables, everything, scales=())
    is_too_large = (last + 1) * n**2 > _LARGEST_REFERENCE and function.shocks
    shocks = function.shocks if is_too_large else everything
    kind = "cumulative" if _sums_over_horizons(function) else "response"
    return _Reference(kind, last, everything, shocks, evaluator.scales)


def _variables_with_shares(function: Function) -> tuple[int, ...]:
    """Return the variables whose variance shares stand in a function, sorted."""
    return tuple(sorted({i for cell in function.cells if cell.kind == "share" for i in cell.rows}))


def _sums_over_horizons(function: Function) -> bool:
    """Say whether a function holds a cumulative response, or a sum over a range of horizons."""
    sums = [node for node in walk(function.tree) if isinstance(node, Call) and node.name == "sum"]
    summed = [cell for call in sums for argument in call.arguments for cell in ranges_in(argument)]
    sums_responses = any(cell.span and cell.span.first != cell.span.last for cell in summed)
    return sums_responses or any(cell.kind == "cumulative" for cell in function.cells)


class _Calibration(NamedTuple):
    """What corrects a function's quantiles at each of its horizons, beside its own tally."""

    widths: FloatArray
    drift: FloatArray | None = None
    """Only a function of shares has one."""


def _calibration(request: Request, block: _Block) -> _Calibration:
    """Return the widths of a function's calibrated band, or its drift, from the draws of its reference."""
    reference = _reference(request)
    evaluator = request.evaluator
    shape = reference.shape
    has_shares = bool(_variables_with_shares(request.function))
    measure = Measure(shares=has_shares)
    is_lost = np.broadcast_to(np.isin(reference.shocks, request.fit.scheme.solution.lost), shape[1:])
    draws = block.draws[:, np.isfinite(block.draws).all(axis=0)].reshape(*shape, -1)
    truth = block.truth.reshape(*shape, 1)
    if is_lost.any():
        draws = without_completion(draws, is_lost, measure)
        truth = without_completion(truth, is_lost, measure)
    if has_shares:
        return _Calibration(np.ones(len(evaluator.times)), _drift(request, reference, draws))
    widths = calibrated_widths(draws, truth, block.tally.reshape(3, *shape), narrowing_power(request.fit.reduced_form))
    return _Calibration(widths[[evaluator.last_response_at(h) for h in evaluator.times]])


def _drift(request: Request, reference: _Reference, responses: FloatArray) -> FloatArray:
    """Return how far noise moves a function of shares, from the `responses` (horizon, variable, shock, draw).

    Noise in a response adds to its expected square, so the draws' shares drift towards each other. The drift is the
    function of the draws' mean shares, less the function of the shares of the median responses. Everything else in the
    function stays at its estimate. Shocks that are not identified divide what is left as they do at the estimate.
    """
    evaluator = request.evaluator
    mean_shares = variance_shares(np.moveaxis(responses, -1, 0)).mean(axis=0)
    (noiseless_shares,) = variance_shares(np.median(responses, axis=-1)[None])
    is_lost = np.isin(reference.shocks, request.fit.scheme.solution.lost)
    values = []
    for shares in (mean_shares, noiseless_shares):
        matrices = evaluator.matrices(request.estimate)
        (at_estimate,) = matrices.whole("share")  # a view, which the evaluator then reads
        for row, variable in enumerate(reference.variables):
            of_lost = at_estimate[:, variable] * is_lost
            left_over = shares[:, row] @ is_lost
            rescaled = np.nan_to_num(of_lost * (left_over / of_lost.sum(axis=1))[:, None])
            at_estimate[:, variable] = np.where(is_lost, rescaled, shares[:, row])
        values.append(evaluator.cells(request.function.tree, matrices)[0])
    return np.nan_to_num(values[0] - values[1], posinf=0, neginf=0)


def _function_bands(
    request: Request,
    drawn: DrawnValues,
    levels: Sequence[float],
    block: _Block,
    divisor_draws: Sequence[FloatArray],
    calibration: _Calibration | None,
    is_opposite: BoolArray,
) -> FunctionBands:
    """Return one function's bands from its draws, opened wherever a divisor may be zero or a draw has no value.

    Each of the `divisor_draws` is (cell, draw). `is_opposite` (shock, draw) marks the shocks that a draw turned round.
    """
    interval = drawn.options.interval
    tail = (1 - confidence_for_divisors(levels)) / 2
    doubts = [_doubt(divisor, draws, tail) for divisor, draws in zip(request.divisors, divisor_draws)]
    doubtful = [divisor for divisor, doubt in zip(request.divisors, doubts) if doubt.is_doubtful.any()]
    is_doubtful = doubts_by_horizon(request, doubts).any(axis=0)
    has_value = ~np.isnan(request.values)
    is_finite = np.isfinite(block.draws).all(axis=1) & np.isfinite(block.centre + block.truth)
    is_regular = has_value & is_finite & ~is_doubtful

    bands = FunctionBands(
        bands=drawn.bands,
        se=standard_deviations(block.draws[:, None])[:, 0],
        intervals={level: _band(request, block, is_regular, interval, level, calibration) for level in levels},
        conventions=drawn.conventions(levels),
        warnings=(*direction_warnings(request, doubtful, is_opposite, tail), *drawn.warnings),
        unstable_share=drawn.unstable_share,
    )
    lacks_draws = has_value & ~is_finite & ~is_doubtful
    if lacks_draws.any():
        warning = (
            f"{function_place(request.function)}: in some draws it has no value{at_horizons(request, lacks_draws)}, as "
            "it overflows, divides by zero or takes a root of a negative number. So its band there is unbounded."
        )
        bands = replace(unbounded_at(bands, lacks_draws), warnings=(warning, *bands.warnings))

    def ratio_set(number: int, place: int, level: float) -> RatioSets:
        """Return Fieller's set at one horizon, from the draws of the function and of the divisor with this `number`."""
        if not is_finite[place]:
            return RatioSets(np.array([-np.inf, np.inf]), np.full(2, np.nan))
        width = 1.0 if calibration is None else calibration.widths[place]
        score = NormalDist().inv_cdf((1 - level) / 2) * width
        divisors = divisor_draws[number][place]
        return set_from_draws(block.draws[place] * divisors, divisors, tail=NormalDist().cdf(score))

    # Fieller's set takes the place of two plain quantiles, and so of no other kind of interval.
    has_quantiles = interval == "percentile" and (calibration is None or calibration.drift is None)
    return with_open_bands(bands, request, doubts, ratio_set if has_quantiles else None)


def _doubt(divisor: Divisor, draws: FloatArray, tail: float) -> Doubt:
    """Return where at least the share `tail` of a divisor's `draws` (cell, draw) lack the sign of its estimate.

    A divisor such as abs(x) or a variance share keeps its sign however near zero it comes, and is judged by its
    t-ratio instead.
    """
    if may_touch_zero(divisor.node):
        return t_ratio_doubt(divisor, _spread_towards_zero(divisor, draws), NormalDist().inv_cdf(1 - tail))
    shares = (draws * np.sign(divisor.estimates)[:, None] <= 0).mean(axis=1)
    is_doubtful = (shares >= tail) & (divisor.estimates != 0)
    if not is_doubtful.any():
        return Doubt(is_doubtful)
    how_many = "" if is_doubtful.sum() == 1 else "up to "
    return Doubt(is_doubtful, f"it has the other sign in {how_many}{shares[is_doubtful].max():.0%} of the draws")


def _spread_towards_zero(divisor: Divisor, draws: FloatArray) -> FloatArray:
    """Return a standard error for each cell of a divisor that a long tail away from zero doesn't inflate.

    It is the distance from the draws' median to the quantile that lies one standard deviation nearer to zero, if the
    draws are normal.
    """
    nearer_to_zero, median = quantiles(draws * np.sign(divisor.estimates)[:, None], [NormalDist().cdf(-1), 0.5])
    return median - nearer_to_zero


def _band(
    request: Request,
    block: _Block,
    is_regular: BoolArray,
    interval: str,
    level: float,
    calibration: _Calibration | None,
) -> tuple[FloatArray, FloatArray]:
    """Return the ends of a function's band at one level. They mean something only where `is_regular` is true.

    Other horizons are set to zero in every draw, so that their wild values don't widen a simultaneous band. The
    function is laid out as the response of one variable to one shock, with the axes (horizon, 1, 1, draw).
    """
    columns = (block.draws, block.centre[:, None], block.truth[:, None])
    draws, centre, truth = (np.where(is_regular[:, None], array, 0)[:, None, None] for array in columns)
    if calibration is None:
        band = bootstrap_bands(draws, centre, truth, Measure(), interval, level)
        return band.lower.ravel(), band.upper.ravel()

    z = np.ravel(critical_score(draws, Measure(), interval, level))
    by_horizon = draws[:, 0, 0]
    if calibration.drift is None:
        shifts, _ = shift_and_spread(block.tally)
        horizons = np.array([request.evaluator.last_response_at(h) for h in request.evaluator.times])
        lower, upper = corrected_quantiles(by_horizon, shifts, horizons, z * calibration.widths)
    else:
        lower, upper = np.array(quantiles_at_scores(by_horizon, -z, z)) - calibration.drift
    return lower, upper
