"""Random models that mix restrictions on cells, P, P⁻¹, responses and the long run, against an independent route.

python benchmarks/mixed_models.py [models]

The other route has the cells of P as its unknowns, and uses only Newton steps, SLSQP and complex-step differences.
"""

import sys
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize

import svarid

KINDS = ("impact", "inverse", "response", "cumulative", "long_run", "multipliers")
ROWS = 250

Cell = tuple[str, int, int, int]  # kind, variable, shock, horizon


@dataclass
class Case:
    n: int
    form: str
    lags: int
    restrictions: list[tuple[list[tuple[int, Cell]], float]]
    """Each is a sum of weights times cells, and its value."""

    @property
    def model(self) -> svarid.Model:
        def text(kind: str, variable: int, shock: int, horizon: int) -> str:
            place = (shock + 1, variable + 1) if kind in ("inverse", "multipliers") else (variable + 1, shock + 1)
            return f"{kind}[{place[0]},{place[1]}{f',{horizon}' if horizon else ''}]"

        lines = [
            " + ".join(f"{w}*{text(*cell)}" for w, cell in own) + f" = {value}" for own, value in self.restrictions
        ]
        keys = {"C": {"C": "free"}, "K": {"K": "free"}, "AB": {"A": "free", "B": "diagonal"}}[self.form]
        return svarid.Model(**keys, shocks=list("abcde"[: self.n]), restrictions=lines, lags=self.lags)

    def violations(self, slopes: np.ndarray):
        """A function of vec P, for these lag matrices."""
        n, total = self.n, np.eye(self.n) - slopes.sum(axis=0)
        moving = [np.eye(n)]
        for _ in range(5):
            moving.append(sum(slope @ past for slope, past in zip(slopes, moving[::-1])))
        sums, xi = np.cumsum(moving, axis=0), np.linalg.inv(total)

        def values(flat: np.ndarray) -> np.ndarray:
            P = flat.reshape(n, n)
            K = np.linalg.inv(P)

            def cell(kind: str, i: int, j: int, h: int) -> float:
                if kind in ("inverse", "multipliers"):
                    return K[j, i] if kind == "inverse" else K[j] @ total[:, i]
                return (xi if kind == "long_run" else sums[h] if kind == "cumulative" else moving[h])[i] @ P[:, j]

            return np.array([sum(w * cell(*own) for w, own in terms) - value for terms, value in self.restrictions])

        return values

    def is_admissible(self, P: np.ndarray) -> bool:
        K = np.linalg.inv(P)
        return np.linalg.cond(P) < 300 and (self.form != "AB" or np.abs(K.diagonal()).min() > 1e-3 * np.abs(K).max())

    def points(self, slopes: np.ndarray, starts: np.ndarray) -> list[np.ndarray]:
        """The admissible P that least-norm Newton steps reach from the starts."""
        values, found = self.violations(slopes), []
        for start in starts.reshape(len(starts), -1):
            with suppress(np.linalg.LinAlgError):
                for _ in range(40):
                    step = np.linalg.lstsq(differences(values, start), values(start), rcond=1e-9)[0]
                    start = start - step / max(1, np.linalg.norm(step))
                    if np.abs(values(start)).max() < 1e-13:
                        found.append(start.reshape(self.n, -1))
                        break
        return list(filter(self.is_admissible, found))

    def ranks(self, generator: np.random.Generator, starts: int = 30) -> tuple[int, int] | None:
        """The rank and the free parameters, on the family of solutions where those are highest."""
        for _ in range(4):
            slopes, found = stable_slopes(self.n, self.lags, generator), []
            for P in self.points(slopes, generator.standard_normal((starts, self.n, self.n))):
                own = differences(self.violations(slopes), P.ravel())
                own /= np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-6)
                units = np.eye(P.size).reshape(-1, *P.shape)
                both = np.vstack([own, (units @ P.T + P @ units.mT).reshape(P.size, -1).T])
                binding, whole = (np.linalg.matrix_rank(matrix, 1e-9) for matrix in (own, both))
                found.append((int(whole - binding), self.n**2 - int(binding)))
            if found:
                return max(found)
        return None


def differences(function, at: np.ndarray) -> np.ndarray:
    return np.array([function(at + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(at))]).T


def stable_slopes(n: int, lags: int, generator: np.random.Generator) -> np.ndarray:
    slopes = generator.standard_normal((lags, n, n))
    root = np.abs(np.linalg.eigvals(np.vstack([np.hstack(slopes), np.eye(n * lags - n, n * lags)]))).max()
    return slopes * (0.75 / root) ** np.arange(1, lags + 1)[:, None, None]


