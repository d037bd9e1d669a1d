"""The hooks by which external instruments take part in a fit. They override the defaults of `Assumption`.

An instrument z moves with some shocks and with no others, so its covariances Γ with the residuals reveal those shocks'
impacts. It is a further column of the data, and may have gaps. The model is fitted to Γ̂ and the residual covariance Σ̂
by minimum distance, and so has no likelihood. An instrument may also be weak, which calls for warnings and for bands of
their own.
"""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from ....data.choose_columns import FurtherColumn
from ....data.instruments import columns_for_instruments, instrument_warnings
from ....data.sample import Sample
from ....model import Model, ModelError, VarSettings
from ....numeric.assumptions.external_interface import ExternalMoments
from ....numeric.assumptions.instruments.fitted import InstrumentFit
from ....numeric.assumptions.instruments.series import InstrumentMoments
from ....numeric.batches import FloatArray
from ....numeric.inference.bartlett import resampled_pvalue
from ....numeric.inference.measures import Scale
from ....numeric.reduced.series import Series
from ...dynamics.banded import ANDERSON_RUBIN
from ...estimation.record import Fit
from ..interface import Assumption, DistanceTest, FitWarnings, OwnBands, Unused, VariableOfShock
from .auto_bands import sets_for_weak_instruments
from .relevance import reference_variables, relevance_in_run
from .scales import anderson_rubin_scales
from .series import with_instruments
from .warnings import direction_warnings, weak_band_warnings, weakness_warnings


class InstrumentsInFit(Assumption):
    """External instruments, or proxies, for some of the shocks."""

    needs_minimum_distance = True
    usual_resampling = "block"
    record_keys = ("relevance",)

    def further_columns(self, model: Model) -> tuple[FurtherColumn, ...]:
        """Ask for a column of the data for each instrument."""
        return columns_for_instruments(instrument.name for instrument in model.structure.instruments)

    def columns_named_by_keys(self, model: Model, keys: Mapping[str, Any]) -> list[str]:
        """Return the instruments' names, so that their columns in the data are not taken for variables of the VAR.

        `keys` are the keyword arguments of `fit`. Any instruments there replace the model's own.
        """
        return list(keys.get("instruments") or [instrument.name for instrument in model.structure.instruments])

    def add_series(self, model: Model, series: Series, sample: Sample, lags: int, settings: VarSettings) -> Series:
        """Put the instruments' values beside the variables, or raise if one of them can't identify a shock."""
        return with_instruments(model.structure, series, sample, lags, settings)

    def unused_settings(self, fit: Fit) -> list[Unused]:
        """Report standard_errors="information" as unused: a fit by minimum distance always has sandwich errors.

        A set-identified fit has no standard errors at all, and is not reported here.
        """
        if fit.model.var.standard_errors == "information" and not fit.is_set_identified:
            return [Unused(['standard_errors="information"'], "with instruments they are always sandwich errors")]
        return []

    def why_not_joint(self, fit: Fit) -> str:
        """Return why method="joint" has no effect, for a warning: there is no likelihood to maximise jointly.

        The reason is empty if the model has no testable restrictions.
        """
        return "" if _misfits_by_row(fit) is None else "a model with instruments is fitted by minimum distance"

    def distance_test(self, fit: Fit) -> DistanceTest | None:
        """Return Hansen's J test, if the model has testable restrictions and so was fitted with efficient weights.

        With e for the moments less their fitted values, under those weights, the solution's loss is ½·e′e. So
        J = T·e′e = 2T·loss for T observations. With k regressors, estimated residuals understate the errors in the
        moment conditions by the factor (T − k)/T. The bootstrap p-value allows for that.
        """
        misfits = _misfits_by_row(fit)
        if misfits is None:
            return None
        statistic = 2 * fit.nobs * fit.scheme.solution.loss
        # `first_form` is the VAR as it was estimated before the structure, and `divisor` is that of its Σ̂.
        shrinkage = fit.first_form.spare / fit.first_form.divisor  # `spare` is T − k
        return DistanceTest(statistic, partial(resampled_pvalue, misfits, statistic, shrinkage))

    def check_lr_test(self) -> None:
        """Refuse an LR test of nested models, as a fit by minimum distance has no likelihood."""
        raise ModelError("A model with instruments has no likelihood to compare. Test restrictions with result.wald.")

    def check_resampling(self, resampling: str) -> None:
        """Refuse the wild bootstrap, whose bands are not valid with instruments (Jentsch and Lunsford 2019)."""
        if resampling == "wild":
            raise ModelError(
                "The wild bootstrap is not valid with instruments: it only reweighs each residual and the instrument "
                "in its row, and so misstates the error in their covariance. Leave out `resampling`, for moving blocks."
            )

    def fitted_moments(self, fit: Fit) -> tuple[ExternalMoments, ...]:
        """Return the fitted covariances Γ of the residuals with the instruments, as a batch of one.

        A coverage study simulates its instruments from them.
        """
        fitted = fit.scheme.solution.addition(InstrumentFit)
        return () if fitted is None else (InstrumentMoments(fitted.gamma[None]),)

    def bands_that_hold(self, fit: Fit, scales: tuple[Scale, ...] | None) -> OwnBands | None:
        """Choose Anderson–Rubin sets for the responses, if an instrument is weak and its shock can have such sets.

        Shocks that signs only bound have none, and nor has an output without `scales`, such as a forecast.
        """
        if scales is None or fit.is_set_identified:
            return None
        return sets_for_weak_instruments(fit, scales)

    def why_bands_may_fail(self, fit: Fit, shocks: Collection[int]) -> list[str]:
        """Warn of each weak group of instruments on which any of these `shocks` rests."""
        return weak_band_warnings(fit, relevance_in_run(fit, {}), reference_variables(fit, {}), shocks)

    def scales_for_bands(self, fit: Fit, bands: str, scales: tuple[Scale, ...]) -> tuple[Scale, ...] | None:
        """Return the shocks' sizes for Anderson–Rubin sets, or None if other `bands` were asked for.

        Such a set needs a shock that moves one variable by a stated amount on impact. So that is added to the user's
        `scales` wherever it is missing.
        """
        return anderson_rubin_scales(fit, scales) if bands == ANDERSON_RUBIN else None

    def record(self, fit: Fit, scaled_by: VariableOfShock) -> dict[str, Any]:
        """Return the key `relevance` of the result's JSON: each instrument's first-stage statistics.

        `scaled_by` maps shocks to the variables that scale them in this run, whose first stages are the ones reported.
        """
        relevance = relevance_in_run(fit, scaled_by)
        return {"relevance": {name: first_stage.to_dict() for name, first_stage in relevance.items()}}

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Warn if an instrument is weak, is negatively correlated with its shock, or seems to code missing values."""
        references = reference_variables(fit, scaled_by)
        relevance = relevance_in_run(fit, scaled_by)
        strength = [*weakness_warnings(fit, relevance, references), *direction_warnings(fit, relevance, references)]
        sample = fit.stage.sample
        return FitWarnings(strength=strength, data=instrument_warnings(sample) if sample else ())


def _misfits_by_row(fit: Fit) -> FloatArray | None:
    """Return T times what each observation adds to the over-identifying moment conditions, as (T, restriction).

    The rows are centred, so that the conditions hold in the J test's bootstrap, which resamples them. The result is
    None if the model has no such conditions.
    """
    fitted = fit.scheme.solution.addition(InstrumentFit)
    return None if fitted is None else fitted.tested
