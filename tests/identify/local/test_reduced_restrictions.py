"""The verdict under zeros on the lags, and the identification of β."""

import numpy as np
import pytest

import svarid
from svarid import Model, ModelError, check
from witnesses import differences, growth, run

# A small open economy: on impact, only the oil shock moves the price of oil.
OPEN = dict(variables=["oil", "gdp", "prices"], shocks=["oil", "supply", "demand"], C="* 0 0; * * *; * * *")


def on_one_line(printed):
    return " ".join(str(printed).split())


def test_a_long_run_zero_that_the_block_implies_identifies_nothing():
    """If no lag of the economy moves oil either, then demand has no effect on it at any horizon."""
    model = Model(**OPEN, restrictions=["long_run[oil, demand] = 0"])
    assert check(model).status == "just-identified"

    as_a_block = model.replace(block_exogenous=["oil"])
    as_zeros = model.replace(restrictions=[*model.restrictions, "lag[oil, gdp:prices, :] = 0"])
    for with_exogenous_oil in (as_a_block, as_zeros):
        verdict = check(with_exogenous_oil)
        assert verdict.status == "not-identified"
        assert verdict.long_run_restrictions["implied"] == ["long_run[1,3] = 0"]
        assert "long_run[oil, demand] = 0 holds by itself, and identifies nothing" in on_one_line(verdict)
        assert all(check(with_exogenous_oil.restrict(repair)) for repair in verdict.repairs)


def test_a_fit_judges_again_at_the_order_that_was_chosen():
    """The zeros cover three lags, so the long-run zero says something only if there is a fourth."""
    model = Model(C=OPEN["C"], restrictions=["long_run[1,3] = 0", "lag[1, 2:3, 1:3] = 0"])
    assert check(model)
    assert check(model.replace(lags=4))
    assert not check(model.replace(lags=3))
    with pytest.raises(svarid.NotIdentified):
        svarid.fit(model, growth(), max_lags=2)


def test_zeros_that_contradict_a_long_run_restriction_are_named():
    verdict = check(Model(**OPEN, restrictions=["long_run[oil, oil] = 0"], block_exogenous=["oil"]))
    assert verdict.status == "singular"
    assert "contradict the exogenous block oil" in on_one_line(verdict)


@pytest.mark.parametrize("seed", range(40))
def test_random_zeros_agree_with_a_floating_point_jacobian(seed):
    """A C-model of a sparse VAR(2), with one zero in the long run and one at horizon 2.

    For given lags those two zeros are linear in C. The witness is the rank of Σ's derivative on their null space.
    """
    generator = np.random.default_rng(seed)
    is_free_lag = generator.random((2, 3, 3)) < 0.35
    is_free_cell = (generator.random((3, 3)) < 0.8) | np.eye(3, dtype=bool)
    lines = [f"lag[{i + 1}, {j + 1}, {lag + 1}] = 0" for lag, i, j in np.argwhere(~is_free_lag)]
    A1, A2 = 0.4 * generator.standard_normal((2, 3, 3)) * is_free_lag
    factors = {"long_run[{},{}]": np.linalg.inv(np.eye(3) - (A1 + A2)), "response[{},{},2]": A1 @ A1 + A2}
    restriction_rows = []
    for quantity, factor in factors.items():
        variable, shock = generator.permutation(3)[:2]
        lines.append(quantity.format(variable + 1, shock + 1) + " = 0")
        restriction_rows.append(np.outer(factor[variable], np.eye(3)[shock])[is_free_cell])
    _, singular_values, right_vectors = np.linalg.svd(restriction_rows)
    null_space = right_vectors[(singular_values > 1e-9).sum() :].T

    def impact(coordinates):
        C = np.zeros((3, 3))
        C[is_free_cell] = null_space @ coordinates
        return C

    def covariance(coordinates):
        return (impact(coordinates) @ impact(coordinates).T).ravel()

    point = generator.standard_normal(null_space.shape[1])
    verdict = check(Model(C=np.where(is_free_cell, np.nan, 0), restrictions=lines, lags=2))
    if abs(np.linalg.det(impact(point))) < 1e-12:
        assert verdict.status == "singular"
    else:
        assert verdict.free_parameters == len(point)
        assert verdict.rank == np.linalg.matrix_rank(differences(covariance, point), 1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_beta_is_identified_just_where_johansens_rank_condition_holds(seed):
    """With r = 3 relations, the rows of β in which one relation has its zeros must have rank r − 1 = 2."""
    generator = np.random.default_rng(seed)
    is_zero = generator.random((5, 3)) < 0.55
    np.fill_diagonal(is_zero, False)
    pattern = np.where(is_zero, 0, np.where(np.eye(5, 3), 1, np.nan))
    beta = generator.standard_normal((5, 3)) * ~is_zero
    shortfalls = [2 - np.linalg.matrix_rank(beta[zero_rows]) if zero_rows.any() else 2 for zero_rows in is_zero.T]

    verdict = check(Model(C="cholesky", shocks=["a", "b", "c", "d", "e"], beta=pattern))
    assert verdict.identified == (not any(shortfalls))
    assert verdict.relations["deficiency"] == sum(shortfalls)
    assert {relation for relation, _ in verdict.relations["mixing"]} == {k + 1 for k in np.flatnonzero(shortfalls)}
    assert bool(verdict.repairs) == any(shortfalls)
    for repair in verdict.repairs:
        mended = check(verdict.model.restrict(repair))
        assert mended
        assert mended.relations["overidentifying"] == verdict.relations["overidentifying"]


def test_an_unidentified_beta_is_explained_and_not_estimated(tmp_path):
    """Both the second relation and the first two shocks fail, and a repair must mend both."""
    C = "* * 0; * * 0; * * *"
    beta = "1 *; -1 *; 0 *"
    printed = run("check", "--C", C, "--beta", beta)
    text = on_one_line(printed.stdout)
    assert printed.exit_code == 1
    assert "Relation 2 is not identified: it has no scale; and any multiple of relation 1" in text
    assert "beta[1,2] = 0 and beta[2,2] = 1" in text
    assert "can be rotated" in text

    model = Model(C=C, beta=beta)
    assert all(check(model.restrict(repair)) for repair in check(model).repairs)
    report = svarid.write_report(model, tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Relation 2 is not identified" in report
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
    """The first two variables are exogenous. They adjust to the first relation, which holds only them, and no other."""
    model = Model(C="cholesky", variables=list(growth()), beta="1 0; * 1; 0 *", block_exogenous=[1, 2], lags=2)
    result = svarid.fit(model, growth().cumsum())
    assert result.alpha[:2, 0].all()
    assert not result.alpha[:2, 1].any()
    responses = result.irf(6, "bootstrap", reps=20)
    assert not responses.upper[:, :2, 2].any()

    with_one_relation = svarid.fit(model.replace(beta="1; *; *"), growth().cumsum())
    assert with_one_relation.reduced_form_test.df == 4
