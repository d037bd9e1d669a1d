"""The part that regimes of volatility have in a report.

Regime r has its own covariance matrix Σ_r = P Λ_r P′, where P is the impact matrix, the diagonal Λ_r holds the shocks'
variances, and Λ_1 = I. Two shocks are told apart if their variances change in different proportions (Rigobon 2003).
A model may hold some shocks' variances `constant`, and may let some cells of A and B be `changing`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....model import Model, Structure
from ....model.assumptions.regimes import changing_parameters
from ....model.errors import counted
from ...document import Block, Paragraph, Record, Text, joined, listing
from ...notation import equation, prose, spoken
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
        return bool(model.structure.regimes)

    def is_in_verdict(self, verdict: Record) -> bool:
        return bool(verdict["regimes"])

    def statement(self, model: Model) -> list[Block]:
        """Nothing: a derivation first names the regimes in its order condition, and an exercise omits them."""
        return []

    def name_in_headline(self, verdict: Record) -> str:
        return "the regimes"

    def counting_lines(self, verdict: Record) -> list[Text]:
        """A line that counts the n(n + 1)/2 covariances of each later regime, and the parameters that they cost."""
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
        """A line on the shocks of the group whose variances are constant, if there are two or more."""
        constant = [shock for shock in group if shock in verdict["regimes"]["constant"]]
        if len(constant) < 2:
            return []
        return [[*listing(constant), " have constant variances, so the regimes don't tell them apart."]]

    def causes(self, verdict: Record) -> list[Text]:
        """What changing cells cost: at worst, a shock's variance can't be told from the scale of its column."""
        rescaled = verdict["causes"]["rescaled"]
        if rescaled:
            return [["The variance of ", *listing(rescaled), " can't be told from a change in all of its cells."]]
        if verdict["regimes"]["changing"]:
            return ["Each changing cell uses up a moment in every later regime."]
        return []

    def repair_lines(self, verdict: Record) -> list[Text]:
        """A line that offers the single changes to the key `regimes` that would identify the model."""
        changes = [_change_in_words(action, name, verdict) for action, name in verdict["regime_repairs"]]
        if not changes:
            return []
        lead = "Any one of these changes to `regimes` identifies it: " if len(changes) > 1 else "This identifies it: "
        return [[lead, *joined(changes[:_MOST_REPAIRS], "; "), "."]]

    def uniqueness_lines(self, verdict: Record) -> list[Text]:
        """A line on the groups of shocks that can trade places, and on how a fit then names them."""
        groups = [listing(group) for group in verdict["global"]["exchangeable"]]
        if not groups:
            return []
        fact = ["Volatility fixes shocks only up to their order: ", *joined(groups, "; and "), " can trade places. "]
        return [[*fact, f"In a fit {_ORDER_RULE}, unless `signs` decide."]]

    def rotation_condition(self, structure: Structure) -> list[Block]:
        """The equations which say that WΛ_r + Λ_r W′ is diagonal. They hold only if all regimes have the same P."""
        from ....identify.assumptions.regimes import rotation_equations

        if changing_parameters(structure):
            return [Paragraph(prose(_WITH_CHANGING_CELLS))]
        equations = [equation(line) for line in rotation_equations(structure)]
        if not equations:
            return []
        ending = ". So two shocks can't be rotated unless their variances change in the same proportion."
        return [Paragraph([*prose(_WITH_FIXED_CELLS), *listing(equations, 16), ending])]

    def conventions(self, so_far: Conventions, estimate: EqualityScheme) -> Conventions:
        """With regimes the lags are fitted by GLS, regime 1 sets the shocks' size, and a rule may set their order."""
        signs = so_far.signs.replace("unit variance", "unit variance in regime 1")
        if estimate.scaled_model.exchangeable:
            signs += f" Of shocks that can trade places, {_ORDER_RULE}, unless `signs` or `select` decide."
        return so_far._replace(estimator=so_far.estimator + ", with iterated GLS", signs=signs)

    def impact_qualifier(self, result: Record) -> str:
        """The summary's impact matrix is that of the first regime."""
        return " in regime 1" if result["regimes"] else ""

    def estimate_blocks(self, result: Record) -> list[Block]:
        """The regimes' dates, what changes between them, and tests of whether the variances change enough."""
        return regime_blocks(result) if result["regimes"] else []


def _change_in_words(action: str, name: str, verdict: Record) -> Text:
    """One entry of a verdict's `regime_repairs`, as advice. `name` is that of a shock, or for "hold" of a parameter."""
    match action:
        case "hold":
            return ["don't let ", spoken(name, verdict), " change"]
        case "free":
            return f"let the variance of {name} change"
        case "constant":
            return f"make the variance of {name} constant"
    return "add a regime"
