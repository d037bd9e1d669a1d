"""The public derivation: the algebra that shows why a model is or isn't identified, in sympy and as printed text.

identify/symbolic works the algebra out, as `Steps`. A `Derivation` is those steps together with the verdict that they
prove. The verdict is the answer of `check`: whether the model is identified. The printed argument needs it too.
"""

from dataclasses import dataclass
from typing import Any

from ...identify.diagnosis.graphs import links
from ...identify.symbolic.derivation import Steps
from ...model.arguments import public
from ...report.document import Block
from ...report.formats.terminal import to_text
from ...report.text.derivation import proof_blocks
from .verdict import ModelLike, Verdict, check


@dataclass(frozen=True, repr=False)
class Derivation(Steps):
    """The algebra behind a verdict, as `derive` returns it. It prints as the argument, step by step.

    Each attribute is a sympy object, worked out on first use; None where it doesn't apply or is too large.

    Attributes
    ----------
    A, B, parameters, R, d, S, s, D_tilde
        The model, with its restrictions as R·vec = d and as vec = S·θ + s.
    matrix, matrix_name, column_names
        H, Q, U(θ)′ or the Jacobian, which has full column rank where the model is identified.
    determinant, singular_locus
        Where an identified model fails.
    null_vector, rotation
        How an unidentified one does.
    V, M, subset_ranks, structure_condition
        The structural checks.

    Examples
    --------
    >>> svarid.derive(svarid.Model(K="a -b; b c")).singular_locus
    [[a - c]]
    """

    verdict: Verdict

    def blocks(self, level: int = 2) -> list[Block]:
        """The argument as headings, paragraphs and formulas that any output format can show.

        `self` supplies the algebra, and the verdict the conclusions. Headings have depth `level`, so that the argument
        can be a section of a longer document, such as a report.
        """
        links_between_variables = links(self.structure)  # which variable moves which within the period
        return proof_blocks(self, self.verdict.to_dict(), links_between_variables, level)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the verdict, and redo the algebra on loading, as its python-flint numbers can't be pickled."""
        return derivation_of, (self.verdict,)

    def __str__(self) -> str:
        return to_text(self.blocks())

    def _repr_html_(self) -> str:
        """Show the argument in a notebook."""
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(self.blocks(level=3))

    def __repr__(self) -> str:
        return f"<Derivation of {self.model!r}>"


@public
def derive(model: ModelLike) -> Derivation:
    """Work out the algebra of a model's identification, in its own names.

    Parameters
    ----------
    model : Model or path

    Returns
    -------
    Derivation

    Examples
    --------
    >>> svarid.derive(svarid.Model(C="a 0; b c")).matrix
    Matrix([[-a]])
    """
    return derivation_of(check(model))


def derivation_of(verdict: Verdict) -> Derivation:
    """The derivation for a verdict that the caller already has, so that the model isn't checked twice."""
    return Derivation(verdict.model, verdict.local, verdict.checks, verdict)
