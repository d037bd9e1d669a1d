"""How often do the 90% bands of a multiplier, a forecast in levels and a shock's part in history hold the truth?

Each design is fitted to real data and taken as the truth. Every sample from it is continued for eight more periods, and
turned into raw data by undoing the design's `transform`. The model is fitted to the raw data without those periods.
The true values are computed here in plain numpy, from the true coefficients and impacts:

- A cumulative multiplier is the sum of one variable's responses up to h, over the same sum for another. A differenced
  variable's responses are first turned into those of its level. A cell is one horizon, from 0 to 20.
- A forecast in levels should hold the raw data of the eight further periods. A cell is one step of one variable that
  has a transform.
- A shock's part in history is what the true VAR makes of that sample's true values of the shock. A cell is one variable
  and one shock, over a fifth of the sample's periods.

    python benchmarks/function_coverage.py [samples]

It prints a table in per cent, with a row for each design and quantity. A pair is the mean and the worst cell. "error"
is the Monte Carlo standard error of the calibrated bands' mean, and "unbounded" is their share with an infinite end.
"if bounded" is the coverage of the others, and "worst period" that of a history's worst cell in any single period.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

import svarid
from rate_tables import ROUNDING, covers, mean_and_worst, print_table, set_covers
from real_designs import (
    DEMAND,
    DESIGNS,
    GROWTH_INFLATION_RATE,
    LEVELS,
    US,
    DataFile,
    Design,
    add_lagged_terms,
    recursive,
    series_of,
)
from svarid import Model

HORIZON = 20
STEPS = 8
STRETCHES = 5  # into which a history's periods are cut
REPS = 299
QUANTITIES = ("multiplier", "forecast", "history")
INSTRUMENT_CORRELATION = 0.6  # with its shock, which makes it strong
LOG = "100*log"
DLOG = "100*dlog"


class Case(NamedTuple):
    """A design, with the multiplier that is asked of it and the way from raw data to its series."""

    design: Design
    multiplier: tuple[str, str, str]
    """The variable in the numerator, the one in the divisor, and the one whose position is that of the shock."""
    transform: dict[str, str]
    is_instrumented: bool = False
    """Whether the samples' fits identify only that shock, by an instrument."""


class Sample(NamedTuple):
    """The fit to one artificial sample, and the truths that differ from sample to sample."""

    result: svarid.Result
    future: np.ndarray
    """(step, variable): the raw data that follow the sample."""
    history: np.ndarray
    """(period, variable, shock): each shock's true part."""


class Outcomes(NamedTuple):
    """What one band did in each of its cells."""

    is_covered: np.ndarray
    is_unbounded: np.ndarray


FISCAL_LEVELS = 100 * np.log(US[["realgovt", "realgdp", "realcons"]])
TRENDS = ["constant", "quadratic trend"]
BLANCHARD_PEROTTI = Model(
    equations="""
    tax      = 2.08*gdp + e_tax
    spending = e_spending + b2*e_tax
    gdp      = c1*tax + c2*spending + e_output
    """,
    shocks=["tax", "spending", "output"],
    lags=4,
    deterministic=TRENDS,
    dummies=["1975Q2:1976Q2"],
    sample=["1959Q1", "1997Q4"],
)

CASES = {
    "Blanchard–Perotti": Case(
        Design(BLANCHARD_PEROTTI, DataFile("blanchard_perotti2002.csv", ["tax", "spending", "gdp"])),
        multiplier=("gdp", "spending", "spending"),
        transform=dict.fromkeys(["tax", "spending", "gdp"], LOG),
    ),
    "Ramey, military news": Case(
        Design(recursive(4, lags=4, deterministic=TRENDS), DataFile("ramey2011.csv", ["news", "y", "g", "tax"])),
        multiplier=("y", "g", "news"),
        transform={},
    ),
    "US levels, 3 series, 4 lags": Case(
        Design(recursive(3, lags=4), FISCAL_LEVELS),
        multiplier=("realgdp", "realgovt", "realgovt"),
        transform=dict.fromkeys(FISCAL_LEVELS, LOG),
    ),
    "US growth, non-recursive": Case(
        DESIGNS["non-recursive, over-identified"],
        multiplier=("realgdp", "realgovt", "realgovt"),
        transform=dict.fromkeys(DEMAND, DLOG),
    ),
    "VECM, rank 1, recursive": Case(
        Design(recursive(3, lags=3, rank=1), FISCAL_LEVELS),
        multiplier=("realgdp", "realgovt", "realgovt"),
        transform=dict.fromkeys(FISCAL_LEVELS, LOG),
    ),
    "monthly, 4 series, 12 lags": Case(
        DESIGNS["monthly, 4 series, 12 lags"],
        multiplier=("logip", "gs1", "gs1"),
        transform={"logip": "log", "logcpi": "log"},
    ),
    "US, a strong instrument": Case(
        Design(recursive(3, lags=4), GROWTH_INFLATION_RATE),
        multiplier=("realgdp", "tbilrate", "tbilrate"),
        transform={"realgdp": DLOG},
        is_instrumented=True,
    ),
    "Canada, 4 series, 2 lags, T = 82": Case(
        DESIGNS["Canada, 4 series, 2 lags, T = 82"],
        multiplier=("U", "e", "e"),
        transform=dict.fromkeys(["e", "prod", "rw"], LOG),
    ),
    "Blanchard–Quah, 8 lags": Case(
        DESIGNS["Blanchard–Quah, 8 lags"], multiplier=("DY", "U", "U"), transform={"DY": DLOG}
    ),
    "VECM, one common trend": Case(
        DESIGNS["VECM, one common trend"],
        multiplier=("realcons", "realgdp", "realgdp"),
        transform=dict.fromkeys(LEVELS, LOG),
    ),
}