def random_case(seed: int) -> Case:
    generator = np.random.default_rng([seed, 14])
    n, form = int(generator.integers(2, 6)), str(generator.choice(["C", "K", "AB"]))
    shocks = [shock for count, shock in enumerate(generator.permutation(n)) for _ in range(count)]
    if generator.random() < 0.4:
        shocks[generator.integers(len(shocks))] = generator.integers(n)
    shocks = [*shocks, generator.integers(n)][: max(1, len(shocks) + generator.choice([-1, 0, 0, 1]))]

    def cell(shock: int, kind: str) -> Cell:
        others = [i for i in range(n) if i != shock or (form, kind) != ("AB", "inverse")]
        horizon = generator.integers(1, 5) if kind in ("response", "cumulative") else 0
        return kind, int(generator.choice(others)), int(shock), int(horizon)

    restrictions = []
    for shock in shocks:
        kind, chance = str(generator.choice(KINDS[: 5 if form == "C" else 6])), generator.random()
        terms = [(1, cell(shock, kind))]
        if (
            chance < 0.12
            and (other := cell(shock if chance < 0.08 or kind == "multipliers" else generator.integers(n), kind))
            != terms[0][1]
        ):
            terms.append((2, other))
        own = (terms, 0.3 if chance > 0.95 and kind != "multipliers" else 0)
        restrictions += [own] * (own not in restrictions)
    return Case(n, form, int(generator.integers(1, 4)), restrictions)


def simulated(slopes: np.ndarray, P: np.ndarray, rows: int, generator: np.random.Generator) -> np.ndarray:
    values, stacked = generator.standard_normal((rows + 50, len(P))) @ P.T, np.hstack(slopes)
    for t in range(len(slopes), len(values)):
        values[t] += stacked @ values[t - len(slopes) : t][::-1].ravel()
    return values[50:]


def lowest_loss(case: Case, result: svarid.Result, starts: list[np.ndarray]) -> float:
    """The log-likelihood that the restrictions cost, at the best point that SLSQP reaches."""
    n, root, best = case.n, np.linalg.cholesky(result.sigma), np.inf
    values = case.violations(np.array(np.split(result.reduced_form.slopes, case.lags, axis=1)))

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        K = np.linalg.inv(flat.reshape(n, n))
        M = K @ root
        return ((M**2).sum() - n) / 2 - np.linalg.slogdet(M)[1], (K.T @ (np.eye(n) - M @ M.T)).ravel()

    constraint = {"type": "eq", "fun": values, "jac": lambda flat: differences(values, flat)}
    for start in starts:
        with suppress(np.linalg.LinAlgError, ValueError):
            end = minimize(loss, start.ravel(), jac=True, method="SLSQP", constraints=constraint, tol=1e-12).x
            if np.abs(values(end)).max() < 1e-9 and case.is_admissible(end.reshape(n, n)):
                best = min(best, loss(end)[0])
    return result.nobs * best


def judged(seed: int, rivals: int = 12) -> dict:
    warnings.simplefilter("ignore")
    case, generator, began = random_case(seed), np.random.default_rng(seed), time.perf_counter()
    try:
        verdict = svarid.check(case.model)
    except svarid.ModelError:  # two lines contradict each other
        return {"seed": seed, "agrees": case.ranks(generator) is None, "status": "contradictory"}
    found = {
        "seed": seed,
        "n": case.n,
        "status": verdict.status,
        "proof": verdict.proof,
        "families": len(verdict.families),
    }
    found["seconds"] = time.perf_counter() - began
    found["agrees"] = case.ranks(generator) == (
        None if verdict.rank is None else (verdict.rank, verdict.free_parameters)
    )
    slopes = stable_slopes(case.n, case.lags, generator)
    if verdict and (points := case.points(slopes, generator.standard_normal((8, case.n, case.n)))):
        P = min(points, key=np.linalg.cond)
        try:
            began = time.perf_counter()
            result = svarid.fit(case.model, simulated(slopes, P, ROWS, generator))
            found["fit seconds"] = time.perf_counter() - began
        except svarid.EstimationError:
            return found | {"gap": np.inf}
        turns = np.linalg.qr(generator.standard_normal((rivals, case.n, case.n)))[0]
        starts = [P, *np.linalg.cholesky(result.sigma) @ turns]
        found["gap"] = result.likelihood_gap - lowest_loss(case, result, starts) if result.likelihood_gap > 1e-6 else 0
    return found


def main(count: int = 1000) -> None:
    found = Parallel(-1)(delayed(judged)(seed) for seed in range(count))
    print("| n | models | verdict agrees | in balls | several families | fits | best maximum | check, median | worst |")
    print("| --- " * 9 + "|")
    for n in range(2, 6):
        own = [row for row in found if row.get("n") == n]
        gaps, seconds = [row["gap"] for row in own if "gap" in row], [row["seconds"] for row in own]
        counts = [sum(row["agrees"] for row in own), sum(row["proof"] == "balls" for row in own)]
        counts += [sum(row["families"] > 0 for row in own), len(gaps), sum(gap < 1e-4 for gap in gaps)]
        print(
            "|", " | ".join(map(str, [n, len(own), *counts])), f"| {np.median(seconds):.3f} s | {max(seconds):.1f} s |"
        )
    for row in found:
        if not row["agrees"] or row.get("gap", 0) >= 1e-4:
            print(row)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
