"""What a report asks of each kind of assumption.

There are five *kinds*: restrictions on the cells of A and B, restrictions on responses or the long run, external
instruments, volatility regimes, and signs. Each has a subclass of `AssumptionReport`, called its *room*. Shared code
writes the texts and pictures, and goes through the model's assumptions to ask each for its part. The methods here are
defaults that add nothing, and a room overrides those that concern it. But every kind must say how it is stated, so that
no statement of a model can leave it out.

`verdict` is the outcome of checking whether a model is identified, `result` is a fit, and `paths` holds responses or
variance shares. All are the plain dicts that `to_dict()` gives, whose keys docs/notation.md lists, so a saved result is
worded in the same way as a new one. A *derivation* is the printed argument for a verdict, and `steps` holds its
algebra. Instruments and regimes *add moments* to the entries of the residual covariance matrix Σ.

A room holds no state. `svarid check` imports every room, so a room imports numpy and sympy only inside the methods that
need them.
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
        """Whether the model makes an assumption of this kind. If not, its statement and picture skip the kind."""

    @abstractmethod
    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the model that the verdict judges makes an assumption of this kind.

        It is `is_in_model` for texts that are written from a verdict or a saved result, with no `Model` at hand.
        """

    # The statement of a model, and its picture.

    @abstractmethod
    def statement(self, model: Model) -> list[Block]:
        """The assumption in words and formulas, as it opens a derivation or an exercise."""

    def marks(self, model: Model) -> list[Mark]:
        """The zeros and signs that this kind puts on single cells, for the picture of the model. By default, none.

        An override gives those that the patterns of A and B don't show, such as a zero on `long_run[1,2]`.
        """
        return []

    def panels(self, model: Model) -> list[Panel]:
        """Further grids for the picture of the model's pattern, such as instruments by shocks. By default, none."""
        return []

    # A verdict.

    def name_in_headline(self, verdict: Record) -> str:
        """What this kind is called in the headline "the restrictions and … identify the target". By default, nothing.

        Only a kind that adds moments is asked. It gives words such as "the instrument".
        """
        return ""

    def counting_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on how this kind enters the count of the order condition. By default, none.

        An override gives, for example, "The 2 regimes add 6 covariances, at the cost of 3 variances."
        """
        return []

    def singular_causes(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on why no invertible A and B meet the restrictions. By default, none.

        An override gives them if its own kind is to blame, as in "Row 2 of B is all zeros."
        """
        return []

    def rotation_causes(self, verdict: Record, group: list[str]) -> list[Text]:
        """Lines of a verdict on why this kind doesn't tell apart the shocks of `group`. By default, none.

        Those shocks can be rotated into each other. An override may say, for example, that their variances are
        constant.
        """
        return []

    def causes(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on any other part that this kind has in a failure of identification. By default, none.

        They follow the lines of `rotation_causes`. An override may say, for example, that two shocks are transitory.
        """
        return []

    def covariance_causes(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on causes of failure that come from counting the entries of Σ. By default, none.

        An override may name a block of equations with more parameters than covariances. It is asked only if no
        assumption adds moments, since Σ then holds all the moments.
        """
        return []

    def condition_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on conditions for identification that are special to this kind. By default, none.

        An override gives, for example, "The Rado condition holds."
        """
        return []

    def set_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on identified sets, from a kind that only bounds shocks, like signs. By default, none.

        An override says, for example, how many dimensions the set of each shock has.
        """
        return []

    def repair_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on changes to this assumption that would identify the model. By default, none.

        An override gives advice such as "add a regime". Adding or dropping a restriction is left to the shared code.
        """
        return []

    def uniqueness_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on an ambiguity that this kind always leaves. By default, none.

        Regimes, for example, fix shocks only up to their order. Any such lines replace the usual ones on global
        identification.
        """
        return []

    # A derivation.

    def restriction_steps(self, steps: Steps) -> list[Block]:
        """This kind's restrictions as equations, for a derivation's section "The restrictions". By default, none."""
        return []

    def rank_condition(self, steps: Steps, verdict: Record) -> list[Block]:
        """The whole section "The rank condition" of a derivation. By default, nothing.

        Only one matrix is shown: that of the last kind to give any blocks. So restrictions on responses, which come
        after the cells of A and B, must give a matrix that covers both. No kind is asked if an assumption adds moments,
        since shared code then writes the section.
        """
        return []

    def rotation_condition(self, structure: Structure) -> list[Block]:
        """What this kind's added moments ask of a small rotation P(I + W) of the impact matrix P. By default, nothing.

        An override gives equations in the skew-symmetric W, which a derivation shows before its rank condition.
        """
        return []

    def further_steps(self, steps: Steps, verdict: Record) -> list[Section]:
        """Titled sections of a derivation that follow the rank condition. By default, none.

        An override gives further conditions on the rank, such as the Rado condition for the cells of A and B.
        """
        return []

    # A summary of estimates.

    def conventions(self, so_far: Conventions, estimate: EqualityScheme) -> Conventions:
        """The words on the estimator, the shocks' signs and the standard errors, for a summary. By default, unchanged.

        `so_far` has the usual words. An override amends them if its kind is estimated otherwise, as instruments are.
        """
        return so_far

    def impact_qualifier(self, result: Record) -> str:
        """Words to end the caption of a summary's impact matrix, such as " in regime 1". By default, none.

        A kind overrides this if the model has several impact matrices, so that the caption says which is shown.
        """
        return ""

    def test_name(self, result: Record) -> str:
        """The name of this kind's test of over-identification, such as "J". By default empty, for the LR test.

        A summary prints it in place of "LR", since a fit that matches moments, as with instruments, has no likelihood
        ratio.
        """
        return ""

    def set_estimate_blocks(self, result: Record) -> list[Block]:
        """The tables of bounds that replace a summary's point estimates in a set-identified model. By default, none.

        Signs override this, since they admit many impact matrices that fit equally well.
        """
        return []

    def estimate_blocks(self, result: Record) -> list[Block]:
        """This kind's own tables in a summary, after the impact matrix, such as first stages. By default, none."""
        return []

    def finding_lines(self, responses: Record) -> list[Text]:
        """A line on each shock for the findings that open a report, from the record of `responses`. By default, none.

        Any lines that an override gives replace the usual ones, which name each shock's peak response.
        """
        return []

    def blocks_before_responses(self, paths: Record) -> list[Block]:
        """What precedes a table of responses, such as their identified set. By default, nothing.

        `paths` doesn't name its model, so every kind is asked, and an override must check that `paths` concerns it.
        """
        return []

    def blocks_after_responses(self, paths: Record) -> list[Block]:
        """What follows a table of responses, such as their Anderson–Rubin sets. By default, nothing.

        `paths` doesn't name its model, so every kind is asked, and an override must check that `paths` concerns it.
        """
        return []
