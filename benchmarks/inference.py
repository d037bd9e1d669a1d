"""Are standard errors and tests right where the restrictions involve the lag coefficients?

A restriction on the long run or on a later response depends on the estimated lags, so its error must allow for theirs.
Each design here is a VAR(1) that meets such restrictions exactly, and is simulated at T = 800. The reported standard
errors of A, B, the responses and the variance shares are compared with the standard deviations of their estimates.

    python benchmarks/inference.py [samples]

It prints a line for each design, with the lowest and the highest ratio of a mean standard error to that standard
deviation. An over-identified design also has the rates at which the joint and the two-stage test reject at 5%, and the
number of samples in which the joint test failed.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np

import svarid
from mixed_models import Case, Cell
from rate_tables import ROUNDING, TEST_LEVEL
from svarid import Model

BURN_IN = 100  # rows that are dropped, so that a sample forgets its start
HORIZON = 4


@dataclass(frozen=True)
class Design:
    """A model, and the process y(t) = slopes·y(t−1) + impact·e(t) that meets its restrictions."""

    model: Model
    slopes: np.ndarray
    """(n, n): the one lag matrix."""
    impact: np.ndarray
    """(variable, shock): the impact matrix P."""

    def sample(self, rows: int, generator: np.random.Generator) -> np.ndarray:
        """Return a sample (row, variable) of the process, with standard normal shocks."""
        shocks = generator.standard_normal((rows + BURN_IN, len(self.impact)))
        values = shocks @ self.impact.T
        for t in range(1, len(values)):
            values[t] += self.slopes @ values[t - 1]
        return values[BURN_IN:]


def stationary(model: Model) -> Design:
    """Return a design in two variables, with a zero in the impact matrix P and another in the long-run matrix L.

    Since L = (I − A₁)⁻¹P, the lag matrix is A₁ = I − PL⁻¹.
    """
    impact = np.array([[1, 0], [0.5, 1]])
    long_run = np.array([[2, 1], [0, 2.5]])
    slopes = np.eye(2) - impact @ np.linalg.inv(long_run)
    return Design(model.replace(lags=1), slopes, impact)


def cointegrated(model: Model) -> Design:
    """Return a design in three variables with one cointegrating relation, so that the lag matrix is I + αβ′.

    The last shock is transitory, because its impact is proportional to α.
    """
    impact = np.array([[1, 0, -0.4], [0.4, 1, 0.3], [0.3, 0, 1]])
    alpha = 0.3 * impact[:, 2]
    beta = [1, -0.5, -1]
    slopes = np.eye(3) + np.outer(alpha, beta)
    return Design(model.replace(lags=1, rank=1, deterministic=["restricted constant"]), slopes, impact)


def mixed(form: str, zeros: list[Cell], **settings: object) -> Design:
    """Return a design in three variables whose C-, K- or AB-model has these zeros. It is fitted with two lags.

    Its impact matrix is the best conditioned of those with the zeros that ten random starts lead to.
    """
    slopes = np.array([[0.6, 0.3, -0.2], [-0.3, 0.5, 0.3], [0.3, -0.2, 0.6]])
    restrictions = [([(1, cell)], 0) for cell in zeros]
    case = Case(n=3, form=form, lags=2, restrictions=restrictions)
    starts = np.random.default_rng(0).standard_normal((10, 3, 3))
    with_unit_columns = [P / np.linalg.norm(P, axis=0) for P in case.points(slopes[None], starts)]
    impact = min(with_unit_columns, key=np.linalg.cond)
    return Design(case.model.replace(**settings), slopes, impact)


DESIGNS = {
    "long run, just-identified": stationary(Model(B="* *; * *", long_run="* *; 0 *")),
    "long run, over-identified": stationary(Model(B="* 0; * *", long_run="* *; 0 *")),
    "AB-model, over-identified": stationary(Model(A="1 0; * 1", B="* 0; 0 *", long_run="* *; 0 *")),
    "VECM, over-identified": cointegrated(Model(B="* 0 *; * * *; * 0 *", long_run="* * 0; * * 0; * * 0")),
    "impact, inverse and long run": mixed("C", [Cell("impact", 0, 2), Cell("long_run", 1, 2), Cell("inverse", 0, 1)]),
    "responses, over-identified": mixed(
        "AB",
        [
            Cell("response", 0, 2, horizon=1),
            Cell("cumulative", 1, 2, horizon=3),
            Cell("impact", 0, 1),
            Cell("inverse", 2, 1),
        ],
    ),
    "one target, over-identified": mixed(
        "K", [Cell("response", 0, 2, horizon=1), Cell("impact", 1, 2), Cell("inverse", 0, 2)], targets=["c"]
    ),
}


def study(design: Design, samples: int, rows: int = 800) -> dict[str, float]:
    """Fit samples of a design, and return the figures of its line: the ratios of the errors, and any tests' rates."""
    generator = np.random.default_rng(0)
    estimates = []
    errors = []
    joint_pvalues = []
    two_stage_pvalues = []
    for _ in range(samples):
        result = svarid.fit(design.model, design.sample(rows, generator))
        irf = result.irf(HORIZON)
        fevd = result.fevd(HORIZON)
        estimates.append(np.concatenate([result.A, result.B, irf.values, fevd.values], axis=None))
        errors.append(np.concatenate([result.A_se, result.B_se, irf.se, fevd.se], axis=None))
        joint_pvalues.append(result.joint_lr_pvalue)
        two_stage_pvalues.append(result.lr_pvalue)

    ratios = error_ratios(np.array(estimates), np.array(errors), share_count=fevd.values.size)
    figures = {"lowest ratio": ratios.min(), "highest ratio": ratios.max()}
    if result.lr_df:
        figures["joint test"] = rejection_rate(joint_pvalues)
        figures["two-stage test"] = rejection_rate(two_stage_pvalues)
        figures["joint failures"] = joint_pvalues.count(None)
    return figures


def error_ratios(estimates: np.ndarray, errors: np.ndarray, share_count: int) -> np.ndarray:
    """Return each quantity's mean standard error over the standard deviation of its estimates, which should be 1.

    Both arrays are (sample, quantity), and the last `share_count` quantities are variance shares. Quantities that the
    model fixes are left out. So are shares within 0.05 of 0 or 1, whose derivatives vanish, so that the delta method
    doesn't apply to them.
    """
    deviations = estimates.std(axis=0)
    mean_shares = estimates.mean(axis=0)[-share_count:]
    is_regular = deviations > ROUNDING
    is_regular[-share_count:] &= np.abs(mean_shares - 0.5) < 0.45
    return errors.mean(axis=0)[is_regular] / deviations[is_regular]


def rejection_rate(pvalues: list[float | None]) -> float:
    """Return the share of the samples in which a test rejects at 5%. A test that failed, with None, doesn't reject."""
    return (np.array(pvalues, dtype=float) < TEST_LEVEL).mean()


def main(samples: int = 1000) -> None:
    warnings.simplefilter("ignore")
    for name, design in DESIGNS.items():
        figures = [f"{label} {value:.3g}" for label, value in study(design, samples).items()]
        print(f"{name}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
