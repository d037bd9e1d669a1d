"""What a report asks of each kind of assumption.

A verdict, a derivation, a summary and the picture of a model are written by shared code, which goes through the
model's assumptions and asks each for its part. A method adds nothing by default, except that every kind must say how
it is stated, so that no statement of a model can leave it out.

A room holds no state. `verdict`, `result` and `paths` are the plain records that `to_dict()` gives, whose keys
docs/notation.md lists, so a saved result is worded in the same way as a new one. `svarid check` imports every room.
Therefore a room imports numpy and sympy only inside the methods that need them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ...model import Model, Structure
from ..document import Block, Record, Section, Text
from ..pattern_panels import Mark, Panel

if TYPE_CHECKING:
    from ...identify.symbolic.derivation import Steps
    from ...numeric.structural.equalities import EqualityScheme


class Conventions(NamedTuple):
    """How a model was estimated, in words."""

    estimator: str
    """A phrase that follows "by", such as "FIML, in closed form"."""
    signs: str
    """Sentences on how the size, the sign and the order of the shocks were fixed."""
    errors: str
    """Sentences on where the standard errors come from."""


class AssumptionReport(ABC):
    """The words, tables and pictures of one kind of assumption."""

    adds_moments: ClassVar[bool] = False
    """Whether this kind gives the model more moments to match than the entries of one covariance matrix Σ."""
    added_symbol: ClassVar[str] = ""
    """The symbol of the matrix of parameters that comes with those moments."""

    @abstractmethod
    def is_in_model(self, model: Model) -> bool:
        """Whether the model makes an assumption of this kind."""

    @abstractmethod
    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the model that the verdict judges makes an assumption of this kind."""

    # The statement of a model, and its picture.

    @abstractmethod
    def statement(self, model: Model) -> list[Block]:
        """The assumption in words and formulas, as it opens a derivation or an exercise."""

    def marks(self, model: Model) -> list[Mark]:
        """The zeros and signs that this kind puts on single cells, beyond those of the patterns of A and B."""
        return []

    def panels(self, model: Model) -> list[Panel]:
        """Grids that only this kind has, for the picture of the model's pattern."""
        return []

    # A verdict.

    def name_in_headline(self, verdict: Record) -> str:
        """What a kind that adds moments is called in "the restrictions and … identify the target"."""
        return ""

    def counting_lines(self, verdict: Record) -> list[Text]:
        """How this kind enters the count of moments, parameters and restrictions."""
        return []

    def singular_causes(self, verdict: Record) -> list[Text]:
        """Why no invertible matrices meet the restrictions, if this kind is to blame."""
        return []

    def rotation_causes(self, verdict: Record, group: list[str]) -> list[Text]:
        """Why this kind doesn't tell apart the shocks of `group`, which can be rotated into each other."""
        return []

    def causes(self, verdict: Record) -> list[Text]:
        """Any other part that this kind has in the model's failure to be identified."""
        return []

    def covariance_causes(self, verdict: Record) -> list[Text]:
        """Causes that come from counting the entries of Σ. They are asked for only if no assumption adds moments."""
        return []

    def condition_lines(self, verdict: Record) -> list[Text]:
        """Whether conditions for identification that are special to this kind hold."""
        return []

    def set_lines(self, verdict: Record) -> list[Text]:
        """How this kind bounds shocks that the equalities leave open."""
        return []

    def repair_lines(self, verdict: Record) -> list[Text]:
        """Changes to this assumption that identify the model, other than adding or dropping a restriction."""
        return []

    def uniqueness_lines(self, verdict: Record) -> list[Text]:
        """An ambiguity that this kind always leaves. These lines replace the usual ones on global identification."""
        return []

    # A derivation.

    def restriction_steps(self, steps: Steps) -> list[Block]:
        """This kind's restrictions, written as equations in the parameters."""
        return []

    def rank_condition(self, steps: Steps, verdict: Record) -> list[Block]:
        """A whole argument for the rank condition, which replaces those of the kinds that the registry lists earlier.

        It is asked for only if no assumption adds moments.
        """
        return []

    def rotation_condition(self, structure: Structure) -> list[Block]:
        """What the added moments ask of a small rotation P(I + W) of the impact matrix, with W skew-symmetric."""
        return []

    def further_steps(self, steps: Steps, verdict: Record) -> list[Section]:
        """Sections that follow the rank condition."""
        return []

    # A summary of estimates.

    def conventions(self, so_far: Conventions, estimate: EqualityScheme) -> Conventions:
        """The description of a point estimate, amended by what this kind changes in it."""
        return so_far

    def impact_qualifier(self, result: Record) -> str:
        """Words that the caption of the impact matrix must add, with a leading space."""
        return ""

    def test_name(self, result: Record) -> str:
        """The name of the test of over-identification, if this kind puts another in place of the LR test."""
        return ""

    def set_estimate_blocks(self, result: Record) -> list[Block]:
        """The tables that stand in place of the point estimates in a set-identified model."""
        return []

    def estimate_blocks(self, result: Record) -> list[Block]:
        """The tables that follow the estimates of the impact matrix."""
        return []

    def finding_lines(self, responses: Record) -> list[Text]:
        """What a report's findings say of each shock, if this kind's lines replace the usual ones on peak responses."""
        return []

    def blocks_before_responses(self, paths: Record) -> list[Block]:
        """What precedes a table of responses. Every kind is asked, since `paths` doesn't name its model."""
        return []

    def blocks_after_responses(self, paths: Record) -> list[Block]:
        """What follows a table of responses. Every kind is asked, since `paths` doesn't name its model."""
        return []
