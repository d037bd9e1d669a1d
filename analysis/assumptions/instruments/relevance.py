"""How strongly each instrument moves with its shock.

An instrument's first stage is the regression of a residual on it. A shock that is signed or scaled by a variable, here
called its reference variable, is only as well determined as that variable's first stage. Where the user has named no
such variable, the instrument is judged for the shock as a whole, so that the order of the variables can't matter. That
means regressing the estimated shock on it, in place of one residual.

An instrument is strong if it passes two bars: Staiger and Stock's (1997) rule of thumb for the F statistic, and the
Wald statistic above which the 95% Anderson–Rubin sets are bounded (Montiel Olea, Stock and Watson 2021).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....model import Model
from ....model.syntax.values import listed
from ....numeric.assumptions.instruments.first_stage import FirstStages, first_stages, shock_stage
from ....numeric.reduced.var import ReducedForm
from ....numeric.tails import gamma_tail
from ...estimation.record import Fit, once_per_fit
from ..interface import VariableOfShock

STRONG_F = 10  # Staiger and Stock's rule of thumb
BOUNDED_WALD = 3.84  # the 95% quantile of χ²(1)


@dataclass(frozen=True)
class Relevance:
    """An instrument's first stage: the regression of the residual of `variable` on it and a constant."""

    variable: str
    F: float
    """The usual F statistic of the instrument's coefficient."""
    robust_F: float
    """The F statistic with White's (HC0) variance."""
    wald: float
    """The Wald statistic of the covariance, which also allows for the residuals being estimated."""
    nobs: int
    """The number of dates on which the instrument has a value."""
    strongest: str
    """The variable with the largest `robust_F`, if the instrument is strong for it; otherwise empty."""
    shock_F: float | None = None
    """The `robust_F` of the shock as a whole, where no sign or scale names a variable to judge it by."""
    moves_the_shock: bool = False
    """Whether it was judged for the shock as a whole, and passed."""

    @property
    def weak(self) -> bool:
        """Whether the instrument passes neither for one residual nor for the shock as a whole.

        `robust_F` and `wald` are those of that residual's first stage. `moves_the_shock` is true if the shock has no
        reference variable, and the instrument passed for it as a whole. The warning of weak instruments rests on this.
        """
        return not (self.moves_the_shock or is_strong(self.robust_F, self.wald))

    def to_dict(self) -> dict[str, Any]:
        """The first-stage statistics and whether the instrument is weak, as values that JSON can hold."""
        return {key: getattr(self, key) for key in ("variable", "F", "robust_F", "wald", "nobs", "weak", "shock_F")}

    def __getitem__(self, key: str) -> Any:
        """Look a statistic up by its key in the JSON, as in `relevance["F"]`."""
        return self.to_dict()[key]


def is_strong(robust_F: float, wald: float, df: int = 1) -> bool:
    """Say whether a first stage's robust F statistic reaches 10 and its Wald statistic reaches 3.84.

    Those bars are for statistics that are χ²(1) if the instrument is irrelevant. If the regression uses the
    best-fitting linear combination of several residuals or instruments, its statistics are larger by chance, and about
    χ²(df). They must then have p-values as small as the bars have under χ²(1).
    """
    if df == 1 or not np.isfinite([robust_F, wald]).all():
        return bool(robust_F >= STRONG_F and wald >= BOUNDED_WALD)

    def is_as_rare(statistic: float, bar: float) -> bool:
        """Whether the statistic's p-value under χ²(df) is at most that of the bar under χ²(1)."""
        return gamma_tail(df / 2, statistic / 2) <= gamma_tail(1 / 2, bar / 2)  # χ²(k)/2 is Gamma(k/2)

    return is_as_rare(robust_F, STRONG_F) and is_as_rare(wald, BOUNDED_WALD)


def reference_variables(fit: Fit, scaled_by: VariableOfShock) -> dict[int, int]:
    """Return the position of the variable that signs or scales each shock, for the shocks that have one.

    The instruments are judged by the first stages of these reference variables. `scaled_by` maps shocks to the
    variables that scale them in this run, and has priority. Next is the `scale` in the model file's table [responses],
    and last the first variable whose impact has a stated sign.
    """
    return {**_signed_by(fit.model), **_scaled_by_model(fit.model, fit.variables), **scaled_by}


