"""The bundled US series: quarterly, 1959Q1 to 2009Q3.

They are the public-domain `macrodata` of statsmodels, compiled by Skipper Seabold from FRED (Federal
Reserve Bank of St. Louis) and the US Bureau of Labor Statistics, as of 15 December 2009.
"""

from pathlib import Path

from ..model import DataError

PREFIX = "svarid:"
US_MACRO = PREFIX + "us-macro"


def locate(name: str, beside: str | None = None) -> Path:
    """The path of the file that a model's setting `data` names: the bundled "svarid:us-macro", or a user's file.

    A relative path starts from the folder of the model file `beside`, or from the current folder if there is none.
    """
    if name.startswith(PREFIX):
        if name != US_MACRO:
            raise DataError(f"There is no bundled data set {name!r}. Write {US_MACRO!r}.")
        return Path(__file__).with_name("us-macro.csv")
    path = Path(name)
    if name.startswith("~/"):
        path = path.expanduser()
    if beside:
        return Path(beside).parent / path
    return path