def path_from_inputs(true: svarid.Result, inputs: np.ndarray) -> np.ndarray:
    """Return the path (period, variable) that the true VAR's lags make of these inputs, starting from zero."""
    values = np.vstack([np.zeros((true.lags, inputs.shape[1])), inputs])
    add_lagged_terms(values, true.reduced_form.slopes)
    return values[true.lags :]


def is_differenced(case: Case, variable: str) -> bool:
    """Return whether the variable enters the VAR as a rate of growth."""
    return case.transform.get(variable, "").endswith("dlog")


def multiplier_text(case: Case, true: svarid.Result) -> str:
    """Return the case's cumulative multiplier as a function for `evaluate`."""
    outcome, policy, shocked = case.multiplier
    shock = true.shock_names[true.variables.index(shocked)]

    def total(variable: str) -> str:
        """Return the text for the sum of the responses of a variable's level, up to h."""
        if is_differenced(case, variable):
            return f"sum(cumulative[{variable}, {shock}, 0:h])"
        return f"cumulative[{variable}, {shock}, h]"

    return f"{total(outcome)} / {total(policy)}"


def true_multiplier(case: Case, true: svarid.Result) -> np.ndarray:
    """Return the true cumulative multiplier at each horizon."""
    outcome, policy, shocked = case.multiplier
    impulse = np.zeros((HORIZON + 1, true.model.n))
    impulse[0] = true.impact[:, true.variables.index(shocked)]
    responses = path_from_inputs(true, impulse)

    def total(variable: str) -> np.ndarray:
        """Return the sums of the responses of a variable's level, up to each horizon."""
        path = responses[:, true.variables.index(variable)]
        return path.cumsum().cumsum() if is_differenced(case, variable) else path.cumsum()

    return total(outcome) / total(policy)


def true_history(true: svarid.Result, shocks: np.ndarray) -> np.ndarray:
    """Return the true part (period, variable, shock) of each of the `shocks` (period, shock) in a sample."""
    inputs_by_shock = [np.outer(path, impact) for path, impact in zip(shocks.T, true.impact.T)]
    return np.dstack([path_from_inputs(true, inputs) for inputs in inputs_by_shock])


def continued_sample(true: svarid.Result, shocks: np.ndarray) -> np.ndarray:
    """Return the series (row, variable) that the true VAR makes of `shocks` for its sample and `STEPS` more periods.

    The deterministic terms add at most a quadratic in time, so their last three values give the further ones.
    """
    reduced = true.reduced_form
    drift = list(reduced.drift)
    for _ in range(STEPS):
        drift.append(3 * drift[-1] - 3 * drift[-2] + drift[-3])
    values = np.vstack([reduced.series.values[: true.lags], shocks @ true.impact.T + drift])
    add_lagged_terms(values, reduced.slopes)
    return values


def raw_data(case: Case, true: svarid.Result, values: np.ndarray) -> pd.DataFrame:
    """Return the dated raw data that the case's `transform` turns into these `values` of a continued sample.

    If some variable is differenced, the data start one period earlier, when the level of that variable is 1.
    """
    if any(is_differenced(case, variable) for variable in true.variables):
        values = np.vstack([np.zeros(true.model.n), values])
    last_period = true.shocks().index[-1] + STEPS
    data = pd.DataFrame(values, pd.period_range(end=last_period, periods=len(values)), list(true.variables))
    for variable, transform in case.transform.items():
        factor, _, _ = transform.rpartition("*")
        logarithms = data[variable] / float(factor or 1)
        data[variable] = np.exp(logarithms.cumsum() if is_differenced(case, variable) else logarithms)
    return data


