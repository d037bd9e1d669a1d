"""Reading a model file: TOML whose keys are the arguments of Model.

Users write these files in any editor, even a word processor, so the encoding is detected and common slips are forgiven.
`writing.py` goes the other way.
"""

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

_KEYBOARD_QUOTES_AND_SPACES = str.maketrans("“”„‘’\N{NO-BREAK SPACE}", '"""\'\' ')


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
        text, _ = decode(content)
        return loads(text).located(str(file.absolute()))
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
    var = keys.get("var")
    if isinstance(var, dict) and "select" in var and "select" not in keys:
        keys["select"] = var.pop("select")  # it concerns the data, so users put it in either place
    return Model(**keys)


def _parse_toml(text: str) -> dict[str, Any]:
    """Parse the TOML of a model file, and forgive common slips by a second try if it is not valid.

    For the second try, a word processor's minus signs, quotes and spaces become the keyboard's. If the error was about
    an escape, backslashes are taken literally, as in a Windows path. If that fails too, the first error is raised.
    """
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        repaired = with_keyboard_signs(text).translate(_KEYBOARD_QUOTES_AND_SPACES)
        is_about_an_escape = "\\" in str(error) or "hex" in str(error)
        if is_about_an_escape:
            repaired = re.sub(r'\\(?!")', r"\\\\", repaired)
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(repaired)
        raise
