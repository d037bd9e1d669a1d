"""How strongly each instrument moves with its shock, and the warnings where that is too little.

A shock that is signed or scaled by a variable is only as well determined as that variable's first stage. Where the
user has named no variable, the instrument is judged for the shock as a whole, so the order of the variables can't
matter.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....model import Model
from ....model.errors import plural
from ....model.settings import listed
from ....numeric.assumptions.instruments.first_stage import FirstStages, first_stages, shock_stage, weakest_combination
from ....numeric.reduced.var import ReducedForm
from ....numeric.tails import gamma_tail

STRONG = 10  # Staiger and Stock's rule of thumb for F
_BOUNDED = 3.84  # with a smaller Wald statistic the 95% Anderson–Rubin sets are unbounded

Leads = Mapping[int, int]  # for some shocks, the variable that signs or scales each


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
    shock_F: float | None = None
    """The `robust_F` of the shock as a whole, where no sign or scale names a variable to judge it by."""
    moves_the_shock: bool = False
    """Whether it was judged for the shock as a whole, and passed."""

    @property
    def weak(self) -> bool:
        return not (self.moves_the_shock or _passes(self.robust_F, self.wald))

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("variable", "F", "robust_F", "wald", "nobs", "weak", "shock_F")}

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]


def stated_leads(model: Model, variables: tuple[str, ...]) -> dict[int, int]:
    """For each shock, the variable that [responses] scales it by; or else the first whose impact has a sign."""
    leads: dict[int, int] = {}
    for sign in reversed(model.structure.signs):
        for shock in sign.shocks if len(sign.shocks) == 1 else ():
            for i in range(model.n):
                names = [{f"impact[{i + 1},{shock + 1}]"}]
                if model.kind == "C":
                    names += [{f"B[{i + 1},{shock + 1}]"}, set(model.structure.B[i][shock].names)]
                if sign.expression.names in names:
                    leads[shock] = i
    scale = model.responses.get("scale")
    if scale == "unit":
        return {shock: shock for shock in range(model.n)}
    for name, size in scale.items() if isinstance(scale, dict) else ():
        variable = next(iter(listed(size)), None)
        if name in model.shocks and variable in variables:
            leads[model.shocks.index(name)] = variables.index(variable)
    return leads


def relevance_of(model: Model, reduced: ReducedForm, leads: Leads) -> dict[str, Relevance]:
    stages, names, instruments = first_stages(reduced), reduced.series.names, model.structure.instruments
    by_name = {}
    for k, instrument in enumerate(instruments):
        # Instruments that share several shocks are shown against each of those in turn.
        turn = sum(other.shocks == instrument.shocks for other in instruments[:k])
        shock = instrument.shocks[turn % len(instrument.shocks)]
        i = leads.get(shock, shock)
        best = stages.robust_F[:, k].argmax()
        strongest = names[best] if _passes(stages.robust_F[best, k], stages.wald[best, k]) else ""
        shock_F, moves_the_shock = None, False
        if shock not in leads:
            whole = shock_stage(reduced, [k])
            shock_F, moves_the_shock = whole.robust_F, _moves_a_variable(stages, k) or _passes(*whole)
        figures = [float(table[i, k]) for table in (stages.F, stages.robust_F, stages.wald)]
        by_name[instrument.name] = Relevance(
            names[i], figures[0], figures[1], figures[2], int(stages.nobs[k]), strongest, shock_F, moves_the_shock
        )
    return by_name


def weakness_warnings(
    model: Model, reduced: ReducedForm, relevance: Mapping[str, Relevance], leads: Leads
) -> list[str]:
    """One for each set of shocks whose instruments leave it in doubt."""
    instruments, warnings = model.structure.instruments, []
    for shocks in dict.fromkeys(instrument.shocks for instrument in instruments):
        columns = [k for k, instrument in enumerate(instruments) if instrument.shocks == shocks]
        group = {instruments[k].name: relevance[instruments[k].name] for k in columns}
        if 1 < len(shocks) <= len(group):
            cause = _tell_apart_poorly(reduced, shocks, columns, leads)
        elif not all(stage.weak for stage in group.values()):
            cause = ""
        elif len(group) > 1 and leads.keys().isdisjoint(shocks) and _passes(*shock_stage(reduced, columns)):
            cause = ""  # a mixture of them is strong
        else:
            cause = _move_too_little(group, has_sets=len(shocks) == 1)
        if cause:
            named = " and ".join(model.shocks[j] for j in shocks)
            warnings.append(f"Weak {plural(len(group), 'instrument')} for {named}: {cause}")
    return warnings


def _tell_apart_poorly(reduced: ReducedForm, shocks: Sequence[int], columns: Sequence[int], leads: Leads) -> str:
    """Why instruments that several shocks share are weak together; empty if they aren't."""
    rows, residuals = list(range(reduced.n)), "the shocks"
    if len({leads[j] for j in shocks if j in leads}) == len(shocks):
        rows = [leads[j] for j in shocks]
        residuals = " and ".join(reduced.series.names[i] for i in rows)
    least = weakest_combination(reduced, rows, columns, len(shocks))
    if least >= STRONG:
        return ""
    return (
        f"for the combination of {residuals} that they explain least, Cragg and Donald's F is {least:.1f}, where "
        f"{STRONG} is wanted. Estimates and bands can mislead."
    )


def _move_too_little(group: Mapping[str, Relevance], has_sets: bool) -> str:
    """In the figures of the best of these weak instruments."""
    name, stage = max(group.items(), key=lambda item: np.nan_to_num(item[1].robust_F))
    remedy = 'Use bands="anderson-rubin", which hold however weak it is.' if has_sets else ""
    if stage.strongest:
        remedy = f"It does move {stage.strongest} clearly, so sign and scale the shock by that."
    elsewhere = "" if stage.shock_F is None else " No other variable passes, nor does the shock as a whole."
    return (
        f"{name} has a robust F of {stage.robust_F:.1f} and a Wald statistic of {stage.wald:.1f} for "
        f"{stage.variable}, where {STRONG} and {_BOUNDED} are wanted.{elsewhere} Estimates, and delta and bootstrap "
        f"bands, can mislead. {remedy}"
    ).strip()


def _moves_a_variable(stages: FirstStages, column: int) -> bool:
    return any(map(_passes, stages.robust_F[:, column], stages.wald[:, column]))


def _passes(robust_F: float, wald: float, df: int = 1) -> bool:
    """Whether an irrelevant instrument would reach these χ²(df) statistics as seldom as it would 10 and 3.84 in one."""
    if df == 1 or not np.isfinite([robust_F, wald]).all():
        return bool(robust_F >= STRONG and wald >= _BOUNDED)
    pairs = ((robust_F, STRONG), (wald, _BOUNDED))
    return all(gamma_tail(df / 2, statistic / 2) <= gamma_tail(1 / 2, bar / 2) for statistic, bar in pairs)
