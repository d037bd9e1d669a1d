"""The part that regimes of volatility have in a report.

Regime r has its own covariance matrix Σ_r = P Λ_r P′, where P is the impact matrix, the diagonal Λ_r holds the shocks'
variances, and Λ_1 = I. Two shocks are told apart if their variances change in different proportions (Rigobon 2003).
A model may hold some shocks' variances `constant`, and may let some cells of A and B be `changing`.

`RegimesReport` overrides the hooks by which shared code asks each kind of assumption for its words. A `verdict` is the
outcome of checking whether the model is identified, as a dict, and a *derivation* is the printed argument for it.
`result` is a fit, as a dict.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....model import Model, Structure
from ....model.assumptions.regimes import changing_parameters
from ....model.errors import counted
from ...document import Block, Paragraph, Record, Text, joined, listing
from ...notation import equation, in_user_terms, prose
from ..interface import AssumptionReport, Conventions
from .estimates import regime_blocks

if TYPE_CHECKING:
    from ....numeric.structural.equalities import EqualityScheme

_ORDER_RULE = "each name goes to the column that explains most of its own variable's residual variance in regime 1"
_WITH_FIXED_CELLS = (
    "Regime $r$ has $Σ_r = PΛ_r P′$, with $Λ_1 = I$ and the variances $λ_{rj}$ on the diagonal of $Λ_r$. The rotated "
    "$P$ keeps that form only if "
)
_WITH_CHANGING_CELLS = (
    "Regime $r$ has $Σ_r = P_r Λ_r P_r′$, with $Λ_1 = I$. As cells change, each $P_r$ may turn in its own way, so long "
    "as the other cells stay alike."
)
_MOST_REPAIRS = 8  # the JSON output has them all


class RegimesReport(AssumptionReport):
    """Regimes. `verdict["regimes"]` gives their `count`, the `constant` shocks and the `changing` parameters."""

    adds_moments = True
    added_symbol = "λ"

    def is_in_model(self, model: Model) -> bool:
        """Whether the model has volatility regimes, and so whether the other methods are asked about it."""
        return bool(model.structure.regimes)

    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the verdict's model has volatility regimes, and so whether its text must speak of them."""
        return bool(verdict["regimes"])

    def statement(self, model: Model) -> list[Block]:
        """The paragraphs on regimes in the statement of a model that opens a derivation or an exercise: none.

        A derivation names the regimes later, in its order condition, and an exercise omits them.
        """
        return []

    def name_in_headline(self, verdict: Record) -> str:
        """The words "the regimes", for the headline "the restrictions and … identify the target"."""
        return "the regimes"

    def counting_lines(self, verdict: Record) -> list[Text]:
        """A line that counts the n(n + 1)/2 covariances of each later regime, and the parameters that they cost.

        An example is "The 2 regimes add 6 covariances, at the cost of 3 variances." It explains the order condition.
        """
        regimes = verdict["regimes"]
        n = len(verdict["variables"])
        later_count = regimes["count"] - 1
        volatile_count = n - len(regimes["constant"])
        added = counted(later_count * n * (n + 1) // 2, "covariance")
        cost = counted(later_count * volatile_count, "variance")
        if regimes["changing"]:
            cost += f" and {counted(later_count * len(regimes['changing']), 'value')} of changing cells"
        return [f"The {regimes['count']} regimes add {added}, at the cost of {cost}."]

    def rotation_causes(self, verdict: Record, group: list[str]) -> list[Text]:
        """A line on why the regimes don't tell apart the shocks of `group`, which can be rotated into each other.

        It names those whose variances are held constant. It takes two, since one such shock is still told apart from
        any whose variance changes.
        """
        constant = [shock for shock in group if shock in verdict["regimes"]["constant"]]
        if len(constant) < 2:
            return []
        return [[*listing(constant), " have constant variances, so the regimes don't tell them apart."]]

    def causes(self, verdict: Record) -> list[Text]:
        """For a model that is not identified: a line on the part that changing cells of A and B have in that.

        If all the cells of a shock may change, doubling its standard deviation gives the same Σ_r as doubling its
        column of P. The verdict lists such shocks as `rescaled`. Without any, the line only recalls that changing cells
        are further parameters.
        """
        rescaled = verdict["causes"]["rescaled"]
        if rescaled:
            return [["The variance of ", *listing(rescaled), " can't be told from a change in all of its cells."]]
        if verdict["regimes"]["changing"]:
            return ["Each changing cell uses up a moment in every later regime."]
        return []

    def repair_lines(self, verdict: Record) -> list[Text]:
        """A line that offers the single changes to the key `regimes` that would identify the model.

        An example is "Any one of these changes to `regimes` identifies it: let the variance of supply change; add a
        regime."
        """
        changes = [_change_in_words(action, name, verdict) for action, name in verdict["regime_repairs"]]
        if not changes:
            return []
        lead = "Any one of these changes to `regimes` identifies it: " if len(changes) > 1 else "This identifies it: "
        return [[lead, *joined(changes[:_MOST_REPAIRS], "; "), "."]]

    def uniqueness_lines(self, verdict: Record) -> list[Text]:
        """A line on the groups of shocks that can trade places, and on how a fit then names them.

        Swapping two columns of P, with their variances, leaves every Σ_r as it is. The `exchangeable` groups are those
        in which no restriction forbids that. The line replaces the usual one on global identification.
        """
        groups = [listing(group) for group in verdict["global"]["exchangeable"]]
        if not groups:
            return []
        fact = ["Volatility fixes shocks only up to their order: ", *joined(groups, "; and "), " can trade places. "]
        return [[*fact, f"In a fit {_ORDER_RULE}, unless `signs` decide."]]

    def rotation_condition(self, structure: Structure) -> list[Block]:
        """For a derivation: what the regimes ask of a small rotation P(I + W), with W skew-symmetric.

        WΛ_r + Λ_r W′ must be diagonal, and the paragraph lists those equations. They apply only if all regimes have the
        same P, so with changing cells there is only a general remark.
        """
        from ....identify.assumptions.regimes import rotation_equations

        if changing_parameters(structure):
            return [Paragraph(prose(_WITH_CHANGING_CELLS))]
        equations = [equation(line) for line in rotation_equations(structure)]
        if not equations:
            return []
        ending = ". So two shocks can't be rotated unless their variances change in the same proportion."
        return [Paragraph([*prose(_WITH_FIXED_CELLS), *listing(equations, 16), ending])]

    def conventions(self, so_far: Conventions, estimate: EqualityScheme) -> Conventions:
        """A summary's words on the estimator and the shocks' normalisation: those `so_far`, amended for regimes.

        The lags are fitted by GLS, the shocks have unit variance only in regime 1, and a rule may set their order.
        """
        signs = so_far.signs.replace("unit variance", "unit variance in regime 1")
        if estimate.scaled_model.exchangeable:  # groups of shocks that fit equally well in any order
            signs += f" Of shocks that can trade places, {_ORDER_RULE}, unless `signs` or `select` decide."
        return so_far._replace(estimator=so_far.estimator + ", with iterated GLS", signs=signs)

    def impact_qualifier(self, result: Record) -> str:
        """The words " in regime 1" for the caption of a summary's impact matrix, which is that of the first regime."""
        return " in regime 1" if result["regimes"] else ""

    def estimate_blocks(self, result: Record) -> list[Block]:
        """A summary's tables on the regimes: their dates, what changes, and tests that the variances change enough."""
        return regime_blocks(result) if result["regimes"] else []


def _change_in_words(action: str, name: str, verdict: Record) -> Text:
    """One change that would identify the model, as advice such as "let the variance of supply change".

    `action` and `name` are a pair of the verdict's `regime_repairs`. The name is that of a shock, or for "hold" of a
    parameter. The remaining action, "add", has none.
    """
    match action:
        case "hold":
            return ["don't let ", in_user_terms(name, verdict), " change"]
        case "free":
            return f"let the variance of {name} change"
        case "constant":
            return f"make the variance of {name} constant"
    return "add a regime"
