"""R's objects as the variables of a workspace.

Nearly every object of R is a vector with *attributes*. `dim` makes it a matrix, `levels` a factor, `tsp` a `ts`, and
`index` a `zoo` or an `xts`. A data frame is a list of columns. Plain lists are opened, and whatever can't be data, such
as a function or a fitted model, is named as skipped without being looked into.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import RObject, RObjectType

from ...layouts.find_dates import DATE_NAME
from ...table import default_names, folded
from ..size import FileSize
from ..workspace.variables import MOST_UNNAMED_MEMBERS, Clock, Unread, Variable
from .parsing import NumbersAsText, Sequence, decoded, pairs_in
from .times import instants, regular_clock, time_index

_VECTOR_TYPES = {RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR}
_KINDS = {
    RObjectType.CLO: "function",
    RObjectType.BUILTIN: "function",
    RObjectType.SPECIAL: "function",
    RObjectType.ENV: "environment",
    RObjectType.REF: "environment",
    RObjectType.GLOBALENV: "environment",
    RObjectType.VEC: "long list",
    RObjectType.RAW: "raw bytes",
    RObjectType.CPLX: "complex numbers",
}
_MODEL_CLASSES = {"lm", "varest", "svarest", "vec2var", "svars", "varirf", "htest", "Arima", "ggplot"}
_SESSION_STATE = {".Random.seed", ".Last.value", ".Traceback"}  # R saves these with a workspace, unasked
_SECONDS_IN_DAY = 86_400
_INTEGER64_NA = np.iinfo(np.int64).min


def variables_in(objects: dict[str, RObject], size: FileSize) -> list[Variable]:
    """The variables among a file's parsed objects. If there is just one, and it is a list, its members stand for it."""
    if len(objects) == 1:
        (only,) = objects.values()
        if _is_plain_list(only):
            objects = _members(only)
    return list(_variables(objects, "", 0, size))


def _variables(objects: dict[str, RObject], scope: str, depth: int, size: FileSize) -> Iterator[Variable]:
    """The variables among the objects of one scope, with those of the lists inside it."""
    size.check_depth(depth)
    for name, node in objects.items():
        if name in _SESSION_STATE or node.info.type == RObjectType.NILVALUE:
            continue
        if _is_plain_list(node):
            yield from _variables(_members(node), f"{scope}{name}$", depth + 1, size)
        elif node.info.type == RObjectType.VEC and "data.frame" in _text_attribute(node, "class"):
            yield _frame_variable(node, scope, name)
        elif _is_vector(node):
            yield _vector_variable(node, scope, name)
        else:
            classes = _text_attribute(node, "class")
            kind = classes[0] if classes else _KINDS.get(node.info.type, "no data")
            yield Variable(scope, name, Unread(kind))


def _text_attribute(node: RObject, name: str) -> list[str]:
    """The strings in an attribute such as `class` or `names`. The list is empty if the node has no such text."""
    attribute = pairs_in(node.attributes).get(name)
    if attribute is None or attribute.info.type != RObjectType.STR:
        return []
    return [text or "" for text in _stored_values(attribute)]


def _is_plain_list(node: RObject) -> bool:
    """Whether a node is a list that may hold data, and is not a data frame, a time, a fitted model or many draws."""
    classes = set(_text_attribute(node, "class"))
    if node.info.type != RObjectType.VEC or classes & (_MODEL_CLASSES | {"data.frame", "POSIXlt"}):
        return False
    return len(node.value) <= MOST_UNNAMED_MEMBERS or bool(_text_attribute(node, "names"))


def _is_vector(node: RObject) -> bool:
    """Whether a node is a vector or a matrix of numbers, text or times."""
    return node.info.type in _VECTOR_TYPES or "POSIXlt" in _text_attribute(node, "class")


def _members(node: RObject) -> dict[str, RObject]:
    """The members of a list by name. One with no name, or with that of an earlier one, is called [[k]], as in R."""
    names = _text_attribute(node, "names") or [""] * len(node.value)
    members: dict[str, RObject] = {}
    for k, (name, member) in enumerate(zip(names, node.value), 1):
        members[name if name and name not in members else f"[[{k}]]"] = member
    return members


def _stored_values(node: RObject) -> np.ndarray:
    """The elements of a vector, whatever its class: floats with nan for NA, or strings with None for NA."""
    if isinstance(node.value, Sequence):
        return node.value.expanded()
    if isinstance(node.value, NumbersAsText):
        numbers = _stored_values(node.value.numbers)
        return np.array([None if np.isnan(number) else f"{number:.15g}" for number in numbers], dtype=object)
    if node.info.type == RObjectType.STR:
        return np.array([decoded(string) for string in node.value], dtype=object)
    return np.ma.filled(np.ma.asarray(node.value, dtype=float), np.nan)


