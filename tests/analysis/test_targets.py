"""Targets, signs, and what is identified when the model isn't.

A target is a shock that the user wants, in a model that need not identify the others. To estimate such a model, svarid
completes it with arbitrary restrictions on the other shocks, and nothing that it reports may depend on that choice. The
usual witness is the recursive model, which has the same third shock. The signs here only choose among the directions
of the shocks or among a few structures.
"""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import svarid
from svarid import Model, ModelError
from witnesses import ROOT, assert_close, growth

DATA = growth("realgdp", "realcons", "realinv", "m1")
SUPPLY_AND_DEMAND = ROOT / "examples" / "supply-and-demand.toml"

SHOCKS = ["a", "b", "policy", "d"]
POLICY = 2  # its position among the shocks
OTHER_SHOCKS = [0, 1, 3]
NO_IMPACT_ON_EARLIER = "impact[1:2, policy] = 0"
NO_REACTION_TO_LATER = "inverse[policy, 4] = 0"
POLICY_ZEROS = [NO_IMPACT_ON_EARLIER, NO_REACTION_TO_LATER]

RECURSIVE = Model(C="cholesky", shocks=SHOCKS, lags=2)
# Four ways to identify the policy shock of RECURSIVE, but not all of its other shocks.
PARTIAL_MODELS = {
    "C": Model(C="free", restrictions=POLICY_ZEROS, targets=["policy"], shocks=SHOCKS, lags=2),
    "K": Model(K="free", restrictions=POLICY_ZEROS, targets=["policy"], shocks=SHOCKS, lags=2),
    "blocks": Model(A="1 * 0 0; * 1 0 0; * * 1 0; * * * 1", B="diagonal", targets=["policy"], shocks=SHOCKS, lags=2),
    "by scoring": Model(
        C="a*b * 0 0; * * 0 0; * * * 0; * * * *", signs=["impact[3, policy] > 0"], shocks=SHOCKS, lags=2
    ),
}


def assert_only_policy_is_reported(paths, expected):
    """Assert that responses or shares, with their bands, are as `expected` for policy, and NaN for shocks a and b."""
    for field in ("values", "se", "lower", "upper"):
        array = getattr(paths, field)
        assert_close(array[..., POLICY], getattr(expected, field)[..., POLICY], 1e-6)
        assert np.isnan(array[..., :POLICY]).all()


@pytest.mark.parametrize("model", PARTIAL_MODELS.values(), ids=PARTIAL_MODELS)
def test_a_target_is_the_same_however_the_rest_is_completed(model):
    result = svarid.fit(model, DATA)
    recursive = svarid.fit(RECURSIVE, DATA)
    assert result.verdict.status == "partly-identified"
    assert result.verdict.identified is True
    assert result.exact_fit is True

    for bands in ("delta", "bootstrap"):
        assert_only_policy_is_reported(result.irf(3, bands, reps=40), recursive.irf(3, bands, reps=40))
        assert_only_policy_is_reported(result.fevd(3, bands, reps=40), recursive.fevd(3, bands, reps=40))
    assert_close(result.shocks()["policy"], recursive.shocks()["policy"])
    contributions = result.historical_decomposition().values
    assert_close(contributions[..., POLICY], recursive.historical_decomposition().values[..., POLICY])
    assert result.log_likelihood == pytest.approx(recursive.log_likelihood)


def test_calibrated_bands_do_not_depend_on_the_completion_either():
    c_result = svarid.fit(PARTIAL_MODELS["C"], DATA)
    k_result = svarid.fit(PARTIAL_MODELS["K"], DATA)
    # A product of parameters leads to a completion that is really another one.
    product_result = svarid.fit(PARTIAL_MODELS["C"].replace(C="a*b * * *; * * * *; * * * *; * * * *"), DATA)
    assert np.abs(product_result.scheme.solution.impact - c_result.scheme.solution.impact).max() > 0.1

    expected = c_result.bootstrap(3, bands="calibrated", reps=60)
    for result in (k_result, product_result):
        bootstrap = result.bootstrap(3, bands="calibrated", reps=60)
        assert_close(bootstrap.irf().upper[..., POLICY], expected.irf().upper[..., POLICY], 1e-5)
        assert_close(bootstrap.fevd().upper[..., POLICY], expected.fevd().upper[..., POLICY], 1e-5)


