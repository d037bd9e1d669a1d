"""Draws the figures of the docs: python docs/figures/draw.py"""

from pathlib import Path

import svarid

HERE = Path(__file__).resolve().parent

result = svarid.fit(HERE.parents[1] / "examples" / "demand.toml")
responses = result.irf(16, cumulative=True)
figure = responses.plot(["realgdp", "realcons"], ["spending", "investment", "consumption"])
figure.savefig(HERE / "demand.png", dpi=120)
