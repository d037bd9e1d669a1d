"""The model file: TOML with the keys of Model."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import limits
from .arguments import public
from .errors import ModelError
from .model import Model
from .syntax.decoding import decode
from .syntax.parser import with_keyboard_signs


@public
def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file.

    Parameters
    ----------
    path : str or path
        A TOML file with the keys of `Model`. Its `data` is found relative to it.

    Examples
    --------
    >>> svarid.load("examples/demand.toml").kind
    'AB'
    """
    file = Path(path)
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.MODEL_FILE_BYTES + 1)
        if len(content) > limits.MODEL_FILE_BYTES:
            raise ModelError(f"larger than the limit of {limits.MODEL_FILE_BYTES >> 20} MB. Is it a data file?")
        return loads(decode(content)[0]).located(str(file.absolute()))
    except OSError as error:
        raise ModelError(f"{path}: can't be read ({error.strerror}). Check the name of the model file.") from None
    except ModelError as error:
        raise ModelError(f"{path}, {error}") from None


@public
def loads(text: str) -> Model:
    """Read the text of a model file.

    Parameters
    ----------
    text : str
        TOML with the keys of `Model`.

    Examples
    --------
    >>> svarid.loads('C = "* 0; * *"')
    Model(C='* 0; * *')
    """
    try:
        keys = _parse_toml(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise ModelError(
            f'not valid TOML: {error}. Put patterns and names in straight quotes, as in C = "* 0; * *", '
            'and a pattern of several lines in """.'
        ) from None
    keys.pop("case", None)  # the casebook's notes
    if isinstance(keys.get("var"), dict) and "select" in keys["var"] and "select" not in keys:
        keys["select"] = keys["var"].pop("select")  # it concerns the data, so users put it in either place
    return Model(**keys)


def _parse_toml(text: str) -> dict[str, Any]:
    """Valid TOML is read as it is. Otherwise, undo a word processor's signs, and take backslashes literally."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        typed = with_keyboard_signs(text).translate(str.maketrans("“”„‘’\N{NO-BREAK SPACE}", '"""\'\' '))
        if "\\" in str(error) or "hex" in str(error):
            typed = re.sub(r'\\(?!")', r"\\\\", typed)
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(typed)
        raise
