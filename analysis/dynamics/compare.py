"""The responses of several results in one figure.

The results may differ in their variables, in their shocks and in which of those are identified. The figure has a row
for each variable, and a column for each shock, that they have in common. If any result shows only some of its shocks,
such as its targets, the figure has only the columns of those.

A result is a fit, or responses that were already computed (`Paths`). [responses] is the table of a model file that
holds the default options of responses. The shocks that are not identified are called `lost`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ...model import ModelError
from ...model.arguments import public
from ...model.errors import shortened
from ...model.keys import ViewKeys
from ...numeric.batches import FloatArray
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..unused_options import no_effect, unused_by_all
from .auto_bands import wait_for_bands
from .banded import AUTO, USUAL_LEVEL, read_bands
from .irf import banded_paths
from .labels import Labels, positions
from .paths import Paths
from .shown import asks_for_all
from .views import read_view, responses_for_reading

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

Compared = Fit | Paths

_USUAL_HORIZON = 20  # as in `Result.irf`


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
        As in `Paths.plot`. By default, all that the results have in common; of the shocks, only any `targets`.
    horizon, bands, level, cumulative, levels, scale, regime
        As in `Result.irf`, for every Result. The first one's [responses] are the defaults, and the
        bands are otherwise "auto".
    reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
        Those of the bootstrap, as in `Result.irf`.

    Examples
    --------
    >>> model = svarid.load("examples/supply-and-demand.toml")
    >>> recursive = svarid.fit(model, B="cholesky", long_run="free", signs=[])
    >>> figure = svarid.compare({"long run": svarid.fit(model), "recursive": recursive}, horizon=12, levels=True)
    """
    return draw_comparison(results, variables, shocks, ax, options)


def draw_comparison(results: Any, variables: Labels, shocks: Labels, ax: Any, options: Mapping[str, Any]) -> "Figure":
    """Draw the figure of `compare` without checking the arguments' types.

    The command line calls this directly, since the `ax` that it passes is not a matplotlib Axes.
    """
    from ...report.plots.responses import plot_responses

    compared = list(results.values() if isinstance(results, Mapping) else results)
    if not compared or not all(isinstance(result, Compared) for result in compared):
        raise ModelError(f"results must list results or their responses, not {shortened(results)}.")
    all_paths = _responses_of_all(compared, options)

    common_variables = [name for name in all_paths[0].variables if all(name in paths.variables for paths in all_paths)]
    if not common_variables:
        raise ModelError("These results have no variable in common. Give the same series the same name.")
    common_shocks = _shown_matches(all_paths) if shocks is None else _matched_shocks(all_paths)
    records = [_plot_record(paths, common_variables, columns) for paths, columns in zip(all_paths, common_shocks)]

    if asks_for_all(shocks, records[0]["shocks"]):
        shocks = None
    columns = positions(shocks, records[0]["shocks"], "shock in common")
    rows = positions(variables, common_variables, "variable in common")
    for key in ("units", "sizes", "shocks"):  # the figure takes its headings from the first record
        records[0][key] = [_joined(labels) for labels in zip(*(record[key] for record in records))]
    legend = list(map(str, results)) if isinstance(results, Mapping) else _default_legend(compared)
    return plot_responses(records, rows, columns, ax, legend)


def _responses_of_all(compared: Sequence[Compared], options: Mapping[str, Any]) -> list[Paths]:
    """Return the responses of each fit under the same options, and any ready responses as they are.

    The first fit's [responses] are the defaults for all. Options that no fit can use get a warning.
    """
    fits = [result for result in compared if isinstance(result, Fit)]
    if any(isinstance(result, Paths) and result.kind == "fevd" for result in compared):
        raise ModelError("compare draws responses, and not variance shares. Give results, or their irf().")
    if not fits:
        if options:
            warn([no_effect(options, "the responses were computed already. Give results, or pass that to their irf()")])
        return [result for result in compared if isinstance(result, Paths)]

    options = {**responses_for_reading(fits[0]), **options}
    with wait_for_bands(fits[0], options["bands"]):
        all_paths = [result if isinstance(result, Paths) else _responses(result, options) for result in compared]
    bands_made = [paths.bands for paths, result in zip(all_paths, compared) if isinstance(result, Fit)]
    warn(unused_by_all(fits, bands_made, options))
    if read_bands(options["bands"]) == AUTO:
        warn(_size_warnings(all_paths))
    return all_paths


