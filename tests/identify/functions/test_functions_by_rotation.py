"""The exact verdict on functions, against brute force: rotate a structure in floats, and see whether the value moves.

Each random model has three or four variables and some zeros. A structure P that meets them is found numerically, and
then a nearby P·Q that meets them too. Both have the same moments, so an identified function has the same value at both.
"""

import numpy as np
import pytest
from scipy.linalg import expm, null_space

import svarid

KINDS = ("impact", "inverse", "equations", "long_run", "response", "instrument", "regimes", "vecm")
LAST_HORIZON = 5


def reduced_form(generator, n, is_vecm):
    """The responses Φ_h and the long-run multiplier of a random VAR with two lags, or of a VECM of rank 1."""
    gamma = 0.3 * generator.normal(size=(n, n))
    if is_vecm:
        alpha, beta = 0.5 * generator.normal(size=(2, n, 1))
        alpha_perp, beta_perp = null_space(alpha.T), null_space(beta.T)
        long_run = beta_perp @ np.linalg.solve(alpha_perp.T @ (np.eye(n) - gamma) @ beta_perp, alpha_perp.T)
        first_lag = np.eye(n) + alpha @ beta.T + gamma
    else:
        first_lag = 0.3 * generator.normal(size=(n, n))
        long_run = np.linalg.inv(np.eye(n) - first_lag + gamma)
    phi = [np.eye(n), first_lag]
    while len(phi) <= LAST_HORIZON:
        phi.append(first_lag @ phi[-1] - gamma @ phi[-2])
    return np.array(phi), long_run


def matrices(impact, phi, long_run):
    """Each matrix that a function may name, with any horizon as its last index."""
    responses = np.moveaxis(phi @ impact, 0, -1)
    variances = np.cumsum(responses**2, axis=-1)
    shares = variances / variances.sum(axis=1, keepdims=True)
    inverse = np.linalg.inv(impact)
    return {
        "impact": impact,
        "inverse": inverse,
        "A": inverse / np.diag(inverse)[:, None],
        "long_run": long_run @ impact,
        "response": responses,
        "cumulative": responses.cumsum(axis=-1),
        "share": np.roll(shares, 1, axis=-1),  # counted in steps ahead, from 1
    }


def random_model(generator, kind, n):
    """The keys of a model of this kind, its zeros as (matrix, index), and the shocks that its further moments fix."""
    zeros = []
    for shock in range(n):
        count = generator.integers(0, n - shock)
        for variable in generator.choice([k for k in range(n) if k != shock], count, replace=False):
            matrix = "impact" if generator.random() < 0.4 or kind in ("instrument", "regimes") else kind
            if kind == "equations" or matrix == "inverse":
                zeros.append(("inverse", (shock, variable)))
            elif matrix == "response":
                zeros.append(("response", (variable, shock, 2)))
            else:
                zeros.append(("long_run" if matrix == "vecm" else matrix, (variable, shock)))
    keys = {"variables": [f"v{k}" for k in range(n)], "lags": 2}
    fixed_shocks = []
    if kind == "instrument":
        fixed_shocks = [n - 1]
        keys["instruments"] = {"surprise": n}
    if kind == "regimes":
        fixed_shocks = [n - 1]
        keys["regimes"] = {"count": 2, "constant": list(range(1, n))}
    if kind == "vecm":
        keys["rank"] = 1
    if kind == "equations":
        keys["A"] = [["1" if i == j else "*" for j in range(n)] for i in range(n)]
        keys["B"] = "diagonal"
    written_as = {"inverse": "A"} if kind == "equations" else {}
    keys["restrictions"] = [f"{cell_text(written_as.get(matrix, matrix), index)} = 0" for matrix, index in zeros]
    return keys, zeros, fixed_shocks


def cell_text(matrix, index):
    """A cell as a user writes it, with its row and its column counted from 1."""
    return f"{matrix}[{', '.join(map(str, [index[0] + 1, index[1] + 1, *index[2:]]))}]"


