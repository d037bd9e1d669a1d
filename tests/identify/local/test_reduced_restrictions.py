"""The verdict under zeros on the lags, and the identification of β."""

import numpy as np
import pytest

import svarid
from svarid import Model, ModelError, check
from witnesses import differences, growth, run

OPEN = dict(variables=["oil", "gdp", "prices"], shocks=["oil", "supply", "demand"], C="* 0 0; * * *; * * *")


def test_a_long_run_zero_that_the_block_implies_identifies_nothing():
    model = Model(**OPEN, restrictions=["long_run[oil, demand] = 0"])
    assert check(model).status == "just-identified"
    for keys in ({"block_exogenous": ["oil"]}, {"restrictions": [*model.restrictions, "lag[oil, gdp:prices, :] = 0"]}):
        verdict = check(model.replace(**keys))
        assert (verdict.status, verdict.long_run_restrictions["implied"]) == ("not-identified", ["long_run[1,3] = 0"])
        assert "long_run[oil, demand] = 0 holds by itself, and identifies nothing" in " ".join(str(verdict).split())
        assert all(check(verdict.model.restrict(repair)) for repair in verdict.repairs)


def test_a_fit_judges_again_at_the_order_that_was_chosen():
    model = Model(C=OPEN["C"], restrictions=["long_run[1,3] = 0", "lag[1, 2:3, 1:3] = 0"])
    assert check(model) and check(model.replace(lags=4)) and not check(model.replace(lags=3))
    with pytest.raises(svarid.NotIdentified):
        svarid.fit(model, growth(), max_lags=2)


def test_zeros_that_contradict_a_long_run_restriction_are_named():
    verdict = check(Model(**OPEN, restrictions=["long_run[oil, oil] = 0"], block_exogenous=["oil"]))
    assert verdict.status == "singular" and "contradict the exogenous block oil" in " ".join(str(verdict).split())


@pytest.mark.parametrize("seed", range(40))
def test_random_zeros_agree_with_a_floating_point_jacobian(seed):
    generator = np.random.default_rng(seed)
    moving, cells = generator.random((2, 3, 3)) < 0.35, (generator.random((3, 3)) < 0.8) | np.eye(3, dtype=bool)
    lines = [f"lag[{i + 1}, {j + 1}, {lag + 1}] = 0" for lag, i, j in np.argwhere(~moving)]
    first, second = slopes = 0.4 * generator.standard_normal((2, 3, 3)) * moving
    factors = {
        "long_run[{},{}]": np.linalg.inv(np.eye(3) - slopes.sum(axis=0)),
        "response[{},{},2]": first @ first + second,
    }
    rows = []
    for name, factor in factors.items():
        i, j = generator.permutation(3)[:2]
        lines.append(name.format(i + 1, j + 1) + " = 0")
        rows.append(np.outer(factor[i], np.eye(3)[j])[cells])
    _, values, right = np.linalg.svd(rows)
    basis = right[(values > 1e-9).sum() :].T

    def impact(x):
        return np.place(whole := np.zeros((3, 3)), cells, basis @ x) or whole

    at, verdict = (
        generator.standard_normal(basis.shape[1]),
        check(Model(C=np.where(cells, np.nan, 0), restrictions=lines, lags=2)),
    )
    if abs(np.linalg.det(impact(at))) < 1e-12:
        assert verdict.status == "singular"
    else:
        rank = np.linalg.matrix_rank(differences(lambda x: (impact(x) @ impact(x).T).ravel(), at), 1e-7)
        assert (verdict.free_parameters, verdict.rank) == (len(at), rank)


@pytest.mark.parametrize("seed", range(40))
def test_beta_is_identified_just_where_johansens_rank_condition_holds(seed):
    generator = np.random.default_rng(seed)
    zero = generator.random((5, 3)) < 0.55
    np.fill_diagonal(zero, False)
    pattern, beta = np.where(zero, 0, np.where(np.eye(5, 3), 1, np.nan)), generator.standard_normal((5, 3)) * ~zero
    short = [2 - np.linalg.matrix_rank(beta[column]) if column.any() else 2 for column in zero.T]
    verdict = check(Model(C="cholesky", shocks=list("abcde"), beta=pattern))
    assert (verdict.identified, verdict.relations["deficiency"]) == (not any(short), sum(short))
    assert {k for k, _ in verdict.relations["mixing"]} == {k + 1 for k in np.flatnonzero(short)}
    assert bool(verdict.repairs) == any(short)
    for repair in verdict.repairs:
        mended = check(verdict.model.restrict(repair))
        assert mended and mended.relations["overidentifying"] == verdict.relations["overidentifying"]


