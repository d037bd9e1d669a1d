"""The responses, shares and coverage that one run asks for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...model import limits
from ..estimation.record import Fit
from ..toolkit.coverage import SAMPLES, Coverage, coverage
from ..toolkit.irf import banded_paths
from ..toolkit.paths import Paths


class Dynamics(NamedTuple):
    irf: Paths | None = None
    fevd: Paths | None = None
    coverage: Coverage | None = None


def dynamics(fit: Fit, horizon: int | None, options: Mapping[str, Any]) -> Dynamics:
    """`options` are the keys of ResponseKeys."""
    samples = SAMPLES if options.get("samples") is None else options["samples"]
    samples = limits.whole_number(samples, "samples", 2, limits.SAMPLES)
    if horizon is None or (fit.stage.reduced is None and not options.get("coverage")):
        return Dynamics()
    bands, level = options.get("bands", "delta"), options.get("level", 0.9)
    responses = {"cumulative" if options.get("cumulative") else "irf": horizon}
    found = None
    if options.get("coverage"):
        found = coverage(fit, responses, bands, level, samples, "gaussian", options)
    irf, *fevd = banded_paths(fit, responses | ({"fevd": horizon} if horizon else {}), bands, level, options)
    return Dynamics(irf, fevd[0] if fevd else None, found)
