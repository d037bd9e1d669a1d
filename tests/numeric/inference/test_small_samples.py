"""The adjusted p-values, against exact tests where there are any, and otherwise against their own size."""

import numpy as np
import pytest
from rejection_rates import without_causality
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import het_arch

import svarid
from real_designs import GROWTH, LEVELS, SIX, recursive, sample
from svarid import Model
from svarid.numeric.reduced.refitting import ReducedForms, Refitter
from svarid.numeric.reduced.resampling import world_of
from witnesses import assert_close, growth


def equation(result, row, others):
    """Least squares of one series on the lags and on the current values of others."""
    reduced = result.reduced_form
    current = reduced.series.values[reduced.lags :]
    return OLS(current[:, row], np.hstack([current[:, others], reduced.regressors])).fit()


def test_a_zero_in_a_recursive_model_gets_the_p_value_of_the_exact_t_test():
    free = np.where(np.tri(6), np.nan, 0)
    general, restricted = Model(K=free).restrict("K[2,1] = 0"), Model(K=free).restrict("K[6,3] = 0")
    result = svarid.fit(restricted, SIX, lags=8)
    exact = equation(result, 5, [0, 1, 2, 3, 4]).pvalues[2]
    assert result.lr_pvalue_adjusted == pytest.approx(exact, rel=0.12) and result.lr_pvalue < 0.85 * exact
    nested = svarid.lr_test(svarid.fit(general, SIX, lags=8), svarid.fit(general.restrict("K[6,3] = 0"), SIX, lags=8))
    assert nested.pvalue_adjusted == nested.lr_pvalue_adjusted == pytest.approx(exact, rel=0.12)


def test_the_summary_concludes_from_the_adjusted_p_value():
    result = svarid.fit(Model(C="* 0; 0 *"), covariance=[[1, 0.6], [0.6, 1]], nobs=9)
    assert result.lr_pvalue < 0.05 < result.lr_pvalue_adjusted
    assert result.lr_pvalue_adjusted == pytest.approx(2 * stats.t.sf(0.6 / 0.8 * 8**0.5, 8), abs=0.02)
    assert "are not rejected" in str(result)


def test_a_fixed_scale_is_not_rejected_for_the_divisor():
    first = svarid.fit(Model(C="*"), growth("realgdp"), lags=40)
    result = svarid.fit(Model(C=[[first.reduced_form.unbiased_sigma.item() ** 0.5]]), growth("realgdp"), lags=40)
    assert result.lr_pvalue < 0.05 and result.lr_pvalue_adjusted > 0.99


@pytest.mark.parametrize("rank", [None, 2])
def test_simulated_joint_statistics_are_those_of_whole_fits(rank):
    pattern = "* 0 0; * * *; * * *" if rank is None else "* 0 0; * 0 0; * 0 0"
    model = Model(B="* * *; * * 0; * * *", long_run=pattern, lags=2, rank=rank)
    result = svarid.fit(model.restrict("B[1,2] = 0" if rank else "B[3,1] = 0"), LEVELS if rank else GROWTH)
    reduced, generator = result.reduced_form, np.random.default_rng(0)
    null = result.scheme.maximum(ReducedForms.of(reduced))
    world = world_of(reduced, np.zeros(3), "gaussian", 1, null.coefficients).with_covariance(
        null.scheme.solution.impact
    )
    refitter, samples = Refitter.of(reduced), world.samples(3, generator)
    found = 2 * result.nobs * null.scheme.losses(refitter.refit(samples - refitter.centre), generator)
    np.testing.assert_allclose(found, [svarid.fit(result.model, own).joint_lr_stat for own in samples], atol=0.05)
    # The null process meets the restrictions, so it needs no shift.
    at_null = ReducedForms(null.coefficients[None], None, ReducedForms.of(reduced).beta)
    assert np.abs((at_null.long_run.xi[0] @ null.scheme.solution.impact)[0, 1:]).max() < 1e-8
    assert result.joint_lr_pvalue_adjusted == result.lr_pvalue_adjusted
    assert np.log(result.lr_pvalue_adjusted) == pytest.approx(np.log(result.joint_lr_pvalue), rel=0.3)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_f_forms_are_those_of_least_squares():
    result = svarid.fit(recursive(3), GROWTH, lags=8)
    checks = result.diagnostics
    assert checks.instantaneous(0, 1).pvalue_adjusted == pytest.approx(equation(result, 1, [0]).pvalues[0])
    assert_close(checks.arch(4, 0).pvalue_adjusted, het_arch(result.reduced_form.residuals[:, 0], 4)[3], 1e-9)
    assert checks.serial_lm().pvalue_adjusted == checks.serial_lm(small_sample=True).pvalue


def test_simulated_p_values_are_uniform_where_the_usual_ones_are_not():
    true, generator = svarid.fit(recursive(3), GROWTH[:100], lags=8), np.random.default_rng(0)
    null, found = without_causality(true, 0), []
    for _ in range(30):
        checks = svarid.fit(true.model, sample(null, generator)).diagnostics
        portmanteau = checks.portmanteau(10)
        found.append([portmanteau.pvalue, portmanteau.pvalue_adjusted, checks.granger(0).pvalue_adjusted])
    usual, portmanteau, granger = np.transpose(found)
    # With this many lags the adjusted portmanteau test errs on the safe side.
    assert (usual < 0.05).mean() > 0.8 and (portmanteau < 0.05).mean() <= 0.1 and 0.4 < portmanteau.mean() < 0.75
    assert stats.kstest(granger, "uniform").pvalue > 0.02
