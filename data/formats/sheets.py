"""The choice among the tables of one file: a workbook's sheets, an archive's members, or a workspace's objects."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ...model import DataError, VarSettings
from ...model.errors import suggestion
from ..dates.periods import are_irregular
from ..layouts.grid import NoTable
from ..table import Table, folded, is_text

_FEWEST, _AMPLE = 4, 20  # rows: of a table, and of one that is taken for the data even with no dates
_NOTHING, _SCRAP, _FAULTY, _TABLE, _DATA = range(5)


def chosen_sheet(
    names: Sequence[str],
    read: Callable[[str, str], Table],
    source: str,
    settings: VarSettings,
    hidden: Collection[str] = (),
) -> Table:
    """The one asked for; or else the first visible one that looks like data. `read` takes a name and a source."""
    wanted, candidates = settings.sheet, sorted(names, key=hidden.__contains__)
    if wanted is not None:
        candidates = [name for name in names if folded(name) == folded(wanted)]
        candidates = (candidates + [name for k, name in enumerate(names, 1) if str(k) == str(wanted)])[:1]
        if not candidates:
            raise DataError(f"{source} has no sheet {wanted!r}. {suggestion(wanted, names)}")
    tried: list[tuple[int, str, Table | DataError]] = []
    for name in candidates:
        try:
            found: Table | DataError = read(name, f"{source}, sheet {name}" if names[1:] else source)
        except DataError as error:
            found = error
        tried.append((_promise(found), name, found))
        if tried[-1][0] == _DATA:
            break
    if not tried:
        raise DataError(f"{source} holds no table. Check the file.")
    _, name, found = max(tried, key=lambda own: own[0])
    others = ", ".join(other for other in names if other != name)
    advice = f"Set `sheet` for another: {others}." if others else ""
    if isinstance(found, DataError):
        raise DataError(f"{found} {advice}".strip()) from None
    notes = [f"Passed over {error}" for rank, _, error in tried if rank == _FAULTY]
    notes += [f"Read the sheet {name}. {advice}"] if others else []
    return replace(found, sheets=tuple(names) if others else ()).noting(*notes)


def _promise(found: Table | DataError) -> int:
    if isinstance(found, DataError):
        return _NOTHING if isinstance(found, NoTable) else _FAULTY
    texts = sum(map(is_text, found.columns))
    if len(found.rows) < _FEWEST or texts == len(found.columns):
        return _SCRAP
    if found.periods is not None:
        return _TABLE if are_irregular(found.periods) else _DATA
    return _DATA if len(found.rows) >= _AMPLE and 2 * texts < len(found.columns) else _TABLE
