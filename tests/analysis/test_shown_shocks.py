"""The shocks shown: `targets` narrows what a person reads, and leaves whole what a program reads.

The usual witness is the same model without targets, which shows everything.
"""

import copy
import json
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import Model, ModelError
from svarid.explorer.charts import responses
from svarid.model.writing import dumps
from witnesses import ROOT, assert_close, run

VARIABLES = ["realgdp", "infl", "tbilrate", "m1"]
SHOCKS = ["supply", "markup", "policy", "liquidity"]
POLICY = 2
DATA = {"data": "svarid:us-macro", "transform": {"realgdp": "100*dlog", "m1": "400*dlog"}, "lags": 2}
WHOLE = svarid.fit(Model(variables=VARIABLES, shocks=SHOCKS, C="cholesky", **DATA))
NARROW = svarid.fit(WHOLE.model, targets=["policy"])
LEFT_OUT = "Only policy is shown. Left out: 3 other shocks."


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    plt.close("all")


@pytest.fixture
def drawn(monkeypatch):
    """Keep the function that draws each figure of a saved folder, in their order, since to draw them all is slow."""
    functions = []

    def keep(draw, *kinds):
        functions.append(draw)
        return None, [b"picture"] * len(kinds)

    monkeypatch.setattr("svarid.report.plots.canvas.pictures", keep)
    return functions


def named_in(text, names=SHOCKS):
    """Return those of the names that the text has as whole words."""
    return [name for name in names if re.search(rf"\b{name}\b", text)]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def on_one_line(text):
    return " ".join(text.split())


def test_a_summary_has_only_the_target_and_its_numbers_are_those_of_the_whole_model():
    summary = NARROW.summary(8, bands="bootstrap", reps=20)
    assert named_in(summary) == ["policy"]
    assert LEFT_OUT in summary
    assert re.search(rf"C\[m1, policy\] +{WHOLE.impact[3, POLICY]:.3f}", summary)
    for text in (str(NARROW), NARROW._repr_html_(), repr(NARROW.irf(4)), NARROW.fevd(4)._repr_html_()):
        assert named_in(text) == ["policy"]
        assert LEFT_OUT in text


def test_what_a_program_reads_is_whole():
    narrow, whole = NARROW.to_dict(4), WHOLE.to_dict(4)
    assert {key for key in whole if narrow[key] != whole[key]} == {"identification", "shown_shocks"}
    assert NARROW.irf(4).to_dict() == WHOLE.irf(4).to_dict()
    assert NARROW.fevd(4).to_frame().equals(WHOLE.fevd(4).to_frame())
    assert NARROW.historical_decomposition().to_frame().equals(WHOLE.historical_decomposition().to_frame())
    assert list(NARROW.shocks()) == SHOCKS


def test_any_shocks_can_be_asked_for():
    assert named_in(NARROW.summary(4, shocks=["markup", 0], bands="delta")) == ["supply", "markup"]
    assert "Left out" not in NARROW.summary(4, shocks="all", bands="delta")
    assert (
        NARROW.summary(4, shocks="all", bands="delta").split("Impact of")[1]
        == WHOLE.summary(4, bands="delta").split("Impact of")[1]
    )
    in_the_file = svarid.fit(NARROW.model, responses={"shocks": "supply"})
    assert named_in(repr(in_the_file.irf(2))) == ["supply"]
    with pytest.raises(ModelError, match=r"There is no shock 'polcy'\. Did you mean 'policy'\?"):
        NARROW.summary(shocks="polcy")
    with pytest.raises(ModelError, match="first is not identified"):
        svarid.fit(ROOT / "examples" / "policy.toml").summary(shocks="first")


def test_the_shocks_shown_are_not_those_that_meet_the_conditions_of_a_forecast():
    conditions = {"tbilrate": [1.0]}
    expected = WHOLE.forecast(2, conditions=conditions).values
    in_the_file = svarid.fit(WHOLE.model, responses={"shocks": "policy"})
    assert_close(in_the_file.forecast(2, conditions=conditions).values, expected)
    assert_close(
        in_the_file.to_dict(1, forecast={"horizon": 2, "conditions": conditions})["forecast"]["values"], expected
    )


def test_a_sign_that_only_turns_one_shock_hides_no_other():
    turned = svarid.fit(WHOLE.model, signs=["impact[tbilrate, policy] < 0"])
    assert named_in(turned.summary(2, bands="delta")) == SHOCKS