def test_what_is_not_identified_is_never_a_number():
    result = svarid.fit(PARTIAL_MODELS["K"], DATA)

    # In strict JSON it is null, which numpy reads as NaN.
    record = result.to_dict(2, bands="bootstrap", reps=20, coverage=True, samples=2)
    record = json.loads(json.dumps(record, allow_nan=False))
    with_shocks_in_columns = [
        record["impact"],
        record["impact_se"],
        record["long_run"],
        record["irf"],
        record["coverage"]["values"],
    ]
    for entries in with_shocks_in_columns:
        array = np.array(entries, float)
        assert np.isnan(array[..., OTHER_SHOCKS]).all()
        assert np.isfinite(array[..., POLICY]).all()
    with_shocks_in_rows = [record["A"], record["A_se"], record["bootstrap"]["A"]["lower"], record["structural_lags"][0]]
    for entries in with_shocks_in_rows:
        assert np.isnan(np.array(entries, float)[OTHER_SHOCKS]).all()

    # Tables, figures and the summary leave it out, but the history still adds up to the data.
    irf = result.irf(2)
    history = result.historical_decomposition()
    assert list(result.to_frame().index) == ["K[3,1]", "K[3,2]", "K[3,3]"]
    assert set(irf.to_frame()["shock"]) == {"policy"}
    assert len(irf.plot().axes) == 4
    assert "nan" not in result.summary(2, bands="delta").lower()
    assert_close(history.to_frame().sum(axis=1), history.data.ravel(), 1e-12)

    # The target can be tested, and to ask for another shock is an error.
    t_ratio = irf.values[1, 0, POLICY] / irf.se[1, 0, POLICY]
    assert irf.wald((1, 0, "policy")).statistic == pytest.approx(t_ratio**2)
    with pytest.raises(ModelError, match="not identified"):
        irf.wald((1, 0, "a"))
    with pytest.raises(ModelError, match="not identified"):
        irf.plot(shocks="a")
    plt.close("all")


def test_a_restriction_on_the_target_is_tested():
    """The witness is the recursive model with the same further zero in its policy equation."""
    restricted = svarid.fit(PARTIAL_MODELS["C"].restrict("inverse[policy, 1] = 0"), DATA)
    recursive = svarid.fit(Model(K="* 0 0 0; * * 0 0; 0 * * 0; * * * *", lags=2), DATA)
    assert restricted.lr_df == 1
    assert restricted.lr_stat == pytest.approx(recursive.lr_stat)
    assert_close(restricted.impact_se[:, POLICY], recursive.impact_se[:, POLICY])

    unrestricted = svarid.fit(PARTIAL_MODELS["C"], DATA)
    assert svarid.lr_test(restricted, unrestricted).statistic == pytest.approx(recursive.lr_stat)


def test_repairs_aim_at_the_targets():
    """The whole model is four restrictions short, but one is enough for the policy shock."""
    model = Model(C="free", restrictions=[NO_IMPACT_ON_EARLIER], targets=["policy"], shocks=SHOCKS, lags=2)
    verdict = svarid.check(model)
    assert verdict.status == "not-identified"
    assert verdict.deficiency == 4
    assert verdict.target_deficiency == 1
    assert verdict.repairs
    for repair in verdict.repairs:
        assert svarid.check(model.restrict(repair)).status == "partly-identified"

    without_targets = PARTIAL_MODELS["C"].replace(targets=None)
    assert svarid.check(without_targets).status == "not-identified"


