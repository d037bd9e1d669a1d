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
from svarid.numeric.reduced.reduced_batch import ReducedBatch
from svarid.numeric.reduced.refitting import Refitter
from svarid.numeric.reduced.resampling import DataGeneratingProcess
from svarid.numeric.reduced.series import Samples
from witnesses import assert_close, growth


def regression(result, variable, current_variables):
    """Return statsmodels' regression of one variable on the current values of others, and then on the lags."""
    reduced = result.reduced_form
    current = reduced.series.values[reduced.lags :]
    return OLS(current[:, variable], np.hstack([current[:, current_variables], reduced.regressors])).fit()


def test_a_zero_in_a_recursive_model_gets_the_p_value_of_the_exact_t_test():
    triangular = Model(K=np.where(np.tri(6), np.nan, 0))
    result = svarid.fit(triangular.restrict("K[6,3] = 0"), SIX, lags=8)
    exact = regression(result, 5, [0, 1, 2, 3, 4]).pvalues[2]
    assert result.lr_pvalue_adjusted == pytest.approx(exact, rel=0.12)
    assert result.lr_pvalue < 0.85 * exact

    # The same holds against a general model that has a testable zero of its own.
    general = triangular.restrict("K[2,1] = 0")
    nested = svarid.lr_test(svarid.fit(general, SIX, lags=8), svarid.fit(general.restrict("K[6,3] = 0"), SIX, lags=8))
    assert nested.pvalue_adjusted == nested.lr_pvalue_adjusted == pytest.approx(exact, rel=0.12)


def test_the_summary_concludes_from_the_adjusted_p_value():
    """The witness is the exact t test of a correlation of 0.6."""
    result = svarid.fit(Model(C="* 0; 0 *"), covariance=[[1, 0.6], [0.6, 1]], nobs=9)
    t = 0.6 / 0.8 * 8**0.5
    assert result.lr_pvalue < 0.05 < result.lr_pvalue_adjusted
    assert result.lr_pvalue_adjusted == pytest.approx(2 * stats.t.sf(t, 8), abs=0.02)
    assert "are not rejected" in str(result)


def test_a_fixed_scale_is_not_rejected_for_the_divisor():
    """The scale is fixed at the unbiased estimate, which with 40 lags is far from that of maximum likelihood."""
    free = svarid.fit(Model(C="*"), growth("realgdp"), lags=40)
    unbiased_deviation = free.reduced_form.unbiased_sigma.item() ** 0.5
    result = svarid.fit(Model(C=[[unbiased_deviation]]), growth("realgdp"), lags=40)
    assert result.lr_pvalue < 0.05
    assert result.lr_pvalue_adjusted > 0.99


@pytest.mark.parametrize(
    ("rank", "long_run", "zero", "data"),
    [(None, "* 0 0; * * *; * * *", "B[3,1] = 0", GROWTH), (2, "* 0 0; * 0 0; * 0 0", "B[1,2] = 0", LEVELS)],
    ids=["VAR", "VECM"],
)
def test_simulated_joint_statistics_are_those_of_whole_fits(rank, long_run, zero, data):
    """The batched losses behind the adjusted p-value are compared with `svarid.fit` on each simulated sample."""
    model = Model(B="* * *; * * 0; * * *", long_run=long_run, lags=2, rank=rank).restrict(zero)
    result = svarid.fit(model, data)
    reduced = result.reduced_form
    estimate = ReducedBatch.of(reduced)
    null = result.scheme.maximum(estimate)
    null_impact = null.scheme.solution.impact

    generator = np.random.default_rng(0)
    dgp = DataGeneratingProcess.of(reduced, np.zeros(3), "gaussian", 1, null.coefficients).with_moments(null_impact)
    samples = dgp.simulate(3, generator).values
    refitter = Refitter.of(reduced)
    batched = 2 * result.nobs * null.scheme.losses(refitter.fit(Samples(samples - refitter.centre)), generator)
    one_by_one = [svarid.fit(result.model, values).joint_lr_stat for values in samples]
    np.testing.assert_allclose(batched, one_by_one, atol=0.05)

    # The null process meets the restrictions, so it needs no shift.
    null_form = ReducedBatch(null.coefficients[None], None, estimate.beta)
    assert np.abs((null_form.long_run.xi[0] @ null_impact)[0, 1:]).max() < 1e-8
    assert result.joint_lr_pvalue_adjusted == result.lr_pvalue_adjusted
    assert np.log(result.lr_pvalue_adjusted) == pytest.approx(np.log(result.joint_lr_pvalue), rel=0.3)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_f_forms_are_those_of_least_squares():
    result = svarid.fit(recursive(3), GROWTH, lags=8)
    diagnostics = result.diagnostics
    assert diagnostics.instantaneous(0, 1).pvalue_adjusted == pytest.approx(regression(result, 1, [0]).pvalues[0])
    peer_arch_pvalue = het_arch(result.reduced_form.residuals[:, 0], 4)[3]
    assert_close(diagnostics.arch(4, 0).pvalue_adjusted, peer_arch_pvalue, 1e-9)
    assert diagnostics.serial_lm().pvalue_adjusted == diagnostics.serial_lm(small_sample=True).pvalue


def test_simulated_p_values_are_uniform_where_the_usual_ones_are_not():
    """The samples come from a VAR(8) with 92 observations, in which the first variable causes no other."""
    fitted = svarid.fit(recursive(3), GROWTH[:100], lags=8)
    null = without_causality(fitted, 0)
    generator = np.random.default_rng(0)
    pvalues = []
    for _ in range(30):
        diagnostics = svarid.fit(fitted.model, sample(null, generator)).diagnostics
        portmanteau = diagnostics.portmanteau(10)
        pvalues.append([portmanteau.pvalue, portmanteau.pvalue_adjusted, diagnostics.granger(0).pvalue_adjusted])
    usual_portmanteau, adjusted_portmanteau, adjusted_granger = np.transpose(pvalues)

    assert (usual_portmanteau < 0.05).mean() > 0.8
    # With this many lags the adjusted portmanteau test errs on the safe side.
    assert (adjusted_portmanteau < 0.05).mean() <= 0.1
    assert 0.4 < adjusted_portmanteau.mean() < 0.75
    assert stats.kstest(adjusted_granger, "uniform").pvalue > 0.02
