"""Instruments together with regimes, with the sign rule and with each other."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import svarid
from svarid import Model
from svarid.numeric.reduced.resampling import DataGeneratingProcess
from witnesses import SHARED, assert_close, needs_shared

# The policy shock stands first, and moves the third variable.
IMPACT = np.array([[-0.01, 1, 0], [0.1, 0.3, 1], [1, 0.2, 0.3]])
MODEL = Model(variables=["x", "pi", "i"], shocks=["policy", "a", "b"], instruments={"z": "policy"}, lags=1)


def simulated(seed, impact=IMPACT, relevance=1.0, rows=400):
    generator = np.random.default_rng(seed)
    shocks, noise = generator.standard_normal((rows, 3)), generator.standard_normal((rows, 2))
    values = shocks @ impact.T
    for t in range(1, rows):
        values[t] += 0.5 * values[t - 1]
    instruments = relevance * shocks[:, :1] + noise
    return pd.DataFrame(np.hstack([values, instruments]), columns=["x", "pi", "i", "z", "w"])


def is_called_weak(warnings):
    return any(warning.startswith("Weak instrument") for warning in warnings)


@needs_shared
def test_the_efficient_step_finds_the_lower_of_two_minima():
    """Gertler and Karadi's instrument with a break. The first step prefers a shock to the bond premium."""
    model = Model(
        variables=["gs1", "logcpi", "logip", "ebp"],
        shocks=["mp", "second", "third", "fourth"],
        instruments={"ff4_tc": "mp"},
        regimes={"breaks": ["1991M01"]},
    )
    result = svarid.fit(model, SHARED / "data" / "gk2015.csv", lags=12)
    assert (result.lr_stat, result.impact[0, 0]) == (pytest.approx(4.87, abs=0.005), pytest.approx(0.513, abs=5e-4))


def test_a_strong_instrument_is_strong_whichever_variable_stands_in_its_shocks_place():
    data = simulated(0)
    result = svarid.fit(MODEL, data)
    stage = result.relevance["z"]
    assert stage.robust_F < 4 and not stage.weak and not is_called_weak(result.warnings)
    assert "signs = ['impact[i, policy] > 0']" in result.warnings[-1]  # the advice for its direction
    shock, z = result.shocks()["policy"].to_numpy(), data["z"].to_numpy()[1:]
    assert stage.shock_F == pytest.approx(sm.OLS(shock, sm.add_constant(z)).fit(cov_type="HC0").tvalues[1] ** 2)


def test_an_irrelevant_instrument_is_still_called_weak():
    fits = [svarid.fit(MODEL, simulated(seed, relevance=0, rows=150)) for seed in range(30)]
    assert sum(is_called_weak(result.immediate_warnings) for result in fits) >= 29


def test_a_scale_decides_the_first_stage_wherever_it_is_given():
    data = simulated(0)
    by_x = svarid.fit(MODEL.replace(responses={"scale": {"policy": ["x", 1]}}), data)
    assert is_called_weak(by_x.warnings)
    assert is_called_weak(svarid.fit(MODEL, data).to_dict(1, scale={"policy": ["x", 1]})["warnings"])
    record = by_x.to_dict(1, scale={"policy": ["i", 1]})
    assert not is_called_weak(record["warnings"]) and record["relevance"]["z"]["variable"] == "i"


def test_a_shock_that_the_sign_rule_turns_against_its_instrument_is_named():
    data = simulated(1, IMPACT - [[0.5, 0, 0], [0, 0, 0], [0, 0, 0]])
    result = svarid.fit(MODEL, data)
    assert result.impact[0, 0] > 0 and np.corrcoef(result.shocks()["policy"], data["z"][1:])[0, 1] < -0.6
    (warning,) = result.warnings
    assert "opposite direction to its instrument" in warning and "signs = ['impact[i, policy] > 0']" in warning
    turned = svarid.fit(MODEL, data, signs=["impact[i, policy] > 0"])
    assert_close(turned.impact[:, 0], -result.impact[:, 0])
    assert not turned.warnings and not svarid.fit(MODEL, data.assign(z=-data["z"])).warnings


def test_two_weak_instruments_whose_difference_is_strong_are_not_called_weak():
    data = simulated(2)
    noise = 40 * np.random.default_rng(0).standard_normal(len(data))
    result = svarid.fit(MODEL, data.assign(z=data["z"] + noise, w=noise), instruments={"z": "policy", "w": "policy"})
    assert all(stage.weak for stage in result.relevance.values()) and not is_called_weak(result.warnings)


def test_simulated_instruments_are_as_correlated_as_the_real_ones():
    data = simulated(3)
    data["w"] = data["z"] + 0.2 * data["w"]
    reduced = svarid.fit(MODEL, data, instruments={"z": "policy", "w": "policy"}).reduced_form
    dgp = DataGeneratingProcess.of(reduced, np.zeros(3), "gaussian", 1)
    instruments = dgp.simulate(50, np.random.default_rng(0)).externals[0].values
    assert_close(np.cov(instruments.reshape(-1, 2).T), data[["z", "w"]].cov(), 0.03)
    assert np.corrcoef(instruments.reshape(-1, 2).T)[0, 1] == pytest.approx(data["z"].corr(data["w"]), abs=0.002)
