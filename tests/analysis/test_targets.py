"""Targets, signs, and what is identified when the model isn't."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import svarid
from svarid import Model, ModelError
from witnesses import ROOT, assert_close, growth

DATA = growth("realgdp", "realcons", "realinv", "m1")
NAMES = dict(shocks=["a", "b", "policy", "d"], lags=2)
ZEROS = ["impact[1:2, policy] = 0", "inverse[policy, 4] = 0"]
FORMS = {
    "C": Model(C="free", restrictions=ZEROS, targets=["policy"], **NAMES),
    "K": Model(K="free", restrictions=ZEROS, targets=["policy"], **NAMES),
    "blocks": Model(A="1 * 0 0; * 1 0 0; * * 1 0; * * * 1", B="diagonal", targets=["policy"], **NAMES),
    "by scoring": Model(C="a*b * 0 0; * * 0 0; * * * 0; * * * *", signs=["impact[3, policy] > 0"], **NAMES),
}


@pytest.mark.parametrize("model", FORMS.values(), ids=FORMS)
def test_a_target_is_the_same_however_the_rest_is_completed(model):
    result, whole = svarid.fit(model, DATA), svarid.fit(Model(C="cholesky", **NAMES), DATA)
    assert (result.verdict.status, result.verdict.identified, result.exact_fit) == ("partly-identified", True, True)
    for bands in ("delta", "bootstrap"):
        for name in ("irf", "fevd"):
            found, expected = (getattr(own, name)(3, bands, reps=40) for own in (result, whole))
            for key in ("values", "se", "lower", "upper"):
                assert_close(getattr(found, key)[..., 2], getattr(expected, key)[..., 2], 1e-6)
                assert np.isnan(getattr(found, key)[..., :2]).all()
    assert_close(result.shocks()["policy"], whole.shocks()["policy"])
    assert_close(result.historical_decomposition().values[..., 2], whole.historical_decomposition().values[..., 2])
    assert result.log_likelihood == pytest.approx(whole.log_likelihood)


def test_calibrated_bands_do_not_depend_on_the_completion_either():
    first, second = (svarid.fit(FORMS[key], DATA).bootstrap(3, bands="calibrated", reps=60) for key in "CK")
    third = svarid.fit(FORMS["C"].replace(C="a*b * * *; * * * *; * * * *; * * * *"), DATA)
    assert np.abs(third.scheme.solution.impact - first.result.scheme.solution.impact).max() > 0.1
    for other in (second, third.bootstrap(3, bands="calibrated", reps=60)):
        assert_close(other.irf().upper[..., 2], first.irf().upper[..., 2], 1e-5)
        assert_close(other.fevd().upper[..., 2], first.fevd().upper[..., 2], 1e-5)


def test_what_is_not_identified_is_never_a_number(tmp_path):
    result, lost = svarid.fit(FORMS["K"], DATA), [0, 1, 3]
    record = json.loads(
        json.dumps(result.to_dict(2, bands="bootstrap", reps=20, coverage=True, samples=2), allow_nan=False)
    )
    for array in (
        record["impact"],
        record["impact_se"],
        record["long_run"],
        record["irf"],
        record["coverage"]["values"],
    ):
        assert np.isnan(np.array(array, float)[..., lost]).all() and np.isfinite(np.array(array, float)[..., 2]).all()
    for array in (record["A"], record["A_se"], record["bootstrap"]["A"]["lower"], record["structural_lags"][0]):
        assert np.isnan(np.array(array, float)[lost]).all()
    assert list(result.to_frame().index) == ["K[3,1]", "K[3,2]", "K[3,3]"]
    irf, history = result.irf(2), result.historical_decomposition()
    assert set(irf.to_frame()["shock"]) == {"policy"} and len(irf.plot().axes) == 4
    assert_close(history.to_frame().sum(axis=1), history.data.ravel(), 1e-12)
    assert irf.wald((1, 0, "policy")).statistic == pytest.approx((irf.values[1, 0, 2] / irf.se[1, 0, 2]) ** 2)
    for call in (lambda: irf.wald((1, 0, "a")), lambda: irf.plot(shocks="a")):
        with pytest.raises(ModelError, match="not identified"):
            call()
    assert "nan" not in result.summary(2).lower()
    plt.close("all")


def test_a_restriction_on_the_target_is_tested():
    result = svarid.fit(FORMS["C"].restrict("inverse[policy, 1] = 0"), DATA)
    whole = svarid.fit(Model(K="* 0 0 0; * * 0 0; 0 * * 0; * * * *", lags=2), DATA)
    assert (result.lr_df, result.lr_stat) == (1, pytest.approx(whole.lr_stat))
    assert_close(result.impact_se[:, 2], whole.impact_se[:, 2])
    assert svarid.lr_test(result, svarid.fit(FORMS["C"], DATA)).statistic == pytest.approx(whole.lr_stat)


def test_repairs_aim_at_the_targets():
    model = Model(C="free", restrictions=ZEROS[:1], targets=["policy"], **NAMES)
    verdict = svarid.check(model)
    assert (verdict.status, verdict.deficiency, verdict.target_deficiency) == ("not-identified", 4, 1)
    assert verdict.repairs and {svarid.check(model.restrict(own)).status for own in verdict.repairs} == {
        "partly-identified"
    }
    assert svarid.check(FORMS["C"].replace(targets=None)).status == "not-identified"


def test_a_target_with_two_solutions_is_not_called_unique():
    model = Model(K="* 0 * 0 0; * * 0 0 0; 0 * * 0 0; * * * * *; * * * * *", targets=["e1"])
    sigma = np.eye(5)
    sigma[:3, :3] = [[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]
    result = svarid.fit(model, covariance=sigma, nobs=100, select=0)
    assert (result.verdict.global_["targets"], len(result.equivalent())) == ("multiple", 2)


def test_signs_choose_directions_in_the_estimate_and_in_each_replication():
    plain = svarid.fit(ROOT / "examples" / "supply-and-demand.toml", signs=[])
    result = svarid.fit(ROOT / "examples" / "supply-and-demand.toml")
    assert result.impact[0, 1] > 0 and result.long_run[0, 0] > 0
    assert_close([result.impact, result.impact_se], [plain.impact * [1, -1], plain.impact_se])
    signed = svarid.fit(plain.model.replace(B="* *; - *"))  # a cell that is not significant
    assert (signed.bootstrap(0, reps=200).draws.B[1, 0] < 0).all() and plain.bootstrap(0, reps=200).B.upper[1, 0] > 0
    assert_close(svarid.fit(plain.model.replace(long_run="- 0; * *")).impact, plain.impact * [-1, 1])


def test_a_weak_anchor_gets_a_note_that_signs_silence():
    model = svarid.load(ROOT / "examples" / "supply-and-demand.toml").replace(lags=1)
    assert [any("`signs`" in text for text in svarid.fit(model, signs=own).warnings) for own in ([], model.signs)] == [
        True,
        False,
    ]


def test_signs_choose_among_structures():
    model, data = svarid.casebook.case("giannini-1").model, np.random.default_rng(0).standard_normal((400, 3))
    data = data @ np.linalg.inv([[1, 0, 2], [1, 1, 0], [0, 1, 1]]).T
    both = svarid.fit(model, data, lags=1, select=0).equivalent()
    for own in both:
        mark = ">" if own.A[0, 2] > 1.4 * own.A[0, 0] else "<"
        result = svarid.fit(model, data, lags=1, signs=["k11 > 0", f"k13 {mark} 1.4*k11"])
        assert_close(result.A, own.A)
        assert "`signs` singles out one" in result.warnings[-1]


def test_a_sign_that_cannot_hold_is_an_error_and_a_zero_meets_a_weak_one():
    model = Model(C="cholesky", **NAMES)
    assert svarid.fit(model, DATA, signs=["response[1, b, 0:1] <= 0"]).impact[1, 1] < 0
    with pytest.raises(ModelError, match=r"At best it breaks: impact\[2, a\] < 0"):
        svarid.fit(model, DATA, signs=["impact[1, a] > 0", "impact[2, a] < 0"])


@pytest.mark.parametrize(
    ("keys", "identified", "lost"),
    [
        (dict(C="a b; c d"), ["a^2 + b^2", "a*d - b*c", "(a*c + b*d)/(c^2 + d^2)", "3"], ["a", "a*d", "long_run[1,1]"]),
        (dict(C="a*b 0; c d"), ["a*b", "C[1,1]", "inverse[:, :]", "cumulative[2,1,0:9]"], ["a", "a + b"]),
        (dict(A="a 0; b c", B="d 0; 0 e"), ["d/a", "b/c", "impact[2,1]"], ["A[1,1]", "b/a"]),
        (dict(C="free", long_run="* 0 0; * * *; * * *", rank=1), ["long_run[1,1]", "response[:,1,3]"], ["C[1,2]"]),
        (dict(C="k*a 0; a*b b*c", known={"k": 2}), ["a", "k*b"], []),
    ],
)
def test_which_functions_are_identified(keys, identified, lost):
    verdict = svarid.check(Model(**keys))
    assert [verdict.identifies(text) for text in identified + lost] == [True] * len(identified) + [False] * len(lost)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (dict(C="c11 c12; c21 c22"), "c11^2 + c12^2"),
        (dict(C="a*b 0; c d"), "a*b"),
        (dict(C="a+2*b 0; c d"), "a + 2*b"),
        (dict(C="a*c+b 0; c d"), "b + a*c"),
        (dict(A="a 0; b c", B="d 0; 0 e"), "a/d"),
    ],
)
def test_combinations_are_simple_independent_and_constant_on_the_flat_directions(keys, expected):
    verdict = svarid.check(model := Model(**keys))
    steps, found = svarid.derive(model), [sympy.sympify(text) for text in verdict.combinations]
    assert sympy.sympify(expected) in found
    kept = [name for name in steps.parameters if str(name) not in verdict.unidentified_parameters]
    at = dict(zip(steps.parameters, [2, 3, 5, 7, 11]))
    gradients, sigma = sympy.Matrix(found + kept).jacobian(steps.parameters).subs(at), steps.jacobian.subs(at)
    assert gradients.rank() == gradients.rows == verdict.rank == sympy.Matrix.vstack(gradients, sigma).rank()
