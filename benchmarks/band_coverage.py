"""How often do the bands of responses hold the truth, in designs that are fitted to real data?

Each design of real_designs.py is taken as the truth. Every sample from it is fitted, and gets delta, percentile and
calibrated bands for h = 0 … 16. The study runs twice: with Gaussian shocks and resampled residuals, then with GARCH
shocks and resampled blocks.

    python benchmarks/band_coverage.py [samples]

It prints a table for each kind of shock. A pair is the mean and the worst rate of coverage, in per cent, over the cells
that the model doesn't fix. The columns "90" and "68" are calibrated bands at those levels; the other bands aim at 90%.
The width is the median, over cells and samples, of the calibrated band's width divided by the percentile band's.
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

import svarid
from rate_tables import ROUNDING, covers, free_responses, mean_and_worst, print_table, shares_of_samples
from real_designs import DESIGNS, sample, truth

HORIZON = 16
CALIBRATED_REPS = 499
PERCENTILE_REPS = 199


def study(true: svarid.Result, samples: int, garch: bool = False, reps: int = CALIBRATED_REPS) -> dict[str, np.ndarray]:
    """Return, for each kind of band, how often it covered each free cell in samples from the fit `true`.

    The keys are the columns of the table. Under "width" is the median width of the calibrated band, relative to the
    percentile band. `reps` counts the replications of the calibrated bootstrap.
    """
    generator = np.random.default_rng(20)
    resampling = "block" if garch else "residual"
    responses = true.irf(HORIZON, "none").values
    variance_shares = true.fevd(HORIZON, "none").values
    is_free = free_responses(responses)
    is_free_share = (variance_shares > 1e-18) & (variance_shares < 1 - 1e-12)  # the model fixes those at 0 and 1

    covered = defaultdict(list)
    relative_widths = []
    for seed in range(samples):
        result = svarid.fit(true.model, sample(true, generator, garch))
        # The sign of a shock is a convention, so the truth is given the signs that this fit chose.
        signs = np.sign(np.linalg.solve(true.impact, result.impact).diagonal())
        signed_responses = responses * signs

        bootstrap = result.bootstrap(HORIZON, bands="calibrated", reps=reps, seed=seed, resampling=resampling)
        calibrated = bootstrap.irf()
        percentile = result.irf(HORIZON, "bootstrap", reps=PERCENTILE_REPS, seed=seed, resampling=resampling)
        response_bands = {
            "delta": result.irf(HORIZON),
            "percentile": percentile,
            "90": calibrated,
            "68": replace(bootstrap, level=0.68).irf(),
        }
        for name, band in response_bands.items():
            covered[name].append(covers(band, signed_responses)[is_free])
        if not garch:
            covered["cumulated"].append(covers(bootstrap.irf(True), signed_responses.cumsum(axis=0))[is_free])
            covered["shares"].append(covers(bootstrap.fevd(), variance_shares)[is_free_share])

        covered_in_A = covers(bootstrap.A, true.A)[true.A_se > ROUNDING]
        covered_in_B = covers(bootstrap.B, true.B * signs)[true.B_se > ROUNDING]
        covered["A, B"].append(np.hstack([covered_in_A, covered_in_B]))
        relative_widths.append(widths(calibrated)[is_free] / widths(percentile)[is_free])
    return shares_of_samples(covered) | {"width": np.median(relative_widths)}


def widths(band: svarid.Paths) -> np.ndarray:
    return band.upper - band.lower


def design_row(name: str, columns: list[str], samples: int, garch: bool) -> list[str] | None:
    """Study the design of this name, and return its row of the table, or None if its data are absent."""
    true = truth(*DESIGNS[name])
    if true is None:
        return None
    figures = study(true, samples, garch)
    cells = [name]
    for column in columns:
        if column == "width":
            cells.append(f"{figures[column]:.2f}")
        else:
            cells.append(mean_and_worst(figures[column]))
    return cells


def print_coverage(title: str, columns: list[str], samples: int, garch: bool) -> None:
    """Print the table of all designs for one kind of shock."""
    print(f"\n{title}")
    jobs = [(name, columns, samples, garch) for name in DESIGNS]
    print_table(["design", *columns], design_row, jobs)


def main(samples: int = 500) -> None:
    response_columns = ["delta", "percentile", "90", "68", "width"]
    print_coverage("Gaussian errors", [*response_columns, "cumulated", "shares", "A, B"], samples, garch=False)
    print_coverage("GARCH errors", response_columns, samples, garch=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
