"""Are standard errors and tests right where restrictions use the lags? python benchmarks/inference.py [samples]

Each design is simulated at T = 800. The reported standard errors are compared with the true spread of
the estimates, and the tests of the true restrictions are counted at the 5% level.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
from mixed_models import Case

import svarid


@dataclass(frozen=True)
class Design:
    model: svarid.Model
    slopes: np.ndarray
    impact: np.ndarray

    def sample(self, rows: int, generator: np.random.Generator) -> np.ndarray:
        values = generator.standard_normal((rows + 100, len(self.impact))) @ self.impact.T
        for t in range(1, len(values)):
            values[t] += self.slopes @ values[t - 1]
        return values[100:]


def stationary(model: svarid.Model, impact: list[list[float]], long_run: list[list[float]]) -> Design:
    return Design(model.replace(lags=1), np.eye(len(impact)) - impact @ np.linalg.inv(long_run), np.array(impact))


def cointegrated(model: svarid.Model) -> Design:
    """The last shock is transitory, because its impact is proportional to α."""
    impact = np.array([[1, 0, -0.4], [0.4, 1, 0.3], [0.3, 0, 1]])
    slopes = np.eye(3) + np.outer(0.3 * impact[:, 2], [1, -0.5, -1])
    return Design(model.replace(lags=1, rank=1, deterministic=["restricted constant"]), slopes, impact)


def mixed(form: str, cells: list[tuple[str, int, int, int]], **keys: object) -> Design:
    """Zeros in three variables, each as (kind, variable, shock, horizon). The fit has two lags."""
    slopes, case = np.array([[0.6, 0.3, -0.2], [-0.3, 0.5, 0.3], [0.3, -0.2, 0.6]]), Case(3, form, 2, [])
    case.restrictions = [([(1, cell)], 0) for cell in cells]
    found = case.points(slopes[None], np.random.default_rng(0).standard_normal((10, 3, 3)))
    impact = min((own / np.linalg.norm(own, axis=0) for own in found), key=np.linalg.cond)
    return Design(case.model.replace(**keys), slopes, impact)


IMPACT, LONG_RUN = [[1, 0], [0.5, 1]], [[2, 1], [0, 2.5]]
DESIGNS = {
    "long run, just-identified": stationary(svarid.Model(B="* *; * *", long_run="* *; 0 *"), IMPACT, LONG_RUN),
    "long run, over-identified": stationary(svarid.Model(B="* 0; * *", long_run="* *; 0 *"), IMPACT, LONG_RUN),
    "AB-model, over-identified": stationary(
        svarid.Model(A="1 0; * 1", B="* 0; 0 *", long_run="* *; 0 *"), IMPACT, LONG_RUN
    ),
    "VECM, over-identified": cointegrated(svarid.Model(B="* 0 *; * * *; * 0 *", long_run="* * 0; * * 0; * * 0")),
    "impact, inverse and long run": mixed("C", [("impact", 0, 2, 0), ("long_run", 1, 2, 0), ("inverse", 0, 1, 0)]),
    "responses, over-identified": mixed(
        "AB", [("response", 0, 2, 1), ("cumulative", 1, 2, 3), ("impact", 0, 1, 0), ("inverse", 2, 1, 0)]
    ),
    "one target, over-identified": mixed(
        "K", [("response", 0, 2, 1), ("impact", 1, 2, 0), ("inverse", 0, 2, 0)], targets=["c"]
    ),
}


def study(design: Design, samples: int, rows: int = 800) -> dict[str, float]:
    generator, estimates, errors, pvalues = np.random.default_rng(0), [], [], []
    for _ in range(samples):
        result = svarid.fit(design.model, design.sample(rows, generator))
        irf, fevd = result.irf(4), result.fevd(4)
        estimates.append(np.concatenate([result.A.ravel(), result.B.ravel(), irf.values.ravel(), fevd.values.ravel()]))
        errors.append(np.concatenate([result.A_se.ravel(), result.B_se.ravel(), irf.se.ravel(), fevd.se.ravel()]))
        pvalues.append([result.joint_lr_pvalue, result.lr_pvalue])
    spread, mean = np.std(estimates, axis=0), np.mean(estimates, axis=0)
    regular = spread > 1e-9
    # A share near 0 or 1 has a vanishing derivative, and the delta method doesn't apply to it.
    regular[-fevd.values.size :] &= np.abs(mean[-fevd.values.size :] - 0.5) < 0.45
    ratios = np.mean(errors, axis=0)[regular] / spread[regular]
    found = {"lowest ratio": ratios.min(), "highest ratio": ratios.max()}
    if result.lr_df:
        found |= dict(zip(("joint test", "two-stage test"), (np.array(pvalues, dtype=float) < 0.05).mean(axis=0)))
        found["joint failures"] = sum(pair[0] is None for pair in pvalues)
    return found


def main(samples: int = 1000) -> None:
    warnings.simplefilter("ignore")
    for name, design in DESIGNS.items():
        print(
            f"{name}: " + ", ".join(f"{key} {value:.3g}" for key, value in study(design, samples).items()), flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
