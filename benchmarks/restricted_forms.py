"""Do tests and bands keep their levels when the reduced form is restricted, in its lags, α or β?

Each model is fitted jointly to the bundled US series, with T ≈ 200, and taken as the truth. Every sample from it is
fitted and tested. The first samples also get 90% delta and calibrated bands for h = 0 … 16.

    python benchmarks/restricted_forms.py [samples] [samples with bands]

It prints a table, in per cent. The restrictions on the reduced form and on the structure each have the rate at which
their test rejects at 5%, by the usual p-value and then by the adjusted one. Each kind of band has its mean and its
worst coverage over the cells. The last column counts the fits that failed.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd

import svarid
from rate_tables import covers, free_responses, mean_and_worst, percentages, print_table, rejections, shares_of_samples
from real_designs import GROWTH, LEVELS, SIX, US, Design, recursive, sample
from svarid import Model

HORIZON = 16
REPS = 299
BANDS = ("delta", "calibrated")

RATES = LEVELS.join(US[["tbilrate"]])
# Each equation leaves out the lags of a different variable, so no equation's regressors hold another's.
UNNESTED_ZEROS = ["lag[1, 3, :] = 0", "lag[2, 1, :] = 0", "lag[3, 2, :] = 0"]
LONG_RUN = {"C": "* 0 0; * * 0; * * *", "long_run": "* * *; * * *; * 0 *", "lags": 2}
DESIGNS = {
    "exogenous block, 6 series, 4 lags": Design(recursive(6, lags=4, block_exogenous=[1, 2]), SIX),
    "the same, over-identified": Design(recursive(6, (2, 0), (3, 1), (4, 0), lags=4, block_exogenous=[1, 2]), SIX),
    "exogenous block in levels": Design(recursive(4, lags=4, block_exogenous=[1]), RATES.iloc[:, ::-1]),
    "lags 1, 2 and 8": Design(recursive(6, lags=[1, 2, 8]), SIX),
    "zeros that aren't nested": Design(
        recursive(3, lags=4, restrictions=UNNESTED_ZEROS), US[["infl", "unemp", "tbilrate"]]
    ),
    "known β": Design(recursive(3, lags=3, beta="-1; 0; 1"), LEVELS),
    "tied β, restricted trend": Design(
        recursive(4, lags=2, beta="1; b; -1-b; *", deterministic=["constant", "restricted trend"]), RATES
    ),
    "weak exogeneity": Design(recursive(3, lags=3, alpha="*; 0; *"), LEVELS),
    "α and β, rank 2": Design(recursive(4, lags=3, alpha="* *; * *; * *; 0 0", beta="* 1; 0 -1; 1 0; 0 *"), RATES),
    "VECM with an exogenous block": Design(
        recursive(3, lags=3, rank=1, block_exogenous=[1]), LEVELS.iloc[:, [1, 0, 2]]
    ),
    "long run, joint": Design(Model(**LONG_RUN), GROWTH),
    "long run with zeros, joint": Design(Model(**LONG_RUN, restrictions=UNNESTED_ZEROS[:1]), GROWTH),
}


def study(model: Model, data: pd.DataFrame, samples: int, banded: int, reps: int = REPS) -> dict[str, np.ndarray]:
    """Take a model's fit to the data as the truth, and return the rates of its tests and bands in samples from it.

    Under "reduced form" and "structure" are the usual and the adjusted rate of rejection, if the model has that test.
    Under "delta" and "calibrated" is the coverage of each free cell in the first `banded` samples. If any fits failed,
    "failed" has their number.
    """
    true = svarid.fit(model, np.asarray(data), method="joint")
    responses = true.irf(HORIZON, "none").values
    is_free = free_responses(responses)

    generator = np.random.default_rng(15)
    outcomes = defaultdict(list)
    failed = 0
    for seed in range(samples):
        try:
            result = svarid.fit(model, sample(true, generator), method="joint")
        except svarid.EstimationError:
            failed += 1
            continue
        test = result.reduced_form_test
        if test:
            outcomes["reduced form"].append(rejections(test.pvalue, test.pvalue_adjusted))
        if result.lr_df:
            outcomes["structure"].append(rejections(result.lr_pvalue, result.lr_pvalue_adjusted))
        if seed < banded:
            for bands in BANDS:
                band = result.irf(HORIZON, bands, reps=reps, seed=seed)
                outcomes[bands].append(covers(band, responses)[is_free])

    figures = shares_of_samples(outcomes)
    if failed:
        figures["failed"] = failed
    return figures


def design_row(name: str, samples: int, banded: int) -> list[str]:
    """Study the design of this name, and return its row of the table."""
    figures = study(*DESIGNS[name], samples, banded)
    test_cells = [percentages(figures.get(test, ())) for test in ("reduced form", "structure")]
    band_cells = [mean_and_worst(figures[bands]) for bands in BANDS]
    return [name, *test_cells, *band_cells, str(figures.get("failed", 0))]


def main(samples: int = 400, banded: int = 150) -> None:
    header = ["design", "reduced form: usual, adjusted", "structure: usual, adjusted", *BANDS, "failed"]
    print_table(header, design_row, [(name, samples, banded) for name in DESIGNS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