def _values(node: RObject) -> np.ndarray:
    """The elements of a vector as its class means them: numbers, text, the labels of a factor, or times."""
    classes = _text_attribute(node, "class")
    if "POSIXlt" in classes:
        parts = {name: _stored_values(part) for name, part in _members(node).items()}
        calendar = {"year": parts["year"] + 1900, "month": parts["mon"] + 1, "day": parts["mday"]}
        time_of_day = {"hour": parts["hour"], "minute": parts["min"]}
        return pd.to_datetime(pd.DataFrame(calendar | time_of_day), errors="coerce").to_numpy()

    values = _stored_values(node)
    if values.dtype == object:
        return values
    if "factor" in classes:
        labels = np.array([None, *_text_attribute(node, "levels")], dtype=object)  # the codes count from 1
        return labels[np.nan_to_num(values).astype(int)]
    if "integer64" in classes:  # the package bit64 keeps integers in the bits of floats
        integers = values.view(np.int64)
        return np.where(integers == _INTEGER64_NA, np.nan, integers)
    if "yearquarter" in classes or "yearmonth" in classes:  # tsibble's, which count days
        classes = ["Date"]
    times = instants(values, classes, "".join(_text_attribute(node, "tzone")[:1]))
    return values if times is None else times


def _clock(node: RObject) -> Clock | None:
    """The clock of a `ts`, whose attribute `tsp` has its start, end and frequency; or None for any other object."""
    tsp = pairs_in(node.attributes).get("tsp")
    if tsp is None:
        return None
    start, _, frequency = _stored_values(tsp).tolist()
    return Clock(start, frequency)


def _index_times(node: RObject) -> np.ndarray | None:
    """The times of a `zoo` or an `xts`, or None for any other object."""
    index = pairs_in(node.attributes).get("index")
    classes = _text_attribute(node, "class")
    if index is None or "zoo" not in classes or not _is_vector(index):
        return None
    if "xts" not in classes:
        return _values(index)
    # Older versions of xts keep the zone and the class of the times on the object, and newer ones on its index.
    zones = _text_attribute(index, "tzone") + _text_attribute(node, "tzone") + _text_attribute(node, ".indexTZ")
    time_classes = _text_attribute(index, "tclass") + _text_attribute(node, ".indexCLASS")
    seconds = _stored_values(index)
    if "POSIXct" not in time_classes and not (seconds % _SECONDS_IN_DAY).any():
        zones = ["UTC"]  # dates are stored as its midnights, even if the object names the zone of its author
    return instants(seconds, ["POSIXct"], next(filter(None, zones), ""))


def _shaped(node: RObject) -> tuple[np.ndarray, list[str], list[str]]:
    """The elements of a vector in the shape of its `dim`, with the names of its rows and its columns if it has any."""
    values = _values(node)
    attributes = pairs_in(node.attributes)
    if "dim" not in attributes:
        return values, [], []
    values = values.reshape(_stored_values(attributes["dim"]).astype(int), order="F")
    if values.ndim != 2 or "dimnames" not in attributes:
        return values, [], []
    row_names, column_names = (
        list(_stored_values(names)) if names.info.type == RObjectType.STR else []
        for names in attributes["dimnames"].value
    )
    return values, row_names, column_names


def _vector_variable(node: RObject, scope: str, name: str) -> Variable:
    """A vector or a matrix as a variable, with its names and its times."""
    values, row_names, column_names = _shaped(node)
    if values.ndim > 2:
        return Variable(scope, name, Unread(f"array of {values.ndim} dimensions"))
    clock = _clock(node)
    times = _index_times(node)
    if times is not None:
        clock = regular_clock(times)

    index: Any = row_names or None
    if clock:
        index = None
    elif times is not None:
        index = time_index(times)
    if values.ndim == 1:
        return Variable(scope, name, values if index is None else pd.Series(values, index), clock)
    if index is None and not column_names and values.dtype != object:
        return Variable(scope, name, values, clock)
    return Variable(scope, name, pd.DataFrame(values, index, column_names or None), clock)


def _frame_variable(node: RObject, scope: str, name: str) -> Variable:
    """A data frame as a variable. If its columns are `ts`, and none holds dates, it has their clock."""
    names = []
    columns = []
    clocks = {}
    has_date_column = False
    for column_name, column in zip(_text_attribute(node, "names"), node.value):
        if not _is_vector(column):  # a list in each row
            continue
        values, _, inner_names = _shaped(column)
        if clock := _clock(column):
            clocks[column_name] = clock
        elif values.dtype.kind == "M" or DATE_NAME.fullmatch(folded(column_name)):
            has_date_column = True
        if values.ndim == 1 or values.shape[1:] == (1,):
            names.append(column_name)
            columns.append(values.ravel())
        elif values.ndim == 2:
            names += [f"{column_name}.{inner}" for inner in inner_names or default_names(values.shape[1])]
            columns += list(values.T)

    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis="columns")
    if has_date_column or not clocks:
        row_names = _text_attribute(node, "row.names")
        return Variable(scope, name, frame.set_axis(row_names) if row_names and columns else frame)
    (first_name, clock), *others = clocks.items()
    for other_name, other_clock in others:
        if other_clock.rows_after(clock) != 0:
            objection = (
                f"its columns {first_name} ({clock}) and {other_name} ({other_clock}) are ts with different times, "
                "but stand in the same rows. In R, align them with ts.union, and save that."
            )
            return Variable(scope, name, frame, objection=objection)
    return Variable(scope, name, frame, clock)