def fit_to_sample(
    case: Case, true: svarid.Result, data: pd.DataFrame, shocks: np.ndarray, generator: np.random.Generator
) -> svarid.Result:
    """Return the fit to a sample's raw `data`. Any instrument is made of the sample's true `shocks` and of noise."""
    if not case.is_instrumented:
        return svarid.fit(case.design.model, data, transform=case.transform)
    shock = true.variables.index(case.multiplier[-1])
    noise = np.sqrt(1 - INSTRUMENT_CORRELATION**2) * generator.standard_normal(len(shocks))
    instrument = pd.Series(INSTRUMENT_CORRELATION * shocks[:, shock] + noise, data.index[-len(shocks) :])
    model = Model(C="free", variables=list(data), instruments={"z": true.shock_names[shock]}, lags=true.lags)
    return svarid.fit(model, data.assign(z=instrument), transform=case.transform)


def samples_of(case: Case, true: svarid.Result, count: int) -> Iterator[Sample]:
    """Yield `count` samples from the fit `true`, less any whose fit fails."""
    generator = np.random.default_rng(18)
    for _ in range(count):
        shocks = generator.standard_normal((true.nobs + STEPS, true.model.n))
        data = raw_data(case, true, continued_sample(true, shocks))
        with suppress(svarid.EstimationError):
            result = fit_to_sample(case, true, data[:-STEPS], shocks[:-STEPS], generator)
            yield Sample(result, data[-STEPS:].to_numpy(), true_history(true, shocks[:-STEPS]))


def outcomes(case: Case, true: svarid.Result, sample: Sample, quantity: str, options: dict) -> Outcomes:
    """Return how one sample's band for a quantity fared. The `options` are the kind of band and those of its draws."""
    if quantity == "multiplier":
        band = sample.result.evaluate(multiplier_text(case, true), horizon=HORIZON, **options)
        is_covered = set_covers(band, true_multiplier(case, true))
        cells = ~(band.upper - band.lower < ROUNDING)  # a zero restriction may fix the multiplier on impact
    elif quantity == "forecast":
        band = sample.result.forecast(STEPS, levels=True, **options)
        is_covered = covers(band, sample.future)
        cells = np.s_[:, [true.variables.index(variable) for variable in case.transform]]
    else:
        band = sample.result.historical_decomposition(**options)
        is_covered = covers(band, sample.history)
        is_identified = np.isfinite(band.values[0])
        cells = np.s_[1:, is_identified]  # in the first period the zeros of the impact matrix fix some parts
    is_unbounded = np.isinf(band.lower) | np.isinf(band.upper)
    return Outcomes(is_covered[cells], is_unbounded[cells])


def quantity_row(name: str, quantity: str, count: int) -> list[str] | None:
    """Study one quantity in `count` samples of a case. Return its row, or None without data or levels to forecast."""
    case = CASES[name]
    series = series_of(case.design.data)
    if series is None or (quantity == "forecast" and not case.transform):
        return None
    true = svarid.fit(case.design.model, series)

    by_bands = defaultdict(list)
    for seed, sample in enumerate(samples_of(case, true, count)):
        by_bands["delta"].append(outcomes(case, true, sample, quantity, {"bands": "delta"}))
        options = {"bands": "calibrated", "reps": REPS, "seed": seed}
        by_bands["calibrated"].append(outcomes(case, true, sample, quantity, options))

    delta, _ = np.stack(by_bands["delta"], axis=1)
    calibrated, unbounded = np.stack(by_bands["calibrated"], axis=1)
    fitted = len(calibrated)
    error = calibrated.reshape(fitted, -1).mean(axis=1).std(ddof=1) / np.sqrt(fitted)
    return [
        name,
        quantity,
        str(fitted),
        mean_and_worst(cell_rates(delta, quantity)),
        mean_and_worst(cell_rates(calibrated, quantity)),
        f"{100 * error:.1f}",
        f"{100 * unbounded.mean():.1f}",
        f"{100 * calibrated[~unbounded].mean():.1f}",
        f"{100 * calibrated.mean(axis=0).min():.0f}" if quantity == "history" else "",
    ]


def cell_rates(is_covered: np.ndarray, quantity: str) -> np.ndarray:
    """Return each cell's rate of coverage, from an array (sample, …). A history's periods are averaged in stretches."""
    rates = is_covered.mean(axis=0)
    if quantity != "history":
        return rates
    return np.array([stretch.mean(axis=0) for stretch in np.array_split(rates, STRETCHES)])


def main(samples: int = 200) -> None:
    header = [
        "design",
        "quantity",
        "samples",
        "delta",
        "calibrated",
        "error",
        "unbounded",
        "if bounded",
        "worst period",
    ]
    print_table(header, quantity_row, [(name, quantity, samples) for quantity in QUANTITIES for name in CASES])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
