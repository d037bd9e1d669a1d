"""Is the verdict right for random patterns of zeros and signs, and does the identified set hold the truth?

Each pattern is read off a random impact matrix P, and fitted to the true covariance matrix PP′, so P is one of its
admissible structures. The verdict is compared with the null space of a floating-point Jacobian, which shares no code
with svarid. In a set-identified model, P must lie within the bounds, and every posterior draw must fit the pattern.

    python benchmarks/sign_patterns.py [models of each kind] [seed]

It prints each pattern that shows a fault. For each kind of pattern it prints the counts of the verdicts and the faults,
the truth's greatest distance from its set, and the time of a fit with its set.
"""

import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import null_space

import svarid

KINDS = ("blocks", "scattered", "blocks and scattered", "scattered, with many signs")


@dataclass(frozen=True)
class Case:
    """A true impact matrix, and the cells whose signs the model is told. It is told all the zeros."""

    impact: np.ndarray
    """(variable, shock)."""
    is_signed: np.ndarray
    """(variable, shock)."""

    @property
    def pattern(self) -> str:
        """The model's pattern for C, such as "+ 0; - *"."""
        signs = np.where(self.impact > 0, "+", "-")
        zeros_and_stars = np.where(self.impact == 0, "0", "*")
        cells = np.where(self.is_signed, signs, zeros_and_stars)
        return "; ".join(" ".join(row) for row in cells)

    @property
    def signed_shocks(self) -> np.ndarray:
        """The numbers, from 0, of the shocks that have a sign."""
        return np.flatnonzero(self.is_signed.any(axis=0))


def random_impact(kind: str, generator: np.random.Generator) -> np.ndarray:
    """Return a well-conditioned impact matrix of three to five variables, with zeros in blocks, scattered, or both."""
    has_blocks = "blocks" in kind
    share_of_scattered_zeros = 0.1 if has_blocks else 0.22
    while True:
        n = int(generator.integers(3, 6))
        impact = generator.choice([-1, 1], (n, n)) * generator.uniform(0.3, 1.5, (n, n))
        if has_blocks:  # each block is predetermined for the later ones
            block_numbers = np.cumsum(generator.random(n) < 0.5)
            impact[block_numbers[:, None] < block_numbers] = 0
        if "scattered" in kind:
            impact[generator.random((n, n)) < share_of_scattered_zeros] = 0
        if np.linalg.cond(impact) < 30:
            return impact


def random_case(kind: str, generator: np.random.Generator) -> Case:
    """Return a case of one of the `KINDS`, with its variables and its shocks in random orders.

    One or two shocks have up to three signs. With many signs, four in five of all the non-zero cells have one too.
    """
    impact = random_impact(kind, generator)
    n = len(impact)
    variable_order = generator.permutation(n)
    shock_order = generator.permutation(n)
    impact = impact[variable_order][:, shock_order]

    is_signed = np.zeros((n, n), dtype=bool)
    signed_shocks = generator.permutation(n)[: generator.integers(1, 3)]
    for shock in signed_shocks:
        moved_variables = generator.permutation(np.flatnonzero(impact[:, shock]))
        is_signed[moved_variables[:3], shock] = True
    if "many signs" in kind:
        is_signed |= (impact != 0) & (generator.random((n, n)) < 0.8)
    return Case(impact, is_signed)


def true_dimensions(impact: np.ndarray) -> list[int]:
    """Return, for each shock, in how many directions its column of P can move while Σ = PP′ and the zeros stay.

    A change dP of the non-zero cells leaves Σ alone if dP·P′ + P·dP′ = 0.
    """
    rows, columns = np.nonzero(impact)
    unit_changes = np.zeros((len(rows), *impact.shape))
    unit_changes[range(len(rows)), rows, columns] = 1
    sigma_changes = unit_changes @ impact.T + impact @ unit_changes.mT
    jacobian = sigma_changes.reshape(len(rows), -1).T
    invisible_changes = np.tensordot(null_space(jacobian, 1e-9).T, unit_changes, 1)  # (direction, variable, shock)
    if not len(invisible_changes):
        return [0] * len(impact)
    return [int(np.linalg.matrix_rank(invisible_changes[..., shock], 1e-7)) for shock in range(len(impact))]