def test_naming_only_some_shocks_or_stating_blocks_narrows_too():
    named = svarid.fit(Model(variables=VARIABLES, shocks=["supply"], C="cholesky", **DATA))
    assert "Only supply is shown. Left out: 3 other shocks." in str(named)
    blocks = [["realgdp", "infl"], ["tbilrate"], ["m1"]]
    in_blocks = svarid.fit(Model(variables=VARIABLES, shocks=SHOCKS, blocks=blocks, **DATA))
    assert in_blocks.irf(0).shown == (2, 3)


def test_the_other_shocks_have_one_variance_share_together():
    expected = 100 * np.delete(WHOLE.fevd(2).values, POLICY, axis=2).sum(axis=2)  # (step, variable)
    rows = re.findall(r"other shocks +([\d.]+) +([\d.]+)", repr(NARROW.fevd(2)))
    np.testing.assert_allclose(np.array(rows, dtype=float), expected.T, atol=0.051)
    figure = NARROW.fevd(2).plot()
    assert legend_of(figure) == ["policy", "other shocks"]
    assert figure.axes[0].collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(1)


def test_a_history_still_adds_up_to_the_data():
    history = NARROW.historical_decomposition()
    figure = history.plot("infl")
    assert legend_of(figure) == ["policy", "other shocks", "data less baseline"]
    assert_close(figure.axes[0].lines[-1].get_ydata(), (history.data - history.baseline)[:, 1])
    assert legend_of(history.plot("infl", shocks="all"))[:-1] == SHOCKS
    assert [panel.get_ylabel() for panel in history.plot_shocks().axes] == ["policy"]
    assert named_in(repr(history)) == ["policy"]


def test_the_panels_of_one_shock_make_a_grid():
    figure = NARROW.irf(4).plot()
    assert figure.get_suptitle() == "policy shock"
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 2)
    for i, panel in enumerate(figure.axes):
        assert panel.get_title().startswith(VARIABLES[i])
        assert_close(panel.lines[0].get_ydata(), WHOLE.irf(4).values[:, i, POLICY])
    assert [panel.get_title() for panel in NARROW.irf(1).plot("m1", "all").axes] == [f"{name} shock" for name in SHOCKS]
    assert NARROW.irf(1).plot("m1", "supply").axes[0].get_title() == "supply shock"
    assert NARROW.generalized_irf(1).shown is None  # residuals are not shocks


def test_a_comparison_draws_the_targets():
    assert svarid.compare([WHOLE, NARROW], horizon=2, bands="delta").get_suptitle() == "policy shock"
    assert len(svarid.compare([WHOLE, NARROW], "m1", "all", horizon=2, bands="delta").axes) == 4
    renamed = svarid.fit(NARROW.model, shocks=["supply", "markup", "monetary", "liquidity"], targets=["monetary"])
    assert svarid.compare([NARROW, renamed], horizon=2, bands="delta").get_suptitle() == "policy / monetary shock"


def test_a_saved_folder_shows_what_its_run_showed(tmp_path, drawn):
    NARROW.save(tmp_path, 2, shocks=np.array([0]), bands="delta")
    saved = svarid.load_result(tmp_path)
    assert saved.summary() + "\n" == (tmp_path / "summary.txt").read_text(encoding="utf-8")
    for text in (saved.summary(), repr(saved.irf), saved.refit().summary()):
        assert named_in(text) == ["supply"]
    assert named_in(saved.summary(shocks="all")) == SHOCKS
    assert list(saved.tables["irf"]["shock"].unique()) == SHOCKS
    draw_responses, _, draw_shocks, _ = drawn[-4:]
    assert draw_responses().get_suptitle() == "supply shock"
    assert [panel.get_ylabel() for panel in draw_shocks().axes] == ["supply"]


def test_a_report_and_a_lone_table_say_what_they_leave_out(tmp_path):
    for name, choice in {"part": {"sections": ["findings", "structure"]}, "table": {"table": "impact"}}.items():
        text = svarid.write_report(NARROW, tmp_path / f"{name}.tex", horizon=2, **choice, bands="delta").read_text(
            encoding="utf-8"
        )
        assert named_in(text) == ["policy"]
        assert LEFT_OUT in on_one_line(text)


