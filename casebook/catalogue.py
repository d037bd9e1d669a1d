"""The one list of cases, which drives the command line, the handout, the docs and the tests.

A case is a worked example from the literature. Each is a model file in this folder, named after the case, with one
further table, [case], for the notes on its verdict.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from ..model import Model, ModelError, load
from ..model.arguments import public
from ..model.errors import suggestion
from ..model.syntax.pattern import Grid, read_numbers

NAMES = (
    *("giannini-1", "giannini-2a", "giannini-2b", "giannini-3", "giannini-4", "giannini-5a", "giannini-5b"),
    *("bl-bivariate", "bl-cholesky", "bl-cross-equation", "bl-four-variable", "bl-remark-1"),
    *("bl-bivariate-ab", "bl-bivariate-ab-equal"),
    *(f"blanchard-perotti-{variant}" for variant in ("0", "1a", "1b", "2a", "2b", "3")),
    *("fackler-restrictions", "fackler-three", "fackler-four", "fackler-equivalent", "fackler-equivalent-k"),
    *("q-needs-the-transpose", "rado-holds-yet-unidentified", "shock-variances-fixed-by-accident"),
    *("count-met-six-variable", "blanchard-quah", "king-plosser-stock-watson", "lutkepohl-two", "lutkepohl-three"),
    *("lutkepohl-three-long-run-only", "lutkepohl-three-wrong-column", "too-many-transitory", "two-stage-lr-test"),
    *("gali-1992", "one-policy-shock", "bacchiocchi-kitagawa"),
    *("mertens-ravn-plane", "mertens-ravn", "rigobon", "signs-two-variables"),
)


@dataclass(frozen=True)
class Case:
    """One worked example: its texts, and the file that states its model."""

    name: str
    title: str
    source: str
    """The work that it comes from, and the place in it."""
    lesson: str
    """What it shows."""
    status: str
    """The status that a check must give, such as "just-identified". The tests hold it to that."""
    source_verdict: str
    """What the source concludes about the model."""
    differs: str
    """Where the source's text must not be followed; empty if nowhere."""
    path: Path
    """The case's file."""
    V: tuple[Grid, ...] = ()
    """The matrices V_i of the Rado condition, for the one case that is a set of those and not a model."""

    @property
    def model(self) -> Model | None:
        """The model, read from the case's file; or None if the case has only the matrices `V` of a rank condition."""
        return None if self.V else load(self.path)


@public
def case(name: str) -> Case:
    """One worked example, with its `model`, `title`, `source` and `lesson`.

    Parameters
    ----------
    name : str
        One of `NAMES`. The `model` of "bl-remark-1" is None, as that case is only a set of matrices.

    Examples
    --------
    >>> svarid.casebook.case("giannini-4").status
    'not-identified'
    """
    if name not in NAMES:
        raise ModelError(f"the casebook has no case {name!r}. {suggestion(name, NAMES)}")
    (path,) = Path(__file__).parent.glob(f"{name}.*")
    keys = tomllib.loads(path.read_text(encoding="utf-8"))
    notes = keys["case"]
    return Case(
        name=name,
        title=_on_one_line(keys["title"]),
        source=_on_one_line(keys["source"]),
        lesson=_on_one_line(keys["description"]),
        status=_on_one_line(notes["status"]),
        source_verdict=_on_one_line(notes["verdict"]),
        differs=_on_one_line(notes.get("differs", "")),
        path=path,
        V=tuple(read_numbers(matrix, "V") for matrix in keys.get("V", ())),
    )


def _on_one_line(text: str) -> str:
    """The text with each run of spaces and newlines made one space, since a case's file wraps its long notes."""
    return " ".join(text.split())
