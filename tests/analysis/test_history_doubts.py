"""Histories and scenarios where a shock is weakly identified or not at all, and how they are shown and saved."""

import warnings

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import ModelError, SvaridWarning

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")


@pytest.fixture(scope="module")
def policy():
    """A fit in which only the last of four shocks is identified."""
    return svarid.fit("examples/policy.toml")


def instrumented(strength, **keys):
    """Fit a VAR in a, b and c, with an instrument z that loads on the shock to b with this strength."""
    generator = np.random.default_rng(1)
    shocks = generator.standard_normal((200, 3))
    data = pd.DataFrame(shocks @ np.array([[1, 0.5, 0.2], [0, 1, 0.4], [0, 0.3, 1]]), columns=["a", "b", "c"])
    data["z"] = strength * shocks[:, 1] + generator.standard_normal(200)
    keys = {"C": "free", **keys}
    model = svarid.Model(variables=["a", "b", "c"], shocks=["e", "f", "g"], instruments={"z": "f"}, **keys)
    return svarid.fit(model, data, lags=1)


def doubts(output):
    """Count the warnings of an output that blame a weak instrument."""
    return sum("weak instrument z for f" in text for text in output.warnings)


@pytest.mark.parametrize("strength, count", [(0.05, 1), (2, 0)])
def test_bands_that_rest_on_a_weak_instrument_say_so(strength, count):
    result = instrumented(strength)
    assert doubts(result.historical_decomposition("auto", reps=30)) == count
    assert doubts(result.counterfactual("f", bands="delta")) == count
    assert doubts(result.counterfactual("other", bands="delta")) == count
    assert doubts(result.forecast(2, shock_paths={"f": [1]})) == count
    assert doubts(result.forecast(2, conditions={"b": [0.1]}, shocks="f")) == count
    assert sum("even calibrated bands" in text for text in result.warnings) == count


def test_outputs_that_need_no_instrument_or_have_no_bands_do_not_blame_it():
    result = instrumented(0.05)
    assert not doubts(result.forecast(2))
    assert not doubts(result.forecast(2, conditions={"b": [0.1]}))
    assert not doubts(result.forecast(2, shock_paths={"f": [1]}, bands="none"))
    assert not doubts(result.historical_decomposition())
    assert not doubts(result.counterfactual(["f", "other"], bands="delta"))


def test_a_shock_that_zeros_identify_is_not_doubted_for_the_instrument_of_another():
    result = instrumented(0.05, C=[["*", 0, 0], ["*", "*", "*"], ["*", "*", "*"]])
    assert not doubts(result.counterfactual("e", bands="delta"))
    assert not doubts(result.forecast(2, shock_paths={"e": [1]}))
    assert doubts(result.counterfactual("g", bands="delta"))  # it is found as the shock that f leaves


def test_the_unidentified_shocks_can_be_taken_out_together(policy):
    history = policy.historical_decomposition("bootstrap", reps=30)
    for without in ("other", ["first", "second", "third"], ["first", "other"]):
        path = policy.counterfactual(without, bands="bootstrap", reps=30)
        assert path.without == ("first", "second", "third")
        assert np.allclose(path.values, history.data - history.other)
        assert np.allclose(path.lower, history.data - history.parts["other"].upper)
    assert np.allclose(policy.counterfactual(["other", "policy"]).values, history.baseline)


def test_some_of_the_unidentified_shocks_are_refused_with_the_remedy(policy):
    with pytest.raises(ModelError, match=r'first is not identified.*first, second, third, or "other"'):
        policy.counterfactual(["first", "second"])
    with pytest.raises(ModelError, match="this model has none"):
        svarid.fit("examples/demand.toml").counterfactual("other")


def test_a_shock_that_is_called_other_keeps_its_name():
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 3)), columns=["a", "b", "c"])
    model = svarid.Model(variables=["a", "b", "c"], shocks=["e", "f", "other"], blocks=[["a", "b"], ["c"]])
    assert svarid.fit(model, data, lags=1).counterfactual("other").without == ("other",)


def test_a_saved_folder_has_dicts_and_points_to_refit(policy, tmp_path):
    policy.save(tmp_path, 0, bands="none", counterfactual="other", history=True)
    saved = svarid.load_result(tmp_path)
    assert saved.history == policy.historical_decomposition().to_dict()
    assert np.allclose(saved.refit().to_dict()["counterfactual"]["values"], saved.counterfactual["values"])
    for name in ("evaluate", "draws", "probability", "historical_decomposition"):
        with pytest.raises(AttributeError, match=rf"\.refit\(\)\.{name}"):
            getattr(saved, name)


def test_delta_bands_of_a_history_always_name_calibrated_bands():
    result = instrumented(2)
    assert not result.irf(2).warnings
    with pytest.warns(SvaridWarning, match="Delta bands of a history.*Use calibrated bands"):
        record = result.to_dict(0, history=True, counterfactual="f")
    assert record["history"]["bands"] == "delta" and "lower" not in record["counterfactual"]


def test_reps_in_the_model_file_serve_a_run_and_are_no_fault_elsewhere():
    result = instrumented(2, responses={"reps": 30})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert result.to_dict(1)["bands"] == "delta"
    with pytest.warns(SvaridWarning, match="`reps` has no effect"):
        result.to_dict(1, reps=40)
    with pytest.warns(SvaridWarning, match="`reps` has no effect"):
        instrumented(2, responses={"reps": 30, "bands": "delta"}).to_dict(1)


def test_notebooks_show_short_tables(policy):
    outputs = {
        "other shocks": policy.historical_decomposition(),
        "upper, 90%": policy.historical_decomposition("delta"),
        "largest gap in": policy.counterfactual("policy"),
        "2008Q1": policy.forecast(2),
    }
    for words, output in outputs.items():
        markup = output._repr_html_()
        assert words in markup and 0 < markup.count("<tr") < 20
