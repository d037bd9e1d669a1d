"""Where do the figures of the docs come from?

Each is drawn by svarid itself: the responses of examples/demand.toml, two profiles of the likelihood of the casebook's
first example from Giannini, and a screenshot of the explorer. The screenshot needs playwright and Chromium.

    python docs/figures/draw.py

It prints nothing, and writes demand.png, example-1.png and explorer.png beside this file.
"""

import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import svarid

HERE = Path(__file__).resolve().parent
DOTS_PER_INCH = 120


def draw_demand_responses() -> None:
    """Draw the cumulated responses of output and consumption in examples/demand.toml, with calibrated bands."""
    result = svarid.fit(HERE.parents[1] / "examples" / "demand.toml")
    responses = result.irf(16, bands="calibrated", cumulative=True)
    figure = responses.plot(["realgdp", "realcons"], ["spending", "investment", "consumption"])
    figure.savefig(HERE / "demand.png", dpi=DOTS_PER_INCH)


def draw_likelihood_profiles() -> None:
    """Draw the likelihood of Giannini's first example for a Σ that two structures give, and for one that none gives."""
    model = svarid.casebook.case("giannini-1").model
    figure = Figure(figsize=(6.3, 2.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    with_two_solutions = np.array([[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]) / 3
    with_no_solution = 1.4 * np.eye(3) - 0.4
    draw_profile(left, "Two solutions", model, with_two_solutions, ratios=np.geomspace(1.2, 2.5, 41))
    draw_profile(right, "No solution", model, with_no_solution, ratios=np.geomspace(0.3, 3, 41))
    figure.savefig(HERE / "example-1.png", dpi=DOTS_PER_INCH)


def draw_profile(panel: Axes, title: str, model: svarid.Model, sigma: np.ndarray, ratios: np.ndarray) -> None:
    """Plot the log-likelihood that a K-model loses against the reduced form, with k13 / k11 held at each of the ratios.

    The curve touches zero where a structure gives `sigma` exactly.
    """
    with warnings.catch_warnings(action="ignore"):
        fits = [svarid.fit(model.restrict(f"k13 = {ratio:.6f}*k11"), covariance=sigma, nobs=100) for ratio in ratios]
    panel.plot(ratios, [fit.likelihood_gap for fit in fits], color="#003A5C")
    panel.axhline(0, color="0.3", linewidth=0.5)
    panel.set(title=title, xlabel="$k_{13} / k_{11}$", ylabel="log-likelihood lost")
    panel.spines[["top", "right"]].set_visible(False)


def photograph_explorer() -> None:
    """Start the explorer, turn the shocks of its opening model by 42 degrees, and take a screenshot."""
    command = ["svarid", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1360, "height": 690})
            address = server.stdout.readline().split()[-1]
            page.goto(address)
            page.locator("#angle").fill("42")
            page.wait_for_selector("#repairs button")
            page.locator("#angle").blur()  # so that the picture has no ring of focus
            page.screenshot(path=HERE / "explorer.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    draw_demand_responses()
    draw_likelihood_profiles()
    photograph_explorer()