def test_an_unidentified_beta_is_explained_and_not_estimated(tmp_path):
    printed = run("check", "--C", "* * 0; * * 0; * * *", "--beta", "1 *; -1 *; 0 *")
    text = " ".join(printed.stdout.split())
    assert (
        printed.exit_code == 1
        and "Relation 2 is not identified: it has no scale; and any multiple of relation 1" in text
    )
    assert "beta[1,2] = 0 and beta[2,2] = 1" in text and "can be rotated" in text
    model = Model(C="* * 0; * * 0; * * *", beta="1 *; -1 *; 0 *")
    assert all(check(model.restrict(repair)) for repair in check(model).repairs)
    assert "Relation 2 is not identified" in svarid.write_report(model, tmp_path / "a.html").read_text(encoding="utf-8")
    with pytest.raises(svarid.NotIdentified):
        svarid.fit(model.restrict("C[1,2] = 0"), growth().cumsum())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (dict(restrictions=["lag[oil, gdp, 1] = 0.5"]), "can only be set to zero"),
        (dict(restrictions=["lag[oil, gdp, 1] = lag[oil, gdp, 2]"]), "can only be set to zero"),
        (dict(restrictions=["lag[oil, gdp, 0] = 0"]), "lags count from 1"),
        (dict(restrictions=["lag[oil, gdp, 3] = 0"], lags=2), "no lag 3: the model has 2 lags"),
        (dict(restrictions=["lag[oil, gdp, 2] = 0"], lags=2, rank=1), "1 lag of the differences"),
        (dict(restrictions=["lag[oil, gpd, 1] = 0"]), "Did you mean 'gdp'"),
        (dict(signs=["lag[oil, gdp, 1] > 0"]), "only in `restrictions`"),
        (dict(restrictions=["lag[gdp, :, :] = 0"], lags=2, deterministic=[]), "equation of gdp with no regressor"),
        (dict(lags=[1, 1, 2]), "each lag once"),
        (dict(lags=[1, 3], rank=1), "those of the differences"),
        (dict(block_exogenous=["oil", "gdp", "prices"]), "every variable"),
        (dict(block_exogenous=["oil", "gdp"], rank=2), "must be written in `beta`"),
        (dict(block_exogenous=["oil"], alpha="0.5; *; *"), "block_exogenous contradicts alpha"),
        (dict(beta="1 *; 0 0; 0 0"), "rank is at most 1"),
        (dict(beta="1; *; *", rank=2), "beta has 1 column, but the rank is 2"),
        (dict(beta="1; a*b; a"), "not linear"),
        (dict(beta="1; a; *", alpha="a; *; *"), "shares the parameter a"),
        (dict(alpha="* *; 0 0; 0 0"), "alpha a rank of at most 1"),
        (dict(alpha="*; *"), "alpha has 2 rows"),
        (dict(alpha="0; 0; *", beta="1; -1; 0", lags=1), "can't be stationary"),
        (dict(restrictions=["beta[1,1] = 2"], rank=1), "contradicts the pattern"),
        (dict(restrictions=["alpha[1,1] = 0"]), "belong to a VECM"),
        (dict(restrictions=["alpha[1,1] = beta[2,1]"], rank=1), "alpha alone or on beta alone"),
    ],
)
def test_a_slip_is_named(keys, message):
    with pytest.raises(ModelError, match=message):
        Model(**OPEN, **keys)


def test_a_block_keeps_the_relations_among_its_own_variables():
    model = Model(C="cholesky", variables=list(growth()), beta="1 0; * 1; 0 *", block_exogenous=[1, 2], lags=2)
    result = svarid.fit(model, growth().cumsum())
    assert result.alpha[:2, 0].all() and not result.alpha[:2, 1].any()
    assert not result.irf(6, "bootstrap", reps=20).upper[:, :2, 2].any()
    assert svarid.fit(model.replace(beta="1; *; *"), growth().cumsum()).reduced_form_test.df == 4
