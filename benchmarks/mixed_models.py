"""Are the verdict and the fit right in random models that mix several kinds of restriction?

The models have zeros, ties and fixed values on the impact matrix P, on P⁻¹, on responses, on their sums and on the long
run. Each is checked against an independent route, which has the cells of P as its unknowns, and uses only Newton steps,
SLSQP and complex-step derivatives. That route gives the rank of the identification problem, which the verdict must
match. For an identified model it also searches the likelihood of a simulated sample, and must not beat the fit.

    python benchmarks/mixed_models.py [models]

It prints a table with a row for each number of variables: how many verdicts agree, how many were proved in ball
arithmetic, how many fits reached the best maximum, and the time of a check. Then it lists the models that failed.
"""

import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize

import svarid
from rate_tables import print_header, print_row
from real_designs import add_lagged_terms

KINDS_IN_C_MODELS = ("impact", "inverse", "response", "cumulative", "long_run")
KINDS = (*KINDS_IN_C_MODELS, "multipliers")
FREE_PATTERNS = {"C": {"C": "free"}, "K": {"K": "free"}, "AB": {"A": "free", "B": "diagonal"}}
LAST_HORIZON = 5  # no restriction is on a later response
ROWS = 250
BURN_IN = 50  # rows that are dropped, so that a sample forgets its start
SAME_MAXIMUM = 1e-4  # two log-likelihoods that differ by less belong to one maximum


class Cell(NamedTuple):
    """One number that a restriction can name. Variables and shocks are counted from 0."""

    kind: str
    """One of `KINDS`."""
    variable: int
    shock: int
    horizon: int = 0

    @property
    def text(self) -> str:
        """The cell as a model file writes it, such as "response[1,3,2]"."""
        indices = [self.variable + 1, self.shock + 1]
        if self.kind in ("inverse", "multipliers"):  # these matrices have a row for each shock
            indices.reverse()
        if self.horizon:
            indices.append(self.horizon)
        return f"{self.kind}[{','.join(map(str, indices))}]"


class Restriction(NamedTuple):
    """The equation that a weighted sum of cells has a value."""

    terms: list[tuple[int, Cell]]
    """The weight and the cell of each term."""
    value: float


