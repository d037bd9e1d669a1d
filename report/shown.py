"""The shocks shown: which of a fit's shocks a summary, a table or a figure is about.

A user who names `targets` is interested in those shocks, although the model may identify others too. So whatever a
person reads leaves the others out, and says so in one line. The records themselves stay whole. They only carry the
choice, and every table and figure reads it through this file. analysis/dynamics/shown.py makes the choice.

`result` is the record of a fit. Its `shown_shocks` are positions, and so are the shocks that each parameter and each
warning concerns, in `parameter_shocks` and `warning_shocks`. `paths` is a record of responses, variance shares or
coverage, with `values` by (horizon, variable, shock). `narrowed` gives it the key `shown`. A record is *narrowed* if it
leaves out a shock that is identified. Shocks that are not identified are never shown.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from ..model.errors import counted
from .document import Block, Paragraph, Record, known_columns, listing

if TYPE_CHECKING:  # `svarid check` imports this file, and must start without numpy
    import numpy as np

OTHER_SHOCKS = "other shocks"
"""The name of the one part that stands for all the shocks that are not shown, in variance shares and in histories."""


def narrowed(paths: Record, shocks: Sequence[int] | None) -> Record:
    """A copy of a record of responses or shares that shows only the `shocks` at these positions; for None, all.

    Any identified set is narrowed too, by its list of `columns`. No array changes.
    """
    if shocks is None:
        return paths
    changes: Record = {"shown": list(shocks)}
    if paths.get("identified_set"):
        changes["identified_set"] = paths["identified_set"] | {"columns": list(shocks)}
    return paths | changes


def shown_columns(paths: Record) -> list[int]:
    """The positions of the shocks that tables and figures of `paths` show: any chosen, or else all identified."""
    return list(paths.get("shown") or known_columns(paths))


def identified_shocks(result: Record) -> list[int]:
    """The positions of the shocks that a fit can show: those that are identified, or that signs bound."""
    return known_columns({"values": [result["impact"]]})


def left_out_count(result: Record) -> int:
    """How many shocks a fit's record could show, and doesn't."""
    return len(identified_shocks(result)) - len(result["shown_shocks"])


def concerns(about: Iterable[int] | None, shown: Collection[int]) -> bool:
    """Whether a parameter or a warning belongs with the `shown` shocks.

    `about` has the positions of the shocks that it concerns. None means that it concerns the whole model.
    """
    return about is None or any(shock in shown for shock in about)


def shown_warnings(result: Record) -> list[str]:
    """The warnings of a fit, but for those that concern only shocks that it leaves out."""
    if not left_out_count(result):
        return list(result["warnings"])
    shown = result["shown_shocks"]
    return [text for text in result["warnings"] if concerns(result["warning_shocks"].get(text), shown)]


def is_shown_parameter(result: Record, name: str) -> bool:
    """Whether a table of estimates has the parameter of this name, as it has unless that belongs to other shocks."""
    return not left_out_count(result) or concerns(result["parameter_shocks"].get(name), result["shown_shocks"])


def shown_equations(result: Record) -> list[int]:
    """The positions of the equations of A u = B e that a shown shock enters; or of all, if no shock is left out.

    Shock j enters equation i unless B[i, j] is zero. In a K-model, where B = I, that is equation j alone.
    """
    equations = range(len(result["B"]))
    if not left_out_count(result):
        return list(equations)
    return [i for i in equations if any(result["B"][i][j] != 0 for j in result["shown_shocks"])]


def other_shares(paths: Record, shocks: Sequence[int]) -> np.ndarray | None:
    """The variance share of all but these `shocks` together, as (horizon, variable): 1 less the shares of these.

    The others may include shocks that are not identified, whose joint share is known all the same. It is None if there
    are no others, and for the posterior medians of several shocks, since 1 less their sum is not a median.
    """
    import numpy as np

    distinct_shocks = sorted(set(shocks))
    leaves_none_out = len(distinct_shocks) == len(paths["shocks"])
    if leaves_none_out or (paths.get("is_posterior") and len(distinct_shocks) > 1):
        return None
    shares = np.array(paths["values"], dtype=float)[..., distinct_shocks]
    return np.clip(1 - shares.sum(axis=-1), 0, None)  # rounding may leave a tiny negative share


def shown_in_history(history: Record, result: Record) -> list[int]:
    """The positions of a fit's shown shocks in the record of its `history`, which lists only identified shocks."""
    return [history["shocks"].index(result["shocks"][j]) for j in result["shown_shocks"]]


def with_others_together(history: Record, shocks: Sequence[int]) -> tuple[list[str], np.ndarray]:
    """The names and contributions (period, variable, part) of these `shocks`, and of all the others as a last part.

    `history` is the record of a historical decomposition, and `shocks` are positions in its own list of `shocks`. The
    parts still sum to the data less the baseline. If there are no other shocks, there is no part for them.
    """
    import numpy as np

    contributions = np.array(history["values"], dtype=float)
    names = [history["shocks"][j] for j in shocks]
    chosen = contributions[..., list(shocks)]
    others = np.delete(contributions, shocks, axis=2)
    if not others.shape[2]:
        return names, chosen
    return [*names, OTHER_SHOCKS], np.dstack([chosen, others.sum(axis=2)])


def left_out_words(shown_names: Sequence[str], count: int, remedy: str, warning_count: int = 0) -> str:
    """The line that says that `count` other shocks are left out, with any warnings of theirs, and how to see them.

    An example is "Only policy is shown. Left out: 7 other shocks.", which the `remedy` then follows.
    """
    names = "".join(map(str, listing(shown_names, 8)))
    verb = "is" if len(shown_names) == 1 else "are"
    others = counted(count, "other shock")
    if warning_count:
        others += f", with {counted(warning_count, 'warning')}"
    return f"Only {names} {verb} shown. Left out: {others}. {remedy}"


def left_out_blocks(result: Record) -> list[Block]:
    """The line of a summary or a report on the shocks that it leaves out; or nothing, if it shows all."""
    count = left_out_count(result)
    if not count:
        return []
    names = [result["shocks"][j] for j in result["shown_shocks"]]
    warning_count = len(result["warnings"]) - len(shown_warnings(result))
    return [Paragraph(left_out_words(names, count, 'For all, use --shock all or shocks="all".', warning_count))]


def left_out_of_paths(paths: Record, remedy: str, warning_count: int = 0) -> str:
    """The line on the shocks that a record of responses or shares leaves out; empty if it shows all."""
    shown = shown_columns(paths)
    count = len(known_columns(paths)) - len(shown)
    if not count:
        return ""
    return left_out_words([paths["shocks"][j] for j in shown], count, remedy, warning_count)
