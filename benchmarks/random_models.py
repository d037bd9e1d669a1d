"""Seeded random models with known parameters, for the benchmarks and the tests."""

from collections.abc import Iterator

import numpy as np

import svarid


def pattern(free: np.ndarray, fixed: np.ndarray | None = None) -> str:
    values = np.zeros(free.shape, dtype=int) if fixed is None else fixed
    return "; ".join(" ".join("*" if f else str(v) for f, v in zip(*rows)) for rows in zip(free, values))


def scatter(generator: np.random.Generator, allowed: np.ndarray, count: int) -> np.ndarray:
    """`count` of the allowed cells, or all of them if there are fewer."""
    chosen = np.zeros(allowed.shape, dtype=bool)
    chosen.flat[generator.permutation(np.flatnonzero(allowed))[: max(count, 0)]] = True
    return chosen


def random_model(generator: np.random.Generator, n: int, kind: str, spare: int = 0) -> svarid.Model:
    """A model with `spare` fewer parameters than moments; it may or may not be identified.

    `kind` is K, C, AB (a diagonal B) or AB+ (B has free cells off the diagonal too). Half of the K- and
    C-models may have zeros on the diagonal.
    """
    count, eye = n * (n + 1) // 2 - spare, np.eye(n, dtype=bool)
    if kind in ("K", "C"):
        anywhere = generator.random() < 0.5
        free = scatter(generator, eye | ~eye, count) if anywhere else eye | scatter(generator, ~eye, count - n)
        return svarid.Model(**{kind: pattern(free)})
    in_B = int(generator.integers(1, n)) if kind == "AB+" else 0
    A, B = scatter(generator, ~eye, count - n - in_B), eye | scatter(generator, ~eye, in_B)
    return svarid.Model(A=pattern(A, eye.astype(int)), B=pattern(B))


def identified_models(generator: np.random.Generator, sizes: range, count: int) -> Iterator[svarid.Model]:
    """`count` identified models, cycling through the sizes and kinds; about half are over-identified."""
    for k in range(count):
        n, kind = sizes[k % len(sizes)], ("K", "C", "AB", "AB+")[k // len(sizes) % 4]
        while True:
            model = random_model(generator, n, kind, int(generator.choice([0, 0, 1, 2])) if n > 2 else 0)
            if svarid.check(model).identified:
                yield model
                break


def true_matrices(generator: np.random.Generator, model: svarid.Model) -> tuple[np.ndarray, np.ndarray]:
    """A and B at random parameters of either sign, not too near a singular matrix."""
    while True:
        values = {name: generator.choice([-1, 1]) * generator.uniform(0.3, 1.5) for name in model.parameters}
        A, B = (
            np.array([[cell.evaluate(values, float) for cell in row] for row in grid])
            for grid in (model.structure.A, model.structure.B)
        )
        if np.linalg.cond(A) * np.linalg.cond(B) < 300:
            return A, B