def _signed_by(model: Model) -> dict[int, int]:
    """Return {shock: variable} for the sign restrictions on one impact, such as impact[2,1] > 0.

    That variable can serve as the shock's reference variable. Of several such signs on a shock, the first counts.
    """
    variable_of_shock = {}
    for sign in reversed(model.structure.signs):  # so that an earlier sign overwrites a later one
        if len(sign.shocks) != 1:
            continue
        (shock,) = sign.shocks
        for i in range(model.n):
            if sign.expression.names in _ways_to_name_impact(model, i, shock):
                variable_of_shock[shock] = i
    return variable_of_shock


def _ways_to_name_impact(model: Model, variable: int, shock: int) -> list[set[str]]:
    """Return each set of names by which a sign may refer to one cell of the impact matrix.

    In a C-model, where A = I, that matrix is B, so the cell of B and the parameters in it serve too.
    """
    place = f"[{variable + 1},{shock + 1}]"
    ways = [{f"impact{place}"}]
    if model.kind == "C":
        ways += [{f"B{place}"}, set(model.structure.B[variable][shock].names)]
    return ways


def _scaled_by_model(model: Model, variables: tuple[str, ...]) -> dict[int, int]:
    """Return {shock: variable} for the shocks that the model file's table [responses] scales by a variable.

    That variable can serve as the shock's reference variable. `scale = "unit"` scales shock j by variable j.
    """
    scale = model.responses.get("scale")
    if scale == "unit":
        return {shock: shock for shock in range(model.n)}
    if not isinstance(scale, dict):
        return {}
    variable_of_shock = {}
    for shock_name, size in scale.items():
        variable_name = next(iter(listed(size)), None)  # a size is [variable, move], or a number alone
        if shock_name in model.shocks and variable_name in variables:
            variable_of_shock[model.shocks.index(shock_name)] = variables.index(variable_name)
    return variable_of_shock


@once_per_fit
def stated_relevance(fit: Fit) -> dict[str, Relevance]:
    """Return each instrument's first stage by name, for the reference variables that the model itself states.

    It is cached, since `result.relevance`, the JSON and the warnings all read it.
    """
    return _relevance(fit.model, fit.reduced_form, reference_variables(fit, scaled_by={}))


def relevance_in_run(fit: Fit, scaled_by: VariableOfShock) -> dict[str, Relevance]:
    """Return each instrument's first stage by name, for a run that may choose other reference variables.

    `scaled_by` maps shocks to the variables by which the run scales their responses. If that changes no reference
    variable, the fit's cached result is used.
    """
    references = reference_variables(fit, scaled_by)
    if references == reference_variables(fit, scaled_by={}):
        return stated_relevance(fit)
    return _relevance(fit.model, fit.reduced_form, references)


def _relevance(model: Model, reduced: ReducedForm, references: VariableOfShock) -> dict[str, Relevance]:
    """Return each instrument's first stage by name, for the reference variable of its shock.

    If shock j has none in `references`, the statistics of variable j are reported, and the shock is judged as a whole.
    Where several instruments share several shocks, the first is reported for the first shock, the second for the
    second, and so on.
    """
    stages = first_stages(reduced)
    variables = reduced.series.names
    instruments = model.structure.instruments
    relevance = {}
    for k, instrument in enumerate(instruments):
        # The number of earlier instruments for the same shocks says which of those shocks this one is reported for.
        turn = sum(earlier.shocks == instrument.shocks for earlier in instruments[:k])
        shock = instrument.shocks[turn % len(instrument.shocks)]
        i = references.get(shock, shock)

        # With no reference variable, the instrument passes if it is strong for any one residual, or for the combination
        # of residuals that it is most correlated with.
        shock_F = None
        moves_the_shock = False
        if shock not in references:
            whole = shock_stage(reduced, [k])
            shock_F = whole.robust_F
            moves_the_shock = _moves_a_variable(stages, k) or is_strong(whole.robust_F, whole.wald, whole.df)

        best = stages.robust_F[:, k].argmax()
        relevance[instrument.name] = Relevance(
            variable=variables[i],
            F=float(stages.F[i, k]),
            robust_F=float(stages.robust_F[i, k]),
            wald=float(stages.wald[i, k]),
            nobs=int(stages.nobs[k]),
            strongest=variables[best] if is_strong(stages.robust_F[best, k], stages.wald[best, k]) else "",
            shock_F=shock_F,
            moves_the_shock=moves_the_shock,
        )
    return relevance


def _moves_a_variable(stages: FirstStages, instrument: int) -> bool:
    """Say whether the instrument in this position is strong for the residual of at least one variable.

    For a shock with no reference variable, that is enough for the instrument to pass.
    """
    return any(map(is_strong, stages.robust_F[:, instrument], stages.wald[:, instrument]))
