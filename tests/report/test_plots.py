"""The figures draw the numbers that the result holds. Each test reads those back from matplotlib's own objects."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import svarid
from svarid.casebook import case
from witnesses import ROOT, assert_close, run

DEMAND_MODEL = ROOT / "examples" / "demand.toml"
DEMAND = svarid.fit(DEMAND_MODEL)

LUMINANCE = [0.3, 0.59, 0.11]  # the weights of red, green and blue when a colour is printed in grey


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def heights_of(area):
    """The y coordinates of the outline of a shaded area."""
    return area.get_paths()[0].vertices[:, 1]


def test_the_response_grid_draws_the_chosen_values_and_bands():
    irf = DEMAND.irf(8)
    figure = irf.plot(variables=["realgdp", "realcons"], shocks="investment")
    assert len(figure.axes) == 2

    consumption, investment_shock = 3, 1
    response = np.s_[:, consumption, investment_shock]
    panel = figure.axes[1]
    assert_close(panel.lines[0].get_ydata(), irf.values[response], 0)
    band = heights_of(panel.collections[0])
    assert band.min() == irf.lower[response].min()
    assert band.max() == irf.upper[response].max()


def test_plots_draw_on_the_users_axes():
    figure, axes = plt.subplots(1, 5)
    assert DEMAND.irf(4).plot(0, 0, ax=axes[0]) == figure
    assert DEMAND.fevd(4).plot("realgdp", ax=axes[1]) == figure
    assert DEMAND.verdict.plot(axes[2:4]) == figure
    assert DEMAND.verdict.plot_links(axes[4]) == figure
    with pytest.raises(svarid.ModelError, match="4 × 4 panels"):
        DEMAND.irf(4).plot(ax=axes[0])


def test_stacked_shares_fill_the_panel_and_differ_in_grey():
    areas = DEMAND.fevd(6).plot("realgdp").axes[0].collections
    assert heights_of(areas[-1]).max() == pytest.approx(1)
    greys = [area.get_facecolor()[0, :3] @ LUMINANCE for area in areas]
    assert np.abs(np.diff(greys)).min() > 0.1


def test_the_pattern_hatches_the_unidentified_cells():
    """In this case the first and third shocks can be rotated into each other, which moves the four corners of C."""
    squares = svarid.check(case("giannini-4").model).plot().axes[0].patches
    hatched_cells = {(square.get_y() + 0.5, square.get_x() + 0.5) for square in squares if square.get_hatch()}
    assert hatched_cells == {(0, 0), (0, 2), (2, 0), (2, 2)}


def test_the_pattern_shows_signs_the_long_run_and_instruments():
    model = svarid.Model(
        C="+ * *; * * *; * * *",
        long_run="* * 0; * * *; * * *",
        signs=["response[2, 1, 0:3] <= 0", "response[2, 1, 6] > 0"],
        instruments={"z": "e2"},
    )
    figure = svarid.check(model).plot()
    texts_by_title = {panel.get_title(): [text.get_text() for text in panel.texts] for panel in figure.axes}
    assert texts_by_title["$C$"][0] == "+"
    assert texts_by_title["responses"] == ["−, +\nh = 0–3, 6"]
    assert texts_by_title["long run"] == ["0"]
    assert texts_by_title["instruments"] == ["0", "∗", "0"]


def test_the_graph_has_an_arrow_for_each_link():
    arrows = DEMAND.verdict.plot_links().axes[0].patches
    assert len(arrows) == 4


def test_run_saves_the_plots(tmp_path):
    run("run", DEMAND_MODEL, "--out", tmp_path, "--bands", "delta")
    assert {path.stem for path in tmp_path.glob("*.png")} >= {"irf", "fevd", "pattern", "links"}
    assert plt.get_fignums() == []  # pyplot was left with no open figure
