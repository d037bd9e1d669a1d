"""Reordering, rescaling or rewriting a model changes neither its verdict nor its variance shares.

The witness in each test is the same model in another form. Shares are compared because they depend neither on the
units of the variables nor on the signs of the shocks.
"""

import numpy as np
import pytest

import svarid
from random_models import identified_models, random_model, true_matrices
from svarid import Model
from svarid.casebook import case
from svarid.numeric.assumptions.instruments.series import instruments_of
from witnesses import ROOT, assert_close, growth, simulate

EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))


def reordered(model, order):
    """Return the model with its variables and its shocks both in this `order`. Its cells must be free or constant."""
    patterns = {}
    for matrix_name, cells in model.patterns.items():
        entries = [["*" if cell.names else cell.constant for cell in row] for row in cells]
        patterns[matrix_name] = [[entries[i][j] for j in order] for i in order]
    return Model(**patterns)


def global_verdict(verdict):
    """Return the word for a model's global identification, such as "unique", or None if it was not judged."""
    return (verdict.global_ or {}).get("verdict")


@pytest.mark.parametrize("seed", range(24))
def test_verdicts_survive_reordering_and_rewriting(seed):
    generator = np.random.default_rng(seed)
    kind = ("K", "C", "AB", "AB+")[seed % 4]
    extra_restrictions = seed % 3 - 1  # one too few, just enough, or one more than needed
    model = random_model(generator, 4, kind, extra_restrictions)
    order = generator.permutation(4)
    derivation = svarid.derive(model)
    verdict = svarid.check(model)

    reordered_verdict = svarid.check(reordered(model, order))
    assert reordered_verdict.identified_shocks == [verdict.identified_shocks[k] for k in order]

    implicit_verdict = svarid.check(Model.from_implicit(model.kind, derivation.R, derivation.d))
    explicit_verdict = svarid.check(Model.from_explicit(model.kind, derivation.S, derivation.s))
    for other in (reordered_verdict, implicit_verdict, explicit_verdict):
        assert other.status == verdict.status
        assert other.free_parameters == verdict.free_parameters
        assert other.deficiency == verdict.deficiency
        assert other.overidentifying == verdict.overidentifying
        assert global_verdict(other) == global_verdict(verdict)


def test_shares_survive_reordering_and_rescaling():
    generator = np.random.default_rng(2)
    for model in identified_models(generator, range(3, 6), 24):
        order = generator.permutation(model.n)
        A, B = true_matrices(generator, model)
        data = simulate(slopes=0.4 * np.eye(model.n), impact=np.linalg.solve(A, B), rows=2000, generator=generator)
        shares = svarid.fit(model, data, lags=1).fevd(4, bands="none").values

        units = 10 ** generator.uniform(-4, 4, model.n)
        changed_data = (data * units)[:, order]
        changed_shares = svarid.fit(reordered(model, order), changed_data, lags=1).fevd(4, bands="none").values
        assert_close(changed_shares, shares[:, order][:, :, order])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_shares_and_their_errors_survive_rescaling(example):
    model = svarid.load(example)
    original = svarid.fit(model)

    # Take the data as they entered the fit, already transformed and cut to the sample, and change their units.
    series = original.reduced_form.series
    data = series.values
    if model.instruments:
        data = np.hstack([data, instruments_of(series).values])
    units = np.array([1e4, 1e-4, 1, 30, 0.1])[: data.shape[1]]
    first_period = original.stage.sample.table.when(0)
    rescaled = svarid.fit(model.replace(transform={}, sample=["", ""], first_period=first_period), data * units)

    assert_close(rescaled.fevd(8).values, original.fevd(8).values, 1e-7)
    assert_close(rescaled.fevd(8).se, original.fevd(8).se, 1e-6)
    # Only a model that is identified by signs has a rate of acceptance, and its draws come from the posterior.
    bands = "posterior" if original.acceptance else "bootstrap"
    assert_close(rescaled.fevd(8, bands, reps=50).se, original.fevd(8, bands, reps=50).se, 1e-5)


def test_shares_survive_rewriting():
    """Each of these models is the recursive one in three variables, written in another way."""
    rewritten_models = [
        case("fackler-equivalent").model,
        case("fackler-equivalent-k").model,
        Model(A="1 0 0; -a 1 0; -b -c 1", B="* 0 0; 0 * 0; 0 0 *"),
        Model(C="* * *; * * *; * * *", restrictions=["C[1,2] = 0", "C[1,3] + C[2,3] = 0", "C[1,3] = C[2,3]"]),
    ]
    expected = svarid.fit(case("bl-cholesky").model, growth(), lags=2).fevd(6)
    for model in rewritten_models:
        shares = svarid.fit(model, growth(), lags=2).fevd(6)
        assert_close(shares.values, expected.values, 1e-8)
        assert_close(shares.se, expected.se, 1e-7)
