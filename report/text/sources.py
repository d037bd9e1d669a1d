"""Words for what instruments and regimes do to a verdict."""

from ...model.errors import counted, plural
from ..document import Record, Text, joined, listing
from ..notation import spoken

ORDER_RULE = "each name goes to the column that explains most of its own variable's residual variance in regime 1"


def has_added_moments(verdict: Record) -> bool:
    return bool(verdict["instruments"] or verdict["regimes"])


def source_names(verdict: Record) -> str:
    """What identifies the model."""
    parts = ["the " + plural(len(verdict["instruments"]), "instrument")] if verdict["instruments"] else []
    parts += ["the regimes"] if verdict["regimes"] else []
    return " and ".join([", ".join(["restrictions", *parts[:-1]]), *parts[-1:]])


def source_lines(verdict: Record) -> list[Text]:
    """The moments that they add."""
    n, regimes, lines = len(verdict["variables"]), verdict["regimes"], list[Text]()
    if instruments := verdict["instruments"]:
        named = [[f"{name} (for ", *listing(shocks), ")"] for name, shocks in instruments.items()]
        each = " in each regime" if regimes and regimes["changing"] else ""
        verb = "adds" if len(named) == 1 else "add"
        ending = f" {verb} {counted(n * len(named), 'covariance')} with the residuals{each}, if relevant."
        lines.append([f"The {plural(len(named), 'instrument')} ", *listing(named), ending])
    if regimes:
        later, volatile = regimes["count"] - 1, n - len(regimes["constant"])
        costs = [counted(later * volatile, "variance")]
        costs += (
            [f"{counted(later * len(regimes['changing']), 'value')} of changing cells"] if regimes["changing"] else []
        )
        added = counted(later * n * (n + 1) // 2, "covariance")
        lines.append(f"The {regimes['count']} regimes add {added}, at the cost of {' and '.join(costs)}.")
    return lines


def source_causes(verdict: Record) -> list[Text]:
    regimes, lines = verdict["regimes"], list[Text]()
    for group in verdict["causes"]["rotating"]:
        shared = [name for name, shocks in verdict["instruments"].items() if len({*shocks} & {*group}) > 1]
        inside = [shock for shock in group if any(shock in verdict["instruments"][name] for name in shared)]
        if inside == group:
            space = "plane" if len(group) == 2 else "span"
            verb = "fix" if shared[1:] else "fixes"
            lines.append([*listing(shared), f" {verb} only the {space} of ", *listing(group), ", not each apart."])
        elif shared:
            counts = f"{counted(len(shared), 'instrument')} for {counted(len(inside), 'shock')}"
            lines.append([*listing(shared), " may move with ", *listing(inside), f": {counts}."])
        if regimes and len(steady := [shock for shock in group if shock in regimes["constant"]]) > 1:
            lines.append([*listing(steady), " have constant variances, so the regimes don't tell them apart."])
    if rescaled := verdict["causes"]["rescaled"]:
        lines.append(["The variance of ", *listing(rescaled), " can't be told from a change in all of its cells."])
    elif regimes and regimes["changing"]:
        lines.append("Each changing cell uses up a moment in every later regime.")
    return lines


def regime_repair_lines(verdict: Record) -> list[Text]:
    words = {"free": "let the variance of {} change", "constant": "make the variance of {} constant"}
    changes: list[Text] = []
    for key, name in verdict["regime_repairs"]:
        if key == "hold":
            changes.append(["don't let ", spoken(name, verdict), " change"])
        else:
            changes.append(words[key].format(name) if key in words else "add a regime")
    lead = "Any one of these changes to `regimes` identifies it: " if changes[1:] else "This identifies it: "
    return [[lead, *joined(changes[:8], "; "), "."]] if changes else []


def order_lines(found: Record) -> list[Text]:
    """For the key `global`."""
    if not (groups := [listing(group) for group in found["exchangeable"]]):
        return []
    opening = ["Volatility fixes shocks only up to their order: ", *joined(groups, "; and "), " can trade places. "]
    return [[*opening, f"In a fit {ORDER_RULE}, unless `signs` decide."]]
