"""Random patterns of zeros and signs, read off a true impact matrix: is the verdict right, and does the set hold it?

    python benchmarks/sign_patterns.py [models of each kind] [seed]

Each model is fitted to the true covariance matrix, so the true impact matrix is one of its admissible structures.
The verdict is compared with the null space of a floating-point Jacobian, which shares no code with svarid.
"""

import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

import svarid

KINDS = ("blocks", "scattered", "blocks and scattered", "scattered, with many signs")


@dataclass(frozen=True)
class Case:
    impact: np.ndarray
    is_signed: np.ndarray

    @property
    def pattern(self) -> str:
        cells = np.where(self.is_signed, np.where(self.impact > 0, "+", "-"), np.where(self.impact == 0, "0", "*"))
        return "; ".join(" ".join(row) for row in cells)


def random_case(kind: str, generator: np.random.Generator) -> Case:
    """Three to five variables, in a random order, as are the shocks.

    One or two shocks have up to three signs; or, with many signs, four in five of all the non-zero cells have one.
    """
    while True:
        n = int(generator.integers(3, 6))
        impact = generator.choice([-1, 1], (n, n)) * generator.uniform(0.3, 1.5, (n, n))
        if "blocks" in kind:  # each block is predetermined for the later ones
            block = np.cumsum(generator.random(n) < 0.5)
            impact[block[:, None] < block] = 0
        if "scattered" in kind:
            impact[generator.random((n, n)) < (0.1 if "blocks" in kind else 0.22)] = 0
        if np.linalg.cond(impact) < 30:
            break
    impact = impact[generator.permutation(n)][:, generator.permutation(n)]
    is_signed = np.zeros((n, n), dtype=bool)
    for shock in generator.permutation(n)[: generator.integers(1, 3)]:
        is_signed[generator.permutation(np.flatnonzero(impact[:, shock]))[:3], shock] = True
    if "many signs" in kind:
        is_signed |= (impact != 0) & (generator.random((n, n)) < 0.8)
    return Case(impact, is_signed)


def true_dimensions(impact: np.ndarray) -> list[int]:
    """In how many directions each column can move while the zeros stay, and dP·P′ + P·dP′ = 0."""
    cells = np.argwhere(impact != 0)
    changes = np.zeros((len(cells), *impact.shape))
    changes[range(len(cells)), *cells.T] = 1
    jacobian = (changes @ impact.T + impact @ changes.mT).reshape(len(cells), -1).T
    flat = np.tensordot(null_space(jacobian, 1e-9).T, changes, 1)
    return [int(np.linalg.matrix_rank(flat[..., j], 1e-7)) if len(flat) else 0 for j in range(len(impact))]


def verdict_is_right(case: Case, verdict: svarid.Verdict) -> bool:
    dimensions = true_dimensions(case.impact)
    wanted = {f"e{j + 1}": dimensions[j] for j in np.flatnonzero(case.is_signed.any(axis=0))}
    is_set = verdict.status == "set-identified"
    return verdict.identified and is_set == any(wanted.values()) and verdict.set["dimension"] == wanted


def fitted(case: Case) -> svarid.Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", svarid.SvaridWarning)
        return svarid.fit(svarid.Model(C=case.pattern), covariance=case.impact @ case.impact.T, nobs=1000)


def distance_from_the_set(case: Case, result: svarid.Result) -> float:
    """How far the true impacts of the signed shocks lie outside their bounds, in residual standard deviations."""
    bounds = result.identified_set(0)
    outside = np.maximum(bounds.lower[0] - case.impact, case.impact - bounds.upper[0]).clip(0)
    return float((outside / np.linalg.norm(case.impact, axis=1, keepdims=True))[:, case.is_signed.any(axis=0)].max())


def draws_are_admissible(case: Case, result: svarid.Result) -> bool:
    """Whether every posterior draw has the zeros and the signs, and gives its own covariance matrix."""
    forms, impacts, _ = result.scheme.draws
    has_zeros = np.abs(impacts[:, case.impact == 0]).max(initial=0) < 1e-8
    has_signs = (impacts * case.impact)[:, case.is_signed].min() > 0
    return bool(has_zeros and has_signs and np.allclose(impacts @ impacts.mT, forms.sigma))


def main(count: int = 100, seed: int = 0, kinds: tuple[str, ...] = KINDS) -> None:
    for kind in kinds:
        generator, tally, distances, seconds = np.random.default_rng([seed, KINDS.index(kind)]), Counter(), [], []
        for _ in range(count):
            case = random_case(kind, generator)
            verdict = svarid.check(svarid.Model(C=case.pattern))
            faults = [] if verdict_is_right(case, verdict) else ["wrong verdict"]
            tally[verdict.status] += 1
            if verdict.status == "set-identified":
                tally["with testable zeros"] += bool(verdict.overidentifying)
                started = time.process_time()
                try:
                    result = fitted(case)
                    distances.append(distance_from_the_set(case, result))
                    tally["with no order of the shocks"] += not result.scheme.sets.rotator.orders
                    faults += ["truth outside the set"] * (distances[-1] > 1e-4)
                    faults += ["inadmissible draws"] * (not draws_are_admissible(case, result))
                    faults += ["few distinct draws"] * (result.effective_share < 0.5)
                except svarid.EstimationError:
                    faults.append("no fit")
                seconds.append(time.process_time() - started)
            for fault in faults:
                print(f"  {fault}: {case.pattern}", flush=True)
            tally.update(faults)
        print(f"{kind}: {dict(tally)}")
        print(f"  the truth is at most {max(distances):.1e} outside its set")
        print(f"  a fit and its set take {np.median(seconds):.2f} s, and at most {max(seconds):.1f} s", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
