"""How strongly each instrument moves with its shock, and the warning where that is too little."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model import Model
from ...model.errors import plural
from ...model.settings import listed
from ...numeric.diagnostics.first_stage import first_stages, weakest_combination
from ...numeric.reduced.var import ReducedForm

STRONG = 10  # Staiger and Stock's rule of thumb for F
_BOUNDED = 3.84  # with a smaller Wald statistic the 95% Anderson–Rubin sets are unbounded


@dataclass(frozen=True)
class Relevance:
    """An instrument's first stage: the residual of `variable` on it and a constant, over its `nobs` dates.

    `robust_F` has White's (HC0) variance. `wald` also allows for the residuals being estimated.
    """

    variable: str
    F: float
    robust_F: float
    wald: float
    nobs: int
    strongest: str
    """The variable with the largest `robust_F`, if that one passes; otherwise empty."""

    @property
    def weak(self) -> bool:
        return not _passes(self.robust_F, self.wald)

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("variable", "F", "robust_F", "wald", "nobs", "weak")}

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]


def relevance_of(model: Model, reduced: ReducedForm) -> dict[str, Relevance]:
    stages, names, found = first_stages(reduced), reduced.series.names, {}
    for k, own in enumerate(instruments := model.structure.instruments):
        turn = sum(other.shocks == own.shocks for other in instruments[:k])
        i, best = lead_variable(model, names, own.shocks[turn % len(own.shocks)]), stages.robust_F[:, k].argmax()
        strongest = names[best] if _passes(stages.robust_F[best, k], stages.wald[best, k]) else ""
        F, robust, wald = (float(table[i, k]) for table in (stages.F, stages.robust_F, stages.wald))
        found[own.name] = Relevance(names[i], F, robust, wald, int(stages.nobs[k]), strongest)
    return found


def lead_variable(model: Model, variables: tuple[str, ...], shock: int) -> int:
    """The one that [responses] scales the shock by; or the first whose impact has a sign; or that in its place."""
    scale = model.responses.get("scale")
    stated = scale.get(model.shocks[shock]) if isinstance(scale, dict) else None
    if stated is not None and (name := listed(stated)[0]) in variables:
        return variables.index(name)
    for sign in model.structure.signs:
        for i in range(model.n) if sign.shocks == {shock} else ():
            cell = model.structure.B[i][shock].names if model.kind == "C" else None
            if sign.expression.names in ({f"impact[{i + 1},{shock + 1}]"}, cell):
                return i
    return shock


def weakness_warnings(model: Model, reduced: ReducedForm, found: dict[str, Relevance]) -> list[str]:
    """One for each set of shocks whose instruments leave it in doubt."""
    instruments, warnings = model.structure.instruments, []
    for shocks in dict.fromkeys(own.shocks for own in instruments):
        columns = [k for k, own in enumerate(instruments) if own.shocks == shocks]
        group = {instruments[k].name: found[instruments[k].name] for k in columns}
        named = f"{plural(len(group), 'instrument')} for {' and '.join(model.shocks[j] for j in shocks)}"
        if 1 < len(shocks) <= len(group):
            rows = [lead_variable(model, reduced.series.names, j) for j in shocks]
            if (least := weakest_combination(reduced, rows, columns)) < STRONG:
                warnings.append(
                    f"Weak {named}: for the combination of {' and '.join(reduced.series.names[i] for i in rows)} that "
                    f"they explain least, Cragg and Donald's F is {least:.1f}, where {STRONG} is wanted. Estimates "
                    "and bands can mislead."
                )
        elif all(own.weak for own in group.values()):
            name, own = max(group.items(), key=lambda item: np.nan_to_num(item[1].robust_F))
            remedy = 'Use bands="anderson-rubin", which hold however weak it is.' if len(shocks) == 1 else ""
            if own.strongest:
                remedy = f"It does move {own.strongest} clearly, so sign and scale the shock by that."
            warnings.append(
                f"Weak {named}: {name} has a robust F of {own.robust_F:.1f} and a Wald statistic of {own.wald:.1f} for "
                f"{own.variable}, where {STRONG} and {_BOUNDED} are wanted. Estimates, and delta and bootstrap bands, "
                f"can mislead. {remedy}".strip()
            )
    return warnings


def _passes(robust_F: float, wald: float) -> bool:
    return bool(robust_F >= STRONG and wald >= _BOUNDED)