def test_a_target_with_two_solutions_is_not_called_unique():
    """The first three equations form a cycle, which two structures fit equally well."""
    model = Model(K="* 0 * 0 0; * * 0 0 0; 0 * * 0 0; * * * * *; * * * * *", targets=["e1"])
    sigma = np.eye(5)
    sigma[:3, :3] = [[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]
    result = svarid.fit(model, covariance=sigma, nobs=100, select=0)
    assert result.verdict.global_["targets"] == "multiple"
    assert len(result.equivalent()) == 2


def test_signs_choose_directions_in_the_estimate_and_in_each_replication():
    # The example's signs reverse the demand shock, and change nothing else.
    unsigned = svarid.fit(SUPPLY_AND_DEMAND, signs=[])
    signed = svarid.fit(SUPPLY_AND_DEMAND)
    assert signed.impact[0, 1] > 0
    assert signed.long_run[0, 0] > 0
    assert_close([signed.impact, signed.impact_se], [unsigned.impact * [1, -1], unsigned.impact_se])

    # This cell is not significant, so only its stated sign keeps it negative in every replication.
    signed_cell = svarid.fit(unsigned.model.replace(B="* *; - *"))
    assert (signed_cell.bootstrap(0, reps=200).draws.B[1, 0] < 0).all()
    assert unsigned.bootstrap(0, reps=200).B.upper[1, 0] > 0

    negative_supply = svarid.fit(unsigned.model.replace(long_run="- 0; * *"))
    assert_close(negative_supply.impact, unsigned.impact * [-1, 1])


def test_a_weak_anchor_gets_a_note_that_signs_silence():
    """A shock's anchor is the cell whose sign sets its direction by default. With one lag, one is close to zero."""
    model = svarid.load(SUPPLY_AND_DEMAND).replace(lags=1)
    unsigned = svarid.fit(model, signs=[])
    signed = svarid.fit(model, signs=model.signs)
    assert any("`signs`" in warning for warning in unsigned.warnings)
    assert not any("`signs`" in warning for warning in signed.warnings)


def test_signs_choose_among_structures():
    """Two structures fit equally well, with k13/k11 on either side of 1.4. An inequality picks out each of them."""
    model = svarid.casebook.case("giannini-1").model
    true_K = [[1, 0, 2], [1, 1, 0], [0, 1, 1]]
    shocks = np.random.default_rng(0).standard_normal((400, 3))
    data = shocks @ np.linalg.inv(true_K).T
    for structure in svarid.fit(model, data, lags=1, select=0).equivalent():
        relation = ">" if structure.A[0, 2] > 1.4 * structure.A[0, 0] else "<"
        result = svarid.fit(model, data, lags=1, signs=["k11 > 0", f"k13 {relation} 1.4*k11"])
        assert_close(result.A, structure.A)
        assert "`signs` singles out one" in result.warnings[-1]


def test_a_sign_that_cannot_hold_is_an_error_and_a_zero_meets_a_weak_one():
    # The impact of b on output is fixed at zero, which meets <=. The response a period later reverses the shock.
    result = svarid.fit(RECURSIVE, DATA, signs=["response[1, b, 0:1] <= 0"])
    assert result.impact[1, 1] < 0

    # Shock a moves output and consumption the same way, in whichever direction it is taken.
    with pytest.raises(ModelError, match=r"At best it breaks: impact\[2, a\] < 0"):
        svarid.fit(RECURSIVE, DATA, signs=["impact[1, a] > 0", "impact[2, a] < 0"])


@pytest.mark.parametrize(
    ("keys", "identified", "unidentified"),
    [
        # Without restrictions, only functions of Σ = CC′ are identified, up to sign.
        (dict(C="a b; c d"), ["a^2 + b^2", "a*d - b*c", "(a*c + b*d)/(c^2 + d^2)", "3"], ["a", "a*d", "long_run[1,1]"]),
        # Every cell is identified, but not the factors of the first.
        (dict(C="a*b 0; c d"), ["a*b", "C[1,1]", "inverse[:, :]", "cumulative[2,1,0:9]"], ["a", "a + b"]),
        # Each equation can be multiplied by any number.
        (dict(A="a 0; b c", B="d 0; 0 e"), ["d/a", "b/c", "impact[2,1]"], ["A[1,1]", "b/a"]),
        # Only the first shock is identified.
        (dict(C="free", long_run="* 0 0; * * *; * * *", rank=1), ["long_run[1,1]", "response[:,1,3]"], ["C[1,2]"]),
        # A known factor reveals the others.
        (dict(C="k*a 0; a*b b*c", known={"k": 2}), ["a", "k*b"], []),
    ],
)
def test_which_functions_are_identified(keys, identified, unidentified):
    verdict = svarid.check(Model(**keys))
    for function in identified:
        assert verdict.identifies(function) is True
    for function in unidentified:
        assert verdict.identifies(function) is False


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
    """The identified combinations and parameters together say exactly what Σ says. The witness is sympy's rank."""
    model = Model(**keys)
    verdict = svarid.check(model)
    derivation = svarid.derive(model)
    combinations = [sympy.sympify(text) for text in verdict.combinations]
    assert sympy.sympify(expected) in combinations

    parameters = derivation.parameters
    identified_parameters = [symbol for symbol in parameters if str(symbol) not in verdict.unidentified_parameters]
    point = dict(zip(parameters, [2, 3, 5, 7, 11]))
    gradients = sympy.Matrix(combinations + identified_parameters).jacobian(parameters).subs(point)
    sigma_gradients = derivation.jacobian.subs(point)
    assert gradients.rank() == gradients.rows  # they are independent,
    assert gradients.rows == verdict.rank  # there are enough of them,
    assert sympy.Matrix.vstack(gradients, sigma_gradients).rank() == verdict.rank  # and they move only if Σ does
