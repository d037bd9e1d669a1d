"""The part that external instruments have in a report.

An instrument is a series that moves with some shocks and with no others. Its covariances with the n residuals are n
more moments, Γ = PΦ, where P is the impact matrix and Φ holds the instrument's covariances with the shocks. The zeros
of Φ are what identifies. The instrument is *relevant* if the other entries of Φ are not zero.

`InstrumentsReport` overrides the hooks by which shared code asks each kind of assumption for its words. A `verdict` is
the outcome of checking whether the model is identified, and its `instruments` gives the shocks that each may move with.
A *derivation* is the printed argument for it. `result` is a fit and `paths` its responses. All three are dicts.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING

from ....model import Model, Structure
from ....model.errors import counted, plural
from ...document import Block, Inline, Paragraph, Record, Table, Text, fixed, listing
from ...notation import equation, prose
from ...pattern_panels import FIXED, FREE_MARK, UNRESTRICTED, Cell, Panel
from ..interface import AssumptionReport, Conventions

if TYPE_CHECKING:
    from ....numeric.structural.equalities import EqualityScheme

_ROTATION_CONDITION = (
    "The instruments' covariances with the residuals are $Γ = PΦ$, where $Φ$ is zero for the shocks that an instrument "
    "doesn't move with. The rotated $P$ keeps $Γ$ only if $WΦ$ has those zeros too: "
)


class InstrumentsReport(AssumptionReport):
    """External instruments. `verdict["instruments"]` gives the shocks that each may move with."""

    adds_moments = True
    added_symbol = "Φ"

    def is_in_model(self, model: Model) -> bool:
        """Whether the model has external instruments, and so whether the other methods are asked about it."""
        return bool(model.structure.instruments)

    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the verdict's model has external instruments, and so whether its text must speak of them."""
        return bool(verdict["instruments"])

    def statement(self, model: Model) -> list[Block]:
        """The paragraphs on instruments in the statement of a model that opens a derivation or an exercise: none.

        A derivation names the instruments later, in its order condition, and an exercise omits them.
        """
        return []

    def panels(self, model: Model) -> list[Panel]:
        """A grid for the picture of the model: the pattern of Φ′, with a row for each instrument.

        A cell is zero for each shock that the instrument may not move with, and a star for the others.
        """
        instruments = model.structure.instruments
        cells = {}
        for (row, instrument), shock in product(enumerate(instruments), range(model.n)):
            cells[row, shock] = Cell(UNRESTRICTED, FREE_MARK) if shock in instrument.shocks else Cell(FIXED, "0")
        return [Panel("instruments", [instrument.name for instrument in instruments], model.shocks, cells)]

    def name_in_headline(self, verdict: Record) -> str:
        """The words "the instrument(s)", for the headline "the restrictions and … identify the target"."""
        return "the " + plural(len(verdict["instruments"]), "instrument")

    def counting_lines(self, verdict: Record) -> list[Text]:
        """A line that names the instruments, and counts the covariances that they add.

        An example is "The instrument z (for policy) adds 3 covariances with the residuals, if relevant."
        """
        instruments = verdict["instruments"]
        regimes = verdict["regimes"]
        # If cells of A or B change between volatility regimes, so does P, and Γ = PΦ is matched once in each.
        how_often = " in each regime" if regimes and regimes["changing"] else ""
        verb = "adds" if len(instruments) == 1 else "add"
        covariances = counted(len(verdict["variables"]) * len(instruments), "covariance")
        return [[*_named(instruments), f" {verb} {covariances} with the residuals{how_often}, if relevant."]]

    def rotation_causes(self, verdict: Record, group: list[str]) -> list[Text]:
        """A line on the instruments that may move with several shocks of the group, and so can't tell those apart.

        The shocks of `group` can be rotated into each other, and the line is part of the reason why. An example is "z1
        and z2 fix only the plane of tax and spending, not each apart."
        """
        shocks_of = verdict["instruments"]
        shared = [name for name, shocks in shocks_of.items() if len(set(shocks) & set(group)) > 1]
        instrumented = [shock for shock in group if any(shock in shocks_of[name] for name in shared)]
        if instrumented == group:
            space = "plane" if len(group) == 2 else "span"
            verb = "fix" if len(shared) > 1 else "fixes"
            return [[*listing(shared), f" {verb} only the {space} of ", *listing(group), ", not each apart."]]
        if shared:
            counts = f"{counted(len(shared), 'instrument')} for {counted(len(instrumented), 'shock')}"
            return [[*listing(shared), " may move with ", *listing(instrumented), f": {counts}."]]
        return []

    def rotation_condition(self, structure: Structure) -> list[Block]:
        """For a derivation: what the instruments ask of a small rotation P(I + W), with W skew-symmetric.

        The rotation keeps Γ and the zeros of Φ only if WΦ is zero wherever Φ is. The paragraph lists those equations.
        """
        from ....identify.assumptions.instruments import rotation_equations

        equations = [equation(line) for line in rotation_equations(structure)]
        return [Paragraph([*prose(_ROTATION_CONDITION), *listing(equations, 16), "."])]

    def conventions(self, so_far: Conventions, estimate: EqualityScheme) -> Conventions:
        """A summary's words on the estimator and standard errors, with those for instruments in place of `so_far`'s.

        With instruments the model is fitted by matching moments, and not by maximum likelihood. The match is exact
        unless the model is over-identified.
        """
        from ....numeric.assumptions.instruments.fitted import InstrumentFit

        # The instruments' part of the estimate. Its `tested` is None if no restriction is left over to test.
        fitted = estimate.solution.addition(InstrumentFit)
        is_over_identified = fitted is not None and fitted.tested is not None
        estimator = "efficient minimum distance" if is_over_identified else "matching the covariances exactly"
        errors = "Standard errors are asymptotic, and allow for heteroskedasticity and for the estimated residuals."
        return so_far._replace(estimator=estimator, errors=errors)

    def test_name(self, result: Record) -> str:
        """The name "J" for the test of over-identification, if the fit used instruments; and empty for the LR test.

        Such a fit minimises a distance between the fitted and the sample moments, which gives a J statistic.
        """
        has_first_stages = bool(result["relevance"])  # it has a first-stage regression for each instrument
        return "J" if has_first_stages else ""

    def estimate_blocks(self, result: Record) -> list[Block]:
        """A table of each instrument's first stage: the regression of one residual on that instrument.

        A summary shows it so that weak instruments are seen. The residual is that of the variable which fixes the
        shock's sign or scale. If there is no such variable, a further column has `shock_F`, the robust F for the
        combination of residuals that the instrument is most correlated with.
        """
        first_stages = result["relevance"]
        if not first_stages:
            return []
        header = ["instrument", "shock", "residual", "dates", "F", "robust F", "Wald"]
        statistics = ["F", "robust_F", "wald"]
        if any(stage["shock_F"] is not None for stage in first_stages.values()):
            header.append("robust F of the shock")
            statistics.append("shock_F")
        rows: list[list[Text]] = []
        for name, stage in first_stages.items():
            shocks = listing(result["identification"]["instruments"][name])
            values = [fixed(stage[key], 2) for key in statistics]
            rows.append([name, shocks, stage["variable"], str(stage["nobs"]), *values])
        return [Table("Relevance: a residual regressed on each instrument", header, rows, labels=3)]

    def blocks_after_responses(self, paths: Record) -> list[Block]:
        """A table of any Anderson–Rubin confidence sets of the responses, which allow for weak instruments."""
        if not paths.get("sets"):
            return []
        from .anderson_rubin import anderson_rubin_blocks

        return anderson_rubin_blocks(paths)


def _named(instruments: Mapping[str, Sequence[str]]) -> list[Inline]:
    """The subject of a sentence, such as "The instruments z1 (for tax) and z2 (for spending)"."""
    with_shocks = [[f"{name} (for ", *listing(shocks), ")"] for name, shocks in instruments.items()]
    return [f"The {plural(len(instruments), 'instrument')} ", *listing(with_shocks)]