def two_structures(generator, zeros, fixed_shocks, phi, long_run):
    """The matrices of a structure that meets the zeros, and of a rotation of it that does; None if none is found."""
    n = len(long_run)

    def misses(impact):
        values = matrices(impact, phi, long_run)
        return [0.0, *(values[matrix][index] for matrix, index in zeros)]

    def rotated(angles):
        turn = np.triu(angles.reshape(n, n), 1)
        turn[fixed_shocks] = turn[:, fixed_shocks] = 0
        return impact @ expm(turn - turn.T)

    def solved(function, start):
        """Newton steps of least length, which stay near the start."""
        for _ in range(12):
            values = np.array(function(start))
            if np.abs(values).max() < 1e-14:
                break
            slopes = np.array([function(start + 1e-7 * step) - values for step in np.eye(len(start))]).T / 1e-7
            start = start - np.linalg.pinv(slopes, rcond=1e-5) @ values
        return start

    start = np.eye(n) + 0.5 * generator.normal(size=(n, n))
    impact = solved(lambda cells: misses(cells.reshape(n, n)), start.ravel()).reshape(n, n)
    other = rotated(solved(lambda angles: misses(rotated(angles)), 0.02 * generator.normal(size=n * n)))
    if np.linalg.cond(impact) > 100 or np.abs([misses(impact), misses(other)]).max() > 1e-13:
        return None
    return matrices(impact, phi, long_run), matrices(other, phi, long_run)


def random_functions(generator, n, has_equations):
    """Functions of random variables v, w and shocks s, t, each as its text and as numpy."""
    v, w = generator.choice(n, 2, replace=False)
    s, t = generator.choice(n, 2, replace=False)
    V, W, S, T = v + 1, w + 1, s + 1, t + 1
    functions = {
        f"impact[{V}, {S}]": lambda m: m["impact"][v, s],
        f"inverse[{S}, {V}]": lambda m: m["inverse"][s, v],
        f"long_run[{V}, {S}]": lambda m: m["long_run"][v, s],
        f"response[{V}, {S}, h - 2]": lambda m: m["response"][v, s],
        f"inverse[{S}, {V}] / inverse[{S}, {S}]": lambda m: m["inverse"][s, v] / m["inverse"][s, s],
        f"impact[{V}, {S}] / impact[{S}, {S}]": lambda m: m["impact"][v, s] / m["impact"][s, s],
        f"cumulative[{V}, {S}, h] / cumulative[{S}, {S}, h]": lambda m: m["cumulative"][v, s] / m["cumulative"][s, s],
        f"share[{V}, {S}, h] + share[{V}, {T}, h]": lambda m: m["share"][v, [s, t]].sum(axis=0),
        f"sum(share[{V}, 2:{n}, 3])": lambda m: m["share"][v, 1:, 3].sum(),
        f"sum(response[{V}, :, 1] * response[{W}, :, 3])": lambda m: m["response"][v, :, 1] @ m["response"][w, :, 3],
        f"(impact[{V}, {S}]^2 + impact[{V}, {T}]^2)^0.5": lambda m: np.hypot(*m["impact"][v, [s, t]]),
        f"max(abs(response[{V}, {S}, 3:5]))": lambda m: np.abs(m["response"][v, s, 3:]).max(),
        f"sum(impact[{V}, 1:2] * inverse[1:2, {W}])": lambda m: m["impact"][v, :2] @ m["inverse"][:2, w],
    }
    if has_equations:
        functions[f"A[{S}, {V}]"] = lambda m: m["A"][s, v]
    return functions


def compare_with_rotation(kind, seed):
    """For each function of one random model: its text, the exact verdict, and how far a rotation moves its value."""
    generator = np.random.default_rng([seed, KINDS.index(kind)])
    n = 3 + seed % 2
    keys, zeros, fixed_shocks = random_model(generator, kind, n)
    structures = two_structures(generator, zeros, fixed_shocks, *reduced_form(generator, n, kind == "vecm"))
    if structures is None:
        return []
    functions = random_functions(generator, n, kind == "equations")
    verdict = svarid.check(svarid.Model(**keys, functions={text: text for text in functions}))
    if verdict.status == "singular" or verdict.families:
        return []
    first, second = structures
    return [
        (text, verdict.functions[text], np.max(np.abs(value(first) - value(second)) / (1 + np.abs(value(first)))))
        for text, value in functions.items()
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_a_function_is_identified_exactly_if_no_rotation_moves_it(kind):
    outcomes = [outcome for seed in range(4) for outcome in compare_with_rotation(kind, seed)]
    assert {status for _, status, _ in outcomes} == {"identified", "lost"}
    for text, status, change in outcomes:
        assert (change < 1e-9) == (status == "identified"), text
