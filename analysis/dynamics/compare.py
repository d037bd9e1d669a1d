"""The responses of several results in one figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ...model import ModelError
from ...model.arguments import public
from ...model.errors import shortened
from ...model.keys import ViewKeys
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..unused_options import no_effect, unused_by_all
from .irf import banded_paths
from .labels import Labels, positions
from .paths import Paths
from .views import read_view, usual_bands

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

Compared = Fit | Paths


@public
def compare(
    results: Sequence[Compared] | Mapping[str, Compared],
    variables: Labels = None,
    shocks: Labels = None,
    ax: "AxesLike" = None,
    **options: Unpack[ViewKeys],
) -> "Figure":
    """Draw the responses of several results together, with their bands.

    Variables are matched by name. So are shocks, if all results share a name; otherwise by their position among
    all the shocks, identified or not.

    Parameters
    ----------
    results : list or dict of Result or Paths
        A dict's keys are the legend. Give Paths to choose each one's options apart.
    variables, shocks, ax
        As in `Paths.plot`. By default, all that the results have in common.
    horizon, bands, level, cumulative, levels, scale, regime
        As in `Result.irf`, for every Result. The first one's [responses] are the defaults.
    reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
        Those of the bootstrap, as in `Result.irf`.

    Examples
    --------
    >>> model = svarid.load("examples/supply-and-demand.toml")
    >>> recursive = svarid.fit(model, B="cholesky", long_run="free", signs=[])
    >>> figure = svarid.compare({"long run": svarid.fit(model), "recursive": recursive}, horizon=12, levels=True)
    """
    return drawn(results, variables, shocks, ax, options)


def drawn(results: Any, variables: Labels, shocks: Labels, ax: Any, options: Mapping[str, Any]) -> "Figure":
    from ...report.plots.responses import plot_responses

    items = list(results.values() if isinstance(results, Mapping) else results)
    if not items or not all(isinstance(item, Compared) for item in items):
        raise ModelError(f"results must list results or their responses, not {shortened(results)}.")
    if options and not any(isinstance(item, Fit) for item in items):
        warn([no_effect(options, "the responses were computed already. Give results, or pass that to their irf()")])
    options = {**next((item.model.responses for item in items if isinstance(item, Fit)), {}), **options}
    warn(unused_by_all([item for item in items if isinstance(item, Fit)], options))
    every = [item if isinstance(item, Paths) else _responses(item, options) for item in items]
    if any(paths.kind == "fevd" for paths in every):
        raise ModelError("compare draws responses, and not variance shares. Give results, or their irf().")
    names = [name for name in every[0].variables if all(name in paths.variables for paths in every)]
    if not names:
        raise ModelError("These results have no variable in common. Give the same series the same name.")
    columns = _matched_shocks(every)
    records = [_cut(paths, names, [own[k] for own in columns]) for k, paths in enumerate(every)]
    for key in ("units", "sizes", "shocks"):
        records[0][key] = [" / ".join(dict.fromkeys(filter(None, own))) for own in zip(*(own[key] for own in records))]
    chosen = positions(shocks, [every[0].shocks[own[0]] for own in columns], "shock in common")
    return plot_responses(
        records, positions(variables, names, "variable in common"), chosen, ax, _labels(results, items)
    )


def _responses(fit: Fit, options: Mapping[str, Any]) -> Paths:
    view = read_view(fit, 20 if options.get("horizon") is None else options["horizon"], options)
    return banded_paths(fit, [view], options.get("bands", usual_bands(fit)), options.get("level", 0.9), options)[0]


def _matched_shocks(every: list[Paths]) -> list[tuple[int, ...]]:
    """For each column of the figure, the shock of each result."""
    known = [{name: j for j, name in enumerate(paths.shocks) if j not in paths.lost} for paths in every]
    if shared := [name for name in known[0] if all(name in own for own in known)]:
        return [tuple(own[name] for own in known) for name in shared]
    places = sorted(set.intersection(*(set(identified.values()) for identified in known)))
    if not places:
        shown = "; ".join(", ".join(f"{name} (shock {j + 1})" for name, j in names.items()) for names in known)
        raise ModelError(
            f"These results have no identified shock in common, by name or by position. They have: {shown}. "
            "Give the shocks that should be compared the same name in `shocks`."
        )
    return [(j,) * len(every) for j in places]


def _cut(paths: Paths, variables: list[str], columns: list[int]) -> dict[str, Any]:
    rows = [paths.variables.index(name) for name in variables]

    def cut(array: Any) -> Any:
        return None if array is None else np.asarray(array)[:, rows][:, :, columns]

    record = {key: cut(getattr(paths, key)) for key in ("values", "lower", "upper")} | {"intervals": None}
    record |= {key: [getattr(paths, key)[j] for j in columns] for key in ("shocks", "sizes")}
    return record | {"variables": variables, "units": [paths.units[i] for i in rows], "impulse": paths.impulse}


def _labels(results: Any, items: list[Compared]) -> list[str]:
    if isinstance(results, Mapping):
        return list(map(str, results))
    titles = [item.model.title if isinstance(item, Fit) else "" for item in items]
    return [title if title and titles.count(title) == 1 else f"model {k + 1}" for k, title in enumerate(titles)]
