"""Seeded random models, and random true parameters for them.

A model here is a pattern of free cells and zeros. The reduced form's Σ has n(n + 1)/2 distinct moments, so a model gets
at most that many parameters, in random places. Whether it is identified is left to chance, or to `identified_models`.

This module has no command. The other benchmarks and the tests import it.
"""

from collections.abc import Iterator

import numpy as np

import svarid

MODEL_KINDS = ("K", "C", "AB", "AB+")
LARGEST_CONDITION = 300  # of a true A times that of B, so that the true Σ is far from singular


def pattern(free: np.ndarray, fixed: np.ndarray | None = None) -> str:
    """Return a pattern such as "* 0; * *", with a star where `free` is true. Other cells are 0, or as in `fixed`."""
    if fixed is None:
        fixed = np.zeros(free.shape, dtype=int)
    rows = []
    for free_row, fixed_row in zip(free, fixed):
        rows.append(" ".join("*" if is_free else str(value) for is_free, value in zip(free_row, fixed_row)))
    return "; ".join(rows)


def scatter(generator: np.random.Generator, allowed: np.ndarray, count: int) -> np.ndarray:
    """Return a mask of `count` cells, chosen at random among those `allowed`, or of them all if there are fewer."""
    shuffled_places = generator.permutation(np.flatnonzero(allowed))
    chosen = np.zeros(allowed.shape, dtype=bool)
    chosen.flat[shuffled_places[: max(count, 0)]] = True
    return chosen


def random_model(generator: np.random.Generator, n: int, kind: str, surplus: int = 0) -> svarid.Model:
    """Return a model of n variables with `surplus` more moments than parameters. It may or may not be identified.

    `kind` is K, C, AB (with a diagonal B) or AB+ (B has free cells off the diagonal too). Half of the K- and C-models
    may have zeros on the diagonal.
    """
    parameter_count = n * (n + 1) // 2 - surplus
    diagonal = np.eye(n, dtype=bool)
    if kind in ("K", "C"):
        if generator.random() < 0.5:
            free = scatter(generator, np.ones((n, n), dtype=bool), parameter_count)
        else:
            free = diagonal | scatter(generator, ~diagonal, parameter_count - n)
        return svarid.Model(**{kind: pattern(free)})

    off_diagonal_in_B = int(generator.integers(1, n)) if kind == "AB+" else 0
    free_in_A = scatter(generator, ~diagonal, parameter_count - n - off_diagonal_in_B)
    free_in_B = diagonal | scatter(generator, ~diagonal, off_diagonal_in_B)
    return svarid.Model(A=pattern(free_in_A, diagonal.astype(int)), B=pattern(free_in_B))


def identified_models(generator: np.random.Generator, sizes: range, count: int) -> Iterator[svarid.Model]:
    """Yield `count` identified models, cycling through the sizes and then the kinds. About half are over-identified."""
    for number in range(count):
        cycle, place = divmod(number, len(sizes))
        yield _identified_model(generator, sizes[place], MODEL_KINDS[cycle % len(MODEL_KINDS)])


def _identified_model(generator: np.random.Generator, n: int, kind: str) -> svarid.Model:
    """Draw random models of this size and kind until one is identified, and return it."""
    while True:
        surplus = int(generator.choice([0, 0, 1, 2])) if n > 2 else 0
        model = random_model(generator, n, kind, surplus)
        if svarid.check(model).identified:
            return model


def true_matrices(generator: np.random.Generator, model: svarid.Model) -> tuple[np.ndarray, np.ndarray]:
    """Return a model's A and B at random parameters of either sign, drawn again while either is nearly singular."""
    while True:
        values = {name: generator.choice([-1, 1]) * generator.uniform(0.3, 1.5) for name in model.parameters}
        A = _evaluated(model.structure.A, values)
        B = _evaluated(model.structure.B, values)
        if np.linalg.cond(A) * np.linalg.cond(B) < LARGEST_CONDITION:
            return A, B


def _evaluated(grid: tuple, values: dict[str, float]) -> np.ndarray:
    """Return the matrix that a grid of a model's cells gives at these values of its parameters."""
    return np.array([[cell.evaluate(values, float) for cell in row] for row in grid])
