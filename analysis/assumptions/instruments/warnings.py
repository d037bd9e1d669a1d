"""Warnings of instruments that are weak, or that move against their shock.

`relevance` holds each instrument's first stage, the regression of a residual on it, by name. `references` gives a
shock's *reference variable*, which signs or scales it, for the shocks that have one. Instruments that may move with the
same shocks form a group, and are judged together.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....identify.local.generic import judge
from ....model.errors import plural
from ....numeric.assumptions.instruments.first_stage import shock_stage, weakest_combination
from ....numeric.assumptions.instruments.fitted import InstrumentFit
from ....numeric.reduced.var import ReducedForm
from ...dynamics.shown import AboutShocks
from ...estimation.record import Fit
from ..interface import VariableOfShock
from .relevance import BOUNDED_WALD, STRONG_F, Relevance, is_strong


def weakness_warnings(fit: Fit, relevance: Mapping[str, Relevance], references: VariableOfShock) -> list[str]:
    """Return one warning for each group of instruments that is too weak to identify its shocks reliably."""
    instruments = fit.model.structure.instruments
    warnings: list[str] = []
    for shocks, cause in weak_groups(fit, relevance, references).items():
        names = [instrument.name for instrument in instruments if instrument.shocks == shocks]
        shock_names = " and ".join(fit.shock_names[j] for j in shocks)
        text = f"Weak {plural(len(names), 'instrument')} for {shock_names}: {cause}"
        warnings.append(AboutShocks(text, [*shocks, *_shocks_that_need(fit, names)]))
    return warnings


def weak_band_warnings(
    fit: Fit, relevance: Mapping[str, Relevance], references: VariableOfShock, concerned: Collection[int]
) -> list[str]:
    """Return a warning about bands for each weak group of instruments on which one of the `concerned` shocks rests."""
    instruments = fit.model.structure.instruments
    warnings = []
    for shocks in weak_groups(fit, relevance, references):
        names = [instrument.name for instrument in instruments if instrument.shocks == shocks]
        if set(concerned).isdisjoint([*shocks, *_shocks_that_need(fit, names)]):
            continue
        shock_names = " and ".join(fit.shock_names[j] for j in shocks)
        warnings.append(
            f"These bands may cover far too seldom, because they rest on the weak {plural(len(names), 'instrument')} "
            f"{' and '.join(names)} for {shock_names}. Calibration doesn't correct that. Find a stronger instrument, "
            "or read the bands only as a rough guide."
        )
    return warnings


def weak_groups(
    fit: Fit, relevance: Mapping[str, Relevance], references: VariableOfShock
) -> dict[tuple[int, ...], str]:
    """Return why each weak group of instruments is weak, by the positions of the shocks that the group is for."""
    instruments = fit.model.structure.instruments
    causes = {}
    for shocks in dict.fromkeys(instrument.shocks for instrument in instruments):
        columns = [k for k, instrument in enumerate(instruments) if instrument.shocks == shocks]
        group = {instruments[k].name: relevance[instruments[k].name] for k in columns}
        cause = _cause_of_weakness(fit, shocks, columns, group, references)
        if cause:
            causes[shocks] = cause
    return causes


def _shocks_that_need(fit: Fit, names: Collection[str]) -> list[int]:
    """Return the positions of the shocks that would not be identified without the instruments of these names.

    A weak instrument casts doubt on them all. One with no instrument may be among them, if it is found as the shock
    that is uncorrelated with an instrumented one.
    """
    structure = fit.verdict.model.structure
    other_instruments = tuple(instrument for instrument in structure.instruments if instrument.name not in names)
    is_identified = judge(replace(structure, instruments=other_instruments)).identified_shocks
    return [j for j in range(fit.model.n) if not is_identified[j]]


def _cause_of_weakness(
    fit: Fit,
    shocks: Sequence[int],
    columns: Sequence[int],
    group: Mapping[str, Relevance],
    references: VariableOfShock,
) -> str:
    """Say why the `group` of instruments in these `columns` is weak for its `shocks`; empty if it is strong.

    A group for several shocks, with at least as many instruments as shocks, must be strong enough to tell the shocks
    apart. For any other group, one strong instrument is enough. So is a strong linear combination of the instruments,
    unless a shock has a reference variable.
    """
    reduced = fit.reduced_form
    if 1 < len(shocks) <= len(group):
        return _weakness_for_several_shocks(reduced, shocks, columns, references)
    if not all(first_stage.weak for first_stage in group.values()):
        return ""
    if len(group) > 1 and references.keys().isdisjoint(shocks):
        mixture = shock_stage(reduced, columns)
        if is_strong(mixture.robust_F, mixture.wald, mixture.df):
            return ""
    return _weakness_of_best(group, has_anderson_rubin_sets=len(shocks) == 1 and not fit.is_set_identified)


def _weakness_for_several_shocks(
    reduced: ReducedForm, shocks: Sequence[int], columns: Sequence[int], references: VariableOfShock
) -> str:
    """Say why instruments that several shocks share are too weak to tell the shocks apart; empty if they aren't.

    The measure is Cragg and Donald's F, for the combination of residuals that the instruments explain least. If each
    shock has a different reference variable, the residuals of those variables are used. Otherwise all residuals are.
    """
    variables = list(range(reduced.n))
    description = "the shocks"
    if len({references[j] for j in shocks if j in references}) == len(shocks):
        variables = [references[j] for j in shocks]
        description = " and ".join(reduced.series.names[i] for i in variables)
    least_F = weakest_combination(reduced, variables, columns, len(shocks))
    if least_F >= STRONG_F:
        return ""
    return (
        f"for the combination of {description} that they explain least, Cragg and Donald's F is {least_F:.1f}, where "
        f"{STRONG_F} is wanted. Estimates and bands can mislead."
    )


def _weakness_of_best(group: Mapping[str, Relevance], has_anderson_rubin_sets: bool) -> str:
    """Describe a group of weak instruments by the figures of the best one, and give a remedy if there is any.

    The remedy is another reference variable, if the instrument is strong for one. Failing that it is Anderson–Rubin
    sets, if the shock `has_anderson_rubin_sets`.
    """
    name = max(group, key=lambda name: np.nan_to_num(group[name].robust_F))
    best = group[name]
    if best.strongest:  # the name of a variable for which it is strong, or empty
        remedy = f"It does move {best.strongest} clearly, so sign and scale the shock by that."
    elif has_anderson_rubin_sets:
        remedy = 'The sets of bands="anderson-rubin" hold however weak it is.'
    else:
        remedy = ""
    # `shock_F` is set only if the shock has no reference variable, so that every variable was tried.
    elsewhere = "" if best.shock_F is None else " No other variable passes, nor does the shock as a whole."
    return (
        f"{name} has a robust F of {best.robust_F:.1f} and a Wald statistic of {best.wald:.1f} for "
        f"{best.variable}, where {STRONG_F} and {BOUNDED_WALD} are wanted.{elsewhere} Estimates and bands can "
        f"mislead, even calibrated bands. {remedy}"
    ).strip()


def direction_warnings(fit: Fit, relevance: Mapping[str, Relevance], references: VariableOfShock) -> list[str]:
    """Warn of each shock that got its sign by default, and is negatively correlated with all its strong instruments.

    The user probably means the opposite shock. Only instruments for that shock alone count. The covariances of the
    shocks with the instruments are Φ = P⁻¹Γ, for the impact matrix P and the residuals' fitted covariances Γ with them.
    """
    solution = fit.scheme.solution
    fitted = solution.addition(InstrumentFit)
    if fitted is None:
        return []
    instruments = fit.model.structure.instruments
    phi = np.linalg.solve(solution.impact, fitted.gamma[:, : len(instruments)])  # (shock, instrument)
    # An anchor is a cell that was made positive by default. Its shock is a row of A, or a column of B or P.
    signed_by_rule = {row if matrix == "A" else column for matrix, row, column in solution.anchors}

    warnings: list[str] = []
    for shock in sorted(signed_by_rule - references.keys()):
        strong = [k for k, z in enumerate(instruments) if z.shocks == (shock,) and not relevance[z.name].weak]
        if not strong or (phi[shock, strong] > 0).any():
            continue
        text = (
            f"The shock {fit.shock_names[shock]} has the opposite direction to its instrument: it is negatively "
            f"correlated with {' and '.join(instruments[k].name for k in strong)}, because the usual sign rule chose "
            f"its direction. To turn it round, add signs = ['{_reversing_sign(fit, shock)}']."
        )
        warnings.append(AboutShocks(text, [shock]))
    return warnings


def _reversing_sign(fit: Fit, shock: int) -> str:
    """Write a line for `signs` that would reverse a shock, as the remedy in a warning.

    It asks for the opposite sign of the shock's largest impact, measured in the residuals' standard deviations.
    """
    impacts = fit.scheme.solution.impact[:, shock] / np.sqrt(fit.sigma.diagonal())
    i = int(np.abs(impacts).argmax())
    opposite = ">" if impacts[i] < 0 else "<"
    return fit.model.names.named(f"impact[{i + 1},{shock + 1}] {opposite} 0")