def _size_warnings(all_paths: Sequence[Paths]) -> list[str]:
    """Return a warning if the same shock has different sizes in the results, as its responses can't then be compared.

    That happens unasked under bands="auto", where one fit may get bands that need a shock with a unit impact.
    """
    warnings = []
    for column in zip(*_matched_shocks(all_paths)):
        sizes = dict.fromkeys(paths.sizes[j] or "one standard deviation" for paths, j in zip(all_paths, column))
        if len(sizes) > 1 and len({paths.bands for paths in all_paths}) > 1:
            warnings.append(
                f"The shock {all_paths[0].shocks[column[0]]} has different sizes in these results: {'; '.join(sizes)}. "
                "To compare its responses, give it the same impact on one variable in all, with `scale`."
            )
    return warnings


def _responses(fit: Fit, options: Mapping[str, Any]) -> Paths:
    """Return a fit's structural responses with their bands, as `Result.irf` would for these options."""
    horizon = _USUAL_HORIZON if options.get("horizon") is None else options["horizon"]
    view = read_view(fit, horizon, options)
    (paths,) = banded_paths(fit, [view], options["bands"], options.get("level", USUAL_LEVEL), options)
    return paths


def _identified_shocks(paths: Paths) -> dict[str, int]:
    """Return the position of each shock that is identified, by its name."""
    return {name: j for j, name in enumerate(paths.shocks) if j not in paths.lost}


def _common_positions(all_paths: Sequence[Paths]) -> list[int]:
    """Return the positions at which every result has an identified shock."""
    return sorted(set.intersection(*(set(_identified_shocks(paths).values()) for paths in all_paths)))


def _shown_matches(all_paths: Sequence[Paths]) -> list[list[int]]:
    """Return the matched shocks, as `_matched_shocks` does, but only the columns that some result singles out.

    A result singles out the shocks that it shows, if it leaves others out. Results may share only names such as e2,
    and call their targets differently. Those are then matched by position. If that fails too, every column is kept.
    """
    singled_out = [
        paths.shown if paths.shown and len(paths.shown) < len(_identified_shocks(paths)) else () for paths in all_paths
    ]
    matched = _matched_shocks(all_paths)
    by_position = [_common_positions(all_paths)] * len(all_paths)
    for candidates in (matched, by_position):
        columns = zip(*candidates)  # each has one shock's position in every result
        kept = [column for column in columns if any(j in shocks for j, shocks in zip(column, singled_out))]
        if kept:
            return [list(shocks) for shocks in zip(*kept)]
    return matched


def _matched_shocks(all_paths: Sequence[Paths]) -> list[list[int]]:
    """Return, for each result, the position of its shock in each column of the figure.

    Identified shocks are matched by name if all the results share any name, and otherwise by their positions.
    """
    identified = [_identified_shocks(paths) for paths in all_paths]
    common_names = [name for name in identified[0] if all(name in shocks for shocks in identified)]
    if common_names:
        return [[shocks[name] for name in common_names] for shocks in identified]
    common_positions = _common_positions(all_paths)
    if not common_positions:
        listing = "; ".join(", ".join(f"{name} (shock {j + 1})" for name, j in shocks.items()) for shocks in identified)
        raise ModelError(
            f"These results have no identified shock in common, by name or by position. They have: {listing}. "
            "Give the shocks that should be compared the same name in `shocks`."
        )
    return [common_positions] * len(all_paths)


def _plot_record(paths: Paths, variables: list[str], columns: list[int]) -> dict[str, Any]:
    """Cut responses down to the named `variables` and the shocks in `columns`, as the dict that the plot takes.

    Only the widest band is kept, as the bands of several results overlap.
    """
    rows = [paths.variables.index(name) for name in variables]

    def part(array: FloatArray | None) -> FloatArray | None:
        """Return the chosen variables and shocks of an array (horizon, variable, shock); None for a missing band."""
        return None if array is None else np.asarray(array)[:, rows][:, :, columns]

    return {
        "values": part(paths.values),
        "lower": part(paths.lower),
        "upper": part(paths.upper),
        "intervals": None,
        "shocks": [paths.shocks[j] for j in columns],
        "sizes": [paths.sizes[j] for j in columns],
        "variables": variables,
        "units": [paths.units[i] for i in rows],
        "impulse": paths.impulse,
    }


def _joined(labels: Iterable[str]) -> str:
    """Join the distinct labels that the results give to one row or column, as in "demand / spending"."""
    return " / ".join(dict.fromkeys(label for label in labels if label))


def _default_legend(compared: Sequence[Compared]) -> list[str]:
    """Return each result's title if no other shares it, and otherwise "model 1", "model 2" and so on."""
    titles = [result.model.title if isinstance(result, Fit) else "" for result in compared]
    return [title if title and titles.count(title) == 1 else f"model {k + 1}" for k, title in enumerate(titles)]