def verdict_is_right(case: Case, verdict: svarid.Verdict) -> bool:
    """Return whether a verdict has the true dimension of each signed shock's set, and the matching status."""
    dimensions = true_dimensions(case.impact)
    expected = {f"e{shock + 1}": dimensions[shock] for shock in case.signed_shocks}
    has_right_status = (verdict.status == "set-identified") == any(expected.values())
    return verdict.identified and has_right_status and verdict.set["dimension"] == expected


def fitted(case: Case) -> svarid.Result:
    """Return the fit of a case's pattern to its true covariance matrix."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", svarid.SvaridWarning)
        return svarid.fit(svarid.Model(C=case.pattern), covariance=case.impact @ case.impact.T, nobs=1000)


def distance_from_the_set(case: Case, result: svarid.Result) -> float:
    """Return how far the signed shocks' true impacts lie outside their bounds, in residual standard deviations."""
    bounds = result.identified_set(0)
    outside = np.maximum(bounds.lower[0] - case.impact, case.impact - bounds.upper[0]).clip(0)
    residual_deviations = np.linalg.norm(case.impact, axis=1, keepdims=True)
    return float((outside / residual_deviations)[:, case.signed_shocks].max())


def draws_are_admissible(case: Case, result: svarid.Result) -> bool:
    """Return whether every posterior draw has the zeros and the signs, and gives the Σ of its own reduced form."""
    draws = result.scheme.draws
    impacts = draws.impact
    has_zeros = np.abs(impacts[:, case.impact == 0]).max(initial=0) < 1e-8
    has_signs = (impacts * case.impact)[:, case.is_signed].min() > 0
    return bool(has_zeros and has_signs and np.allclose(impacts @ impacts.mT, draws.forms.sigma))


@dataclass
class Tally:
    """What has been seen in the cases of one kind."""

    counts: Counter[str] = field(default_factory=Counter)
    """Of the verdicts, of some features of the set-identified models, and of the faults."""
    distances: list[float] = field(default_factory=list)
    """Of the truth from its set, in each set-identified model."""
    seconds: list[float] = field(default_factory=list)
    """The CPU time of each set-identified model's fit, with its set and its draws."""


def faults_of_fit(case: Case, tally: Tally) -> list[str]:
    """Fit a set-identified case, note what is seen in the tally, and return the faults of its set and its draws."""
    faults = []
    started = time.process_time()
    try:
        result = fitted(case)
        distance = distance_from_the_set(case, result)
        tally.distances.append(distance)
        tally.counts["with no order of the shocks"] += int(not result.scheme.sets.rotator.orders)
        if distance > 1e-4:
            faults.append("truth outside the set")
        if not draws_are_admissible(case, result):
            faults.append("inadmissible draws")
        if result.effective_share < 0.5:
            faults.append("few distinct draws")
    except svarid.EstimationError:
        faults.append("no fit")
    tally.seconds.append(time.process_time() - started)
    return faults


def study(kind: str, count: int, seed: int) -> Tally:
    """Check `count` random cases of one kind, print each fault as it is met, and return the tally."""
    generator = np.random.default_rng([seed, KINDS.index(kind)])
    tally = Tally()
    for _ in range(count):
        case = random_case(kind, generator)
        verdict = svarid.check(svarid.Model(C=case.pattern))
        faults = [] if verdict_is_right(case, verdict) else ["wrong verdict"]
        tally.counts[verdict.status] += 1
        if verdict.status == "set-identified":
            tally.counts["with testable zeros"] += 1 if verdict.overidentifying else 0
            faults += faults_of_fit(case, tally)
        for fault in faults:
            print(f"  {fault}: {case.pattern}", flush=True)
        tally.counts.update(faults)
    return tally


def main(count: int = 100, seed: int = 0, kinds: tuple[str, ...] = KINDS) -> None:
    for kind in kinds:
        tally = study(kind, count, seed)
        times = f"{np.median(tally.seconds):.2f} s, and at most {max(tally.seconds):.1f} s"
        print(f"{kind}: {dict(tally.counts)}")
        print(f"  the truth is at most {max(tally.distances):.1e} outside its set")
        print(f"  a fit and its set take {times}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