@dataclass
class Case:
    """A model whose matrices are free but for some restrictions, with the independent route to its solutions."""

    n: int
    form: str
    """The form of the model: "C", "K" or "AB"."""
    lags: int
    restrictions: list[Restriction]
    """Plain tuples may stand for the restrictions and their cells."""

    @property
    def model(self) -> svarid.Model:
        """The case as svarid's model, with the shocks a, b, c and so on."""
        lines = []
        for terms, value in self.restrictions:
            left_side = " + ".join(f"{weight}*{Cell(*cell).text}" for weight, cell in terms)
            lines.append(f"{left_side} = {value}")
        shocks = ["a", "b", "c", "d", "e"][: self.n]
        return svarid.Model(**FREE_PATTERNS[self.form], shocks=shocks, restrictions=lines, lags=self.lags)

    def violations(self, slopes: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return the function that takes the flattened P, and gives each restriction's left side less its value.

        `slopes` (lag, n, n) are the lag matrices. With Φₕ their moving-average matrices and A(1) = I − A₁ − … − Aₚ, the
        responses are ΦₕP, the long-run effects are A(1)⁻¹P and the multipliers are P⁻¹A(1).
        """
        moving_average = moving_average_matrices(slopes)
        cumulated = np.cumsum(moving_average, axis=0)
        lag_polynomial_at_one = np.eye(self.n) - slopes.sum(axis=0)
        long_run = np.linalg.inv(lag_polynomial_at_one)

        def cell_value(cell: Cell, P: np.ndarray, K: np.ndarray) -> float:
            """Return the value of a cell at the impact matrix P, whose inverse is K."""
            kind, variable, shock, horizon = cell
            if kind == "inverse":
                return K[shock, variable]
            if kind == "multipliers":
                return K[shock] @ lag_polynomial_at_one[:, variable]
            if kind == "long_run":
                return long_run[variable] @ P[:, shock]
            if kind == "cumulative":
                return cumulated[horizon][variable] @ P[:, shock]
            return moving_average[horizon][variable] @ P[:, shock]

        def violations_at(flat_impact: np.ndarray) -> np.ndarray:
            P = flat_impact.reshape(self.n, self.n)
            K = np.linalg.inv(P)
            violations = []
            for terms, value in self.restrictions:
                left_side = sum(weight * cell_value(cell, P, K) for weight, cell in terms)
                violations.append(left_side - value)
            return np.array(violations)

        return violations_at

    def is_admissible(self, P: np.ndarray) -> bool:
        """Return whether P is well conditioned and, in an AB-model, P⁻¹ can be scaled to a unit diagonal."""
        K = np.linalg.inv(P)
        can_be_normalised = self.form != "AB" or np.abs(K.diagonal()).min() > 1e-3 * np.abs(K).max()
        return np.linalg.cond(P) < 300 and can_be_normalised

    def points(self, slopes: np.ndarray, starts: np.ndarray) -> list[np.ndarray]:
        """Return the admissible P that meet the restrictions, by Newton's method from `starts` (start, n, n)."""
        violations = self.violations(slopes)
        solutions = []
        for start in starts:
            with suppress(np.linalg.LinAlgError):
                root = newton_root(violations, start.ravel())
                if root is not None:
                    solutions.append(root.reshape(self.n, self.n))
        return [P for P in solutions if self.is_admissible(P)]

    def ranks(self, generator: np.random.Generator, starts: int = 30) -> tuple[int, int] | None:
        """Return the rank and the number of free parameters that the verdict should have, or None with no solution.

        The restrictions may have several families of solutions, and the one with the highest pair counts. Four random
        sets of lag matrices are tried before it is taken that no admissible P exists.
        """
        for _ in range(4):
            slopes = stable_slopes(self.n, self.lags, generator)
            points = self.points(slopes, generator.standard_normal((starts, self.n, self.n)))
            if points:
                return max(self._ranks_at(P, slopes) for P in points)
        return None

    def _ranks_at(self, P: np.ndarray, slopes: np.ndarray) -> tuple[int, int]:
        """Return the rank of Σ = PP′ as a function of the free parameters at P, and the number of those parameters.

        With R the Jacobian of the restrictions and S that of Σ, both in the n² cells of P, there are n² − rank R free
        parameters, and Σ moves in rank [R; S] − rank R directions as they change.
        """
        of_restrictions = jacobian(self.violations(slopes), P.ravel())
        of_restrictions /= np.maximum(np.linalg.norm(of_restrictions, axis=1, keepdims=True), 1e-6)
        unit_changes = np.eye(P.size).reshape(-1, *P.shape)
        of_sigma = (unit_changes @ P.T + P @ unit_changes.mT).reshape(P.size, -1).T
        binding = int(np.linalg.matrix_rank(of_restrictions, 1e-9))
        joint_rank = int(np.linalg.matrix_rank(np.vstack([of_restrictions, of_sigma]), 1e-9))
        return joint_rank - binding, self.n**2 - binding


def moving_average_matrices(slopes: np.ndarray) -> list[np.ndarray]:
    """Return Φ₀ = I and Φₕ = A₁Φₕ₋₁ + … + AₚΦₕ₋ₚ up to the last horizon, for the lag matrices `slopes` (lag, n, n)."""
    matrices = [np.eye(slopes.shape[1])]
    for _ in range(LAST_HORIZON):
        matrices.append(sum(slope @ earlier for slope, earlier in zip(slopes, reversed(matrices))))
    return matrices


def jacobian(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """Return the Jacobian (output, input) of an analytic function by the complex step: f′(x) ≈ Im f(x + iε) / ε."""
    columns = [function(point + 1e-30j * direction).imag * 1e30 for direction in np.eye(len(point))]
    return np.array(columns).T


def newton_root(function: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray | None:
    """Return a zero of the function, by least-norm Newton steps no longer than 1, or None if 40 steps reach none."""
    point = start
    for _ in range(40):
        step = np.linalg.lstsq(jacobian(function, point), function(point), rcond=1e-9)[0]
        point = point - step / max(1, np.linalg.norm(step))
        if np.abs(function(point)).max() < 1e-13:
            return point
    return None


def stable_slopes(n: int, lags: int, generator: np.random.Generator) -> np.ndarray:
    """Return random lag matrices (lag, n, n) whose largest root is 0.75.

    Scaling each Aⱼ by cʲ scales all the roots by c.
    """
    slopes = generator.standard_normal((lags, n, n))
    companion = np.vstack([np.hstack(slopes), np.eye(n * lags - n, n * lags)])
    largest_root = np.abs(np.linalg.eigvals(companion)).max()
    return slopes * (0.75 / largest_root) ** np.arange(1, lags + 1)[:, None, None]


def random_case(seed: int) -> Case:
    """Return a random model of two to five variables, with about as many restrictions as identification needs."""
    generator = np.random.default_rng([seed, 14])
    n = int(generator.integers(2, 6))
    form = str(generator.choice(["C", "K", "AB"]))
    restrictions = []
    for shock in restricted_shocks(n, generator):
        restriction = random_restriction(n, form, shock, generator)
        if restriction not in restrictions:
            restrictions.append(restriction)
    lags = int(generator.integers(1, 4))
    return Case(n, form, lags, restrictions)


def restricted_shocks(n: int, generator: np.random.Generator) -> list[int]:
    """Return the shock of each restriction of a random model.

    The shocks start with 0, 1, … n − 1 restrictions in a random order, as in a just-identified model. Then one
    restriction may move to a random shock, and one may be dropped or added.
    """
    shocks = []
    for count, shock in enumerate(generator.permutation(n)):
        shocks += [shock] * count
    if generator.random() < 0.4:
        new_shock = generator.integers(n)
        shocks[generator.integers(len(shocks))] = new_shock
    further_shock = generator.integers(n)
    total = max(1, len(shocks) + generator.choice([-1, 0, 0, 1]))
    return [*shocks, further_shock][:total]


def random_restriction(n: int, form: str, shock: int, generator: np.random.Generator) -> Restriction:
    """Return a random restriction on one shock.

    Most are zeros. About 8% tie two cells of the shock, 4% tie a cell to one of any shock, and 5% fix a cell at 0.3.
    Multipliers are only set to zero or tied within one shock.
    """
    kind = str(generator.choice(KINDS_IN_C_MODELS if form == "C" else KINDS))
    chance = generator.random()
    cell = random_cell(n, form, kind, shock, generator)
    terms = [(1, cell)]
    if chance < 0.12:
        is_within_shock = chance < 0.08 or kind == "multipliers"
        tied_shock = shock if is_within_shock else generator.integers(n)
        tied_cell = random_cell(n, form, kind, tied_shock, generator)
        if tied_cell != cell:
            terms.append((2, tied_cell))
    is_fixed_value = chance > 0.95 and kind != "multipliers"
    return Restriction(terms, 0.3 if is_fixed_value else 0)


def random_cell(n: int, form: str, kind: str, shock: int, generator: np.random.Generator) -> Cell:
    """Return a cell of this kind and shock, with a random variable and, if the kind has one, a random horizon."""
    variables = list(range(n))
    if form == "AB" and kind == "inverse":  # A has a unit diagonal, so that of P⁻¹ can't be zero
        variables.remove(shock)
    horizon = generator.integers(1, 5) if kind in ("response", "cumulative") else 0
    variable = generator.choice(variables)
    return Cell(kind, int(variable), int(shock), int(horizon))


def simulated(slopes: np.ndarray, P: np.ndarray, rows: int, generator: np.random.Generator) -> np.ndarray:
    """Return a Gaussian sample (row, variable) of the VAR with these lag matrices (lag, n, n) and impact matrix."""
    values = generator.standard_normal((rows + BURN_IN, len(P))) @ P.T
    add_lagged_terms(values, np.hstack(slopes))
    return values[BURN_IN:]


def lowest_loss(case: Case, result: svarid.Result, starts: list[np.ndarray]) -> float:
    """Return the log-likelihood that the restrictions cost, at the best P that SLSQP reaches from the starts.

    The reduced form is that of `result`. With LL′ = Σ and M = P⁻¹L, the cost is T·[(tr MM′ − n)/2 − log|det M|]. It is
    infinite if no start leads to an admissible P.
    """
    n = case.n
    sigma_root = np.linalg.cholesky(result.sigma)
    slopes = np.array(np.split(result.reduced_form.slopes, case.lags, axis=1))
    violations = case.violations(slopes)

    def loss_and_gradient(flat_impact: np.ndarray) -> tuple[float, np.ndarray]:
        K = np.linalg.inv(flat_impact.reshape(n, n))
        M = K @ sigma_root
        loss = ((M**2).sum() - n) / 2 - np.linalg.slogdet(M).logabsdet
        gradient = K.T @ (np.eye(n) - M @ M.T)
        return loss, gradient.ravel()

    constraint = {"type": "eq", "fun": violations, "jac": lambda flat_impact: jacobian(violations, flat_impact)}
    lowest = np.inf
    for start in starts:
        with suppress(np.linalg.LinAlgError, ValueError):
            run = minimize(
                loss_and_gradient, start.ravel(), jac=True, method="SLSQP", constraints=constraint, tol=1e-12
            )
            if np.abs(violations(run.x)).max() < 1e-9 and case.is_admissible(run.x.reshape(n, n)):
                loss, _ = loss_and_gradient(run.x)
                lowest = min(lowest, loss)
    return result.nobs * lowest


def judged(seed: int, rivals: int = 12) -> dict:
    """Compare svarid with the independent route on the random model of this seed, and return what was seen.

    "agrees" says whether the verdict has the right ranks, and "seconds" is the time of the check. An identified model
    also has the entries of `judged_fit`, with `rivals` random starts.
    """
    warnings.simplefilter("ignore")
    case = random_case(seed)
    generator = np.random.default_rng(seed)
    started = time.perf_counter()
    try:
        verdict = svarid.check(case.model)
    except svarid.ModelError:  # two lines contradict each other
        return {"seed": seed, "agrees": case.ranks(generator) is None, "status": "contradictory"}
    judgement = {
        "seed": seed,
        "n": case.n,
        "status": verdict.status,
        "proof": verdict.proof,
        "families": len(verdict.families),
    }
    judgement["seconds"] = time.perf_counter() - started
    verdict_ranks = None if verdict.rank is None else (verdict.rank, verdict.free_parameters)
    judgement["agrees"] = case.ranks(generator) == verdict_ranks
    if verdict:
        judgement |= judged_fit(case, generator, rivals)
    return judgement


def judged_fit(case: Case, generator: np.random.Generator, rivals: int) -> dict:
    """Fit a sample that meets the restrictions of a case, and return how the fit compares with SLSQP.

    "gap" is how far the fit's log-likelihood lies below the best that SLSQP reaches from the true P and from `rivals`
    random rotations. It is infinite if the fit fails. The result is empty if no true P was found to simulate from.
    """
    slopes = stable_slopes(case.n, case.lags, generator)
    points = case.points(slopes, generator.standard_normal((8, case.n, case.n)))
    if not points:
        return {}
    true_impact = min(points, key=np.linalg.cond)
    started = time.perf_counter()
    try:
        result = svarid.fit(case.model, simulated(slopes, true_impact, ROWS, generator))
    except svarid.EstimationError:
        return {"gap": np.inf}
    seconds = time.perf_counter() - started

    rotations = np.linalg.qr(generator.standard_normal((rivals, case.n, case.n))).Q
    starts = [true_impact, *(np.linalg.cholesky(result.sigma) @ rotations)]
    shortfall = 0
    if result.likelihood_gap > 1e-6:  # otherwise the fit gives Σ exactly, and nothing can beat it
        shortfall = result.likelihood_gap - lowest_loss(case, result, starts)
    return {"fit seconds": seconds, "gap": shortfall}


def size_row(n: int, judgements: list[dict]) -> list[str]:
    """Return the row of the table that sums up the judgements of the models with n variables."""
    of_size = [judgement for judgement in judgements if judgement.get("n") == n]
    agreeing = sum(judgement["agrees"] for judgement in of_size)
    proved_in_balls = sum(judgement["proof"] == "balls" for judgement in of_size)
    with_families = sum(judgement["families"] > 0 for judgement in of_size)
    shortfalls = [judgement["gap"] for judgement in of_size if "gap" in judgement]
    at_best_maximum = sum(shortfall < SAME_MAXIMUM for shortfall in shortfalls)
    seconds = [judgement["seconds"] for judgement in of_size]
    counts = [n, len(of_size), agreeing, proved_in_balls, with_families, len(shortfalls), at_best_maximum]
    return [*map(str, counts), f"{np.median(seconds):.3f} s", f"{max(seconds):.1f} s"]


def main(count: int = 1000) -> None:
    judgements = Parallel(-1)(delayed(judged)(seed) for seed in range(count))
    verdict_columns = ["verdict agrees", "in balls", "several families"]
    print_header(["n", "models", *verdict_columns, "fits", "best maximum", "check, median", "worst"])
    for n in range(2, 6):
        print_row(size_row(n, judgements))
    for judgement in judgements:
        if not judgement["agrees"] or judgement.get("gap", 0) >= SAME_MAXIMUM:
            print(judgement)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