def test_the_command_line_and_the_explorer(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(dumps(NARROW.model), encoding="utf-8")

    def printed(*flags):
        return run("run", path, "--horizon", 2, *flags, "--bands", "delta").stdout

    assert named_in(printed()) == ["policy"]
    assert named_in(printed("--shock", "all")) == SHOCKS
    assert named_in(printed("--shock", "markup", "--shock", "policy")) == ["markup", "policy"]
    assert np.shape(json.loads(printed("--json"))["irf"]) == (3, 4, 4)
    chart = responses(NARROW.model)
    assert chart["columns"] == [{"index": POLICY, "name": "policy"}]
    assert LEFT_OUT in chart["caption"]


def test_an_ab_model_shows_the_equation_that_the_target_enters():
    A = "1 0 0 0; * 1 0 0; a b 1 0; * * * 1"
    B = "* 0 0 0; 0 * 0 0; 0 0 s 0; 0 0 0 *"
    result = svarid.fit(Model(variables=VARIABLES, shocks=SHOCKS, A=A, B=B, targets=["policy"], **DATA))
    table = re.search(r"p-value\n(.*?)\n\n", str(result), re.DOTALL)[1]
    assert [row.split()[0] for row in table.splitlines()] == ["a", "b", "s"]


@pytest.mark.parametrize(
    "keys",
    [
        {"C": "cholesky", "rank": 1},
        {"C": "free", "regimes": ["1984Q1"]},
        {
            "C": "free",
            "restrictions": ["impact[realgdp, markup] = 0", "inverse[supply, infl:m1] = 0"],
            "signs": ["impact[tbilrate, policy] > 0", "impact[m1, policy] < 0"],
        },
    ],
    ids=["vecm", "regimes", "signs"],
)
def test_every_table_of_other_schemes_is_narrowed(keys):
    result = svarid.fit(Model(variables=VARIABLES, shocks=SHOCKS, targets=["policy"], **DATA, **keys))
    summary = result.summary(2, bands="none")
    tables = summary.split("Structural estimates")[1].split("Conventions")[0]
    without_pair_tests = re.sub(r".*(policy, \w+|\w+, policy) .*", "", tables)
    assert named_in(without_pair_tests) == ["policy"]
    assert "Only policy is shown" in summary
    assert "supply" in result.summary(2, bands="none", shocks="all").split("Dynamics")[1]


def test_coverage_is_summed_up_over_the_shocks_shown():
    study = NARROW.coverage(1, samples=10)
    rates = study.values[..., POLICY][study.free[..., POLICY]]
    assert named_in(repr(study)) == ["policy"]
    assert f"{rates.mean():.0%} of the time. At worst it was {rates.min():.0%}" in on_one_line(repr(study))


@pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")
def test_a_warning_about_another_shock_is_only_counted():
    scale = {"supply": ("m1", 1)}  # that impact is not significant
    assert "impact of supply on m1 is not significant" in on_one_line(
        NARROW.summary(1, scale=scale, shocks="all", bands="delta")
    )
    summary = on_one_line(NARROW.summary(1, scale=scale, bands="delta"))
    assert "not significant" not in summary
    assert "3 other shocks, with 1 warning." in summary
    assert any("not significant" in text for text in NARROW.to_dict(1, scale=scale)["warnings"])
    warning = NARROW.irf(1, scale=scale).warnings[0]
    assert pickle.loads(pickle.dumps(warning)).shocks == copy.deepcopy(warning).shocks == (0,)


@pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")
def test_a_weak_instrument_for_another_shock_is_warned_of_if_the_target_rests_on_it():
    """With two variables, the second shock is whatever is uncorrelated with the instrumented one."""
    noise = np.random.default_rng(0).standard_normal((200, 3))
    data = pd.DataFrame(noise, pd.period_range("1970Q1", periods=200, freq="Q"), ["tax", "gdp", "news"])
    model = Model(
        variables=["tax", "gdp"],
        shocks=["fiscal", "output"],
        instruments={"news": "fiscal"},
        targets=["output"],
        lags=1,
    )
    assert "Weak instrument for fiscal" in str(svarid.fit(model, data, instrument_sample=["1980Q1", "2015Q4"]))
    assert "Weak instrument" not in str(svarid.fit(model, data, C="cholesky"))


@pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")
def test_structures_that_differ_only_in_other_shocks_are_left_out():
    """The last three equations form a cycle with two solutions, and the first shock is the same in both."""
    cycle = "* 0 0 0; * * * 0; * 0 * *; * * 0 *"
    result = svarid.fit(Model(variables=VARIABLES, shocks=SHOCKS, K=cycle, **DATA))
    first, second = result.equivalent()
    assert_close(first.impact[:, 0], second.impact[:, 0])
    assert "equivalent structures" not in result.summary(None, shocks="supply").lower()
    assert "Equivalent structures" in result.summary(None, shocks="policy")
    assert "2 equivalent structures fit" in result.summary(None, shocks="policy")
