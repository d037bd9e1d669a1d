"""Draws the figures of the docs: python docs/figures/draw.py"""

import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import svarid

HERE = Path(__file__).resolve().parent

result = svarid.fit(HERE.parents[1] / "examples" / "demand.toml")
responses = result.irf(16, bands="calibrated", cumulative=True)
figure = responses.plot(["realgdp", "realcons"], ["spending", "investment", "consumption"])
figure.savefig(HERE / "demand.png", dpi=120)

model = svarid.casebook.case("giannini-1").model
covariances = {
    "Two solutions": np.array([[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]) / 3,
    "No solution": 1.4 * np.eye(3) - 0.4,
}
figure = Figure(figsize=(6.3, 2.6), layout="constrained")
for panel, (title, sigma), ratios in zip(
    figure.subplots(1, 2), covariances.items(), np.geomspace([1.2, 0.3], [2.5, 3], 41).T
):
    with warnings.catch_warnings(action="ignore"):
        fits = [svarid.fit(model.restrict(f"k13 = {ratio:.6f}*k11"), covariance=sigma, nobs=100) for ratio in ratios]
    panel.plot(ratios, [fit.likelihood_gap for fit in fits], color="#003A5C")
    panel.axhline(0, color="0.3", linewidth=0.5)
    panel.set(title=title, xlabel="$k_{13} / k_{11}$", ylabel="log-likelihood lost")
    panel.spines[["top", "right"]].set_visible(False)
figure.savefig(HERE / "example-1.png", dpi=120)

command = ["svarid", "explore", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 690})
        page.goto(server.stdout.readline().split()[-1])
        page.locator("#angle").fill("42")
        page.wait_for_selector("#repairs button")
        page.locator("#angle").blur()
        page.screenshot(path=HERE / "explorer.png")
    finally:
        server.terminate()
