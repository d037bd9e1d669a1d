import matplotlib.pyplot as plt
import numpy as np
import pytest

import svarid
from svarid.casebook import case
from witnesses import ROOT, assert_close, run

RESULT = svarid.fit(ROOT / "examples" / "demand.toml")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def test_the_response_grid_draws_the_chosen_values_and_bands():
    irf = RESULT.irf(8)
    figure = irf.plot(variables=["realgdp", "realcons"], shocks="investment")
    assert len(figure.axes) == 2
    assert_close(figure.axes[1].lines[0].get_ydata(), irf.values[:, 3, 1], 0)
    band = figure.axes[1].collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (irf.lower[:, 3, 1].min(), irf.upper[:, 3, 1].max())


def test_plots_draw_on_the_users_axes():
    figure, axes = plt.subplots(1, 5)
    drawn = [RESULT.irf(4).plot(0, 0, ax=axes[0]), RESULT.fevd(4).plot("realgdp", ax=axes[1])]
    drawn += [RESULT.verdict.plot(axes[2:4]), RESULT.verdict.plot_links(axes[4])]
    assert drawn == [figure] * 4
    with pytest.raises(svarid.ModelError, match="4 × 4 panels"):
        RESULT.irf(4).plot(ax=axes[0])


def test_stacked_shares_fill_the_panel_and_differ_in_grey():
    areas = RESULT.fevd(6).plot("realgdp").axes[0].collections
    assert areas[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(1)
    greys = [area.get_facecolor()[0, :3] @ [0.3, 0.59, 0.11] for area in areas]
    assert np.abs(np.diff(greys)).min() > 0.1


def test_the_pattern_hatches_the_unidentified_cells():
    patches = svarid.check(case("giannini-4").model).plot().axes[0].patches
    assert {(p.get_y() + 0.5, p.get_x() + 0.5) for p in patches if p.get_hatch()} == {(0, 0), (0, 2), (2, 0), (2, 2)}


def test_the_graph_has_an_arrow_for_each_link():
    assert len(RESULT.verdict.plot_links().axes[0].patches) == 4


def test_run_saves_the_plots(tmp_path):
    run("run", ROOT / "examples" / "demand.toml", "--out", tmp_path)
    assert {path.stem for path in tmp_path.glob("*.png")} >= {"irf", "fevd", "pattern", "links"}
    assert plt.get_fignums() == []
