"""The one list of cases, which drives the command line, the handout, the docs and the tests."""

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
    name: str
    title: str
    source: str
    lesson: str
    status: str
    """What the tests hold the computed status to."""
    source_verdict: str
    differs: str
    """Where the source's text must not be followed, if anywhere."""
    path: Path
    V: tuple[Grid, ...] = ()
    """For the one case that is a set of V matrices, and not a model."""

    @property
    def model(self) -> Model | None:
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
    texts = [keys["title"], keys["source"], keys["description"], notes["status"], notes["verdict"]]
    title, source, lesson, status, verdict, differs = (" ".join(t.split()) for t in [*texts, notes.get("differs", "")])
    matrices = tuple(read_numbers(V, "V") for V in keys.get("V", ()))
    return Case(name, title, source, lesson, status, verdict, differs, path, matrices)
