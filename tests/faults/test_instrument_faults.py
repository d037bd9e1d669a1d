"""Instruments together with regimes, with the sign rule and with each other.

In the simulated economy the policy shock stands first, but moves the third variable and hardly the first. So a check
that goes by the shock's position, as the sign rule and the usual first stage do, looks at the wrong variable.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import svarid
from svarid import Model
from svarid.numeric.reduced.resampling import DataGeneratingProcess
from witnesses import SHARED, assert_close, needs_shared

IMPACT = np.array([[-0.01, 1, 0], [0.1, 0.3, 1], [1, 0.2, 0.3]])
MODEL = Model(variables=["x", "pi", "i"], shocks=["policy", "a", "b"], instruments={"z": "policy"}, lags=1)
BOTH_INSTRUMENTS = {"z": "policy", "w": "policy"}
ADVICE_ON_DIRECTION = "signs = ['impact[i, policy] > 0']"


def simulated(seed, impact=IMPACT, relevance=1.0, rows=400):
    """Simulate a VAR(1) with two instruments, z and w. Each is `relevance` times the policy shock, plus noise."""
    generator = np.random.default_rng(seed)
    shocks = generator.standard_normal((rows, 3))
    noise = generator.standard_normal((rows, 2))
    values = shocks @ impact.T
    for t in range(1, rows):
        values[t] += 0.5 * values[t - 1]
    instruments = relevance * shocks[:, :1] + noise
    return pd.DataFrame(np.hstack([values, instruments]), columns=["x", "pi", "i", "z", "w"])


def is_called_weak(warnings):
    return any(warning.startswith("Weak instrument") for warning in warnings)


@needs_shared
def test_the_efficient_step_finds_the_lower_of_two_minima():
    """This is Gertler and Karadi's instrument with a break. The first step prefers a shock to the bond premium."""
    model = Model(
        variables=["gs1", "logcpi", "logip", "ebp"],
        shocks=["mp", "second", "third", "fourth"],
        instruments={"ff4_tc": "mp"},
        regimes={"breaks": ["1991M01"]},
    )
    result = svarid.fit(model, SHARED / "data" / "gk2015.csv", lags=12)
    assert result.lr_stat == pytest.approx(4.87, abs=0.005)
    assert result.impact[0, 0] == pytest.approx(0.513, abs=5e-4)


def test_a_strong_instrument_is_strong_whichever_variable_stands_in_its_shocks_place():
    """The witness of the shock's F is the squared robust t of statsmodels' regression of the shock on z."""
    data = simulated(0)
    result = svarid.fit(MODEL, data)
    first_stage = result.relevance["z"]
    assert first_stage.robust_F < 4
    assert not first_stage.weak
    assert not is_called_weak(result.warnings)
    assert ADVICE_ON_DIRECTION in result.warnings[-1]

    shock = result.shocks()["policy"].to_numpy()
    instrument = data["z"].to_numpy()[1:]
    regression = sm.OLS(shock, sm.add_constant(instrument)).fit(cov_type="HC0")
    assert first_stage.shock_F == pytest.approx(regression.tvalues[1] ** 2)


def test_an_irrelevant_instrument_is_still_called_weak():
    results = [svarid.fit(MODEL, simulated(seed, relevance=0, rows=150)) for seed in range(30)]
    assert sum(is_called_weak(result.immediate_warnings) for result in results) >= 29


def test_a_scale_decides_the_first_stage_wherever_it_is_given():
    data = simulated(0)
    scale_by_x = {"policy": ["x", 1]}
    scaled_in_the_model = svarid.fit(MODEL.replace(responses={"scale": scale_by_x}), data)
    assert is_called_weak(scaled_in_the_model.warnings)

    scaled_in_the_call = svarid.fit(MODEL, data).to_dict(1, scale=scale_by_x)
    assert is_called_weak(scaled_in_the_call["warnings"])

    overridden = scaled_in_the_model.to_dict(1, scale={"policy": ["i", 1]})
    assert not is_called_weak(overridden["warnings"])
    assert overridden["relevance"]["z"]["variable"] == "i"


def test_a_shock_that_the_sign_rule_turns_against_its_instrument_is_named():
    """The true shock lowers x, which stands in its place, so the sign rule turns it around."""
    impact = IMPACT.copy()
    impact[0, 0] -= 0.5
    data = simulated(1, impact)
    result = svarid.fit(MODEL, data)
    assert result.impact[0, 0] > 0
    assert np.corrcoef(result.shocks()["policy"], data["z"][1:])[0, 1] < -0.6
    (warning,) = result.warnings
    assert "opposite direction to its instrument" in warning
    assert ADVICE_ON_DIRECTION in warning

    as_advised = svarid.fit(MODEL, data, signs=["impact[i, policy] > 0"])
    assert_close(as_advised.impact[:, 0], -result.impact[:, 0])
    assert not as_advised.warnings
    with_negated_instrument = svarid.fit(MODEL, data.assign(z=-data["z"]))
    assert not with_negated_instrument.warnings


def test_two_weak_instruments_whose_difference_is_strong_are_not_called_weak():
    data = simulated(2)
    noise = 40 * np.random.default_rng(0).standard_normal(len(data))
    result = svarid.fit(MODEL, data.assign(z=data["z"] + noise, w=noise), instruments=BOTH_INSTRUMENTS)
    assert all(first_stage.weak for first_stage in result.relevance.values())
    assert not is_called_weak(result.warnings)


def test_simulated_instruments_are_as_correlated_as_the_real_ones():
    data = simulated(3)
    data["w"] = data["z"] + 0.2 * data["w"]
    reduced = svarid.fit(MODEL, data, instruments=BOTH_INSTRUMENTS).reduced_form
    dgp = DataGeneratingProcess.of(reduced, np.zeros(3), "gaussian", block_length=1)
    (instruments,) = dgp.simulate(50, np.random.default_rng(0)).externals
    z, w = instruments.values.reshape(-1, 2).T  # the rows of all the samples together
    assert_close(np.cov(z, w), data[["z", "w"]].cov(), 0.03)
    assert np.corrcoef(z, w)[0, 1] == pytest.approx(data["z"].corr(data["w"]), abs=0.002)
