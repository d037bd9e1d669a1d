"""Reordering, rescaling or rewriting a model changes neither its verdict nor its variance shares."""

import numpy as np
import pytest

import svarid
from random_models import identified_models, random_model, true_matrices
from svarid import Model
from svarid.casebook import case
from witnesses import ROOT, assert_close, growth, simulate

FACTS = ("status", "free_parameters", "deficiency", "overidentifying")


def reordered(model, order):
    return Model(
        **{
            key: [["*" if grid[i][j].names else grid[i][j].constant for j in order] for i in order]
            for key, grid in model.patterns.items()
        }
    )


@pytest.mark.parametrize("seed", range(24))
def test_verdicts_survive_reordering_and_rewriting(seed):
    generator = np.random.default_rng(seed)
    model, order = random_model(generator, 4, ("K", "C", "AB", "AB+")[seed % 4], seed % 3 - 1), generator.permutation(4)
    steps, verdict = svarid.derive(model), svarid.check(model)
    moved = svarid.check(reordered(model, order))
    assert moved.identified_shocks == [verdict.identified_shocks[k] for k in order]
    for other in (
        moved,
        svarid.check(Model.from_implicit(model.kind, steps.R, steps.d)),
        svarid.check(Model.from_explicit(model.kind, steps.S, steps.s)),
    ):
        assert [getattr(other, key) for key in FACTS] == [getattr(verdict, key) for key in FACTS]
        assert (other.global_ or {}).get("verdict") == (verdict.global_ or {}).get("verdict")


def test_shares_survive_reordering_and_rescaling():
    generator = np.random.default_rng(2)
    for model in identified_models(generator, range(3, 6), 24):
        n, order = model.n, generator.permutation(model.n)
        data = simulate(0.4 * np.eye(n), np.linalg.solve(*true_matrices(generator, model)), 2000, generator)
        shares = svarid.fit(model, data, lags=1).fevd(4, "none").values
        changed = svarid.fit(reordered(model, order), (data * 10 ** generator.uniform(-4, 4, n))[:, order], lags=1)
        assert_close(changed.fevd(4, "none").values, shares[:, order][:, :, order])


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_shares_and_their_errors_survive_rescaling(example):
    model = svarid.load(example)
    plain = svarid.fit(model)
    series, table = plain.reduced_form.series, plain.stage.sample.table
    data = np.hstack([series.values, *([series.instruments] if model.instruments else [])])
    data = data * np.array([1e4, 1e-4, 1, 30, 0.1])[: data.shape[1]]
    scaled = svarid.fit(model.replace(transform={}, sample=["", ""], first_period=table.when(0)), data)
    assert_close(scaled.fevd(8).values, plain.fevd(8).values, 1e-7)
    assert_close(scaled.fevd(8).se, plain.fevd(8).se, 1e-6)
    bands = "posterior" if plain.acceptance else "bootstrap"
    assert_close(*(result.fevd(8, bands, reps=50).se for result in (scaled, plain)), 1e-5)


def test_shares_survive_rewriting():
    forms = [
        case("bl-cholesky").model,
        case("fackler-equivalent").model,
        case("fackler-equivalent-k").model,
        Model(A="1 0 0; -a 1 0; -b -c 1", B="* 0 0; 0 * 0; 0 0 *"),
        Model(C="* * *; * * *; * * *", restrictions=["C[1,2] = 0", "C[1,3] + C[2,3] = 0", "C[1,3] = C[2,3]"]),
    ]
    first, *others = (svarid.fit(model, growth(), lags=2).fevd(6) for model in forms)
    for other in others:
        assert_close(other.values, first.values, 1e-8)
        assert_close(other.se, first.se, 1e-7)
