"""One crossing as a model and its data, which can be written in many equivalent ways."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

import svarid

from . import features
from .features import BREAK, FORMS, LAGS, ROWS, SCHEMES, SHOCKS, VARIABLES, Form, Scheme


@dataclass(frozen=True)
class Case:
    scheme: Scheme
    form: Form
    seed: int
    # None of the fields below may change an answer.
    variables: tuple[str, ...] = VARIABLES
    shocks: tuple[str, ...] = SHOCKS
    units: dict[str, float] = field(default_factory=dict)
    normalised_on: tuple[str, ...] = ()
    """The variables whose rows of β are an identity matrix, if not the first."""
    mixes_instruments: bool = False
    writing: str = "lines"
    """The impacts are restricted by "lines" on C, by lines on the inverse of "K", or in the "pattern" of C."""

    @staticmethod
    def of(scheme_names, form_name, seed):
        return Case(sum((SCHEMES[name] for name in scheme_names), Scheme()), FORMS[form_name], seed)

    def but(self, **changes):
        return replace(self, **changes)

    def unit(self, name):
        return self.units.get(name, 1.0)

    @cached_property
    def result(self):
        return svarid.fit(self.model, self.data)

    @property
    def sample_breaks_a_sign(self):
        """By chance a point estimate can break a true sign. The fit is then rightly refused, and has no outputs."""
        if not self.scheme.signs or svarid.check(self.model).status == "set-identified":
            return False
        responses = svarid.fit(self.model.replace(signs=[]), self.data).irf(1, "none").values
        signed = [
            direction * responses[horizon, self.variables.index(variable), self.shocks.index(shock)]
            for (variable, shock, horizon), direction in self.scheme.signs.items()
        ]
        return min(signed) < 0 < max(signed)

    @property
    def model(self):
        scheme, form = self.scheme, self.form
        keys = {"variables": self.variables, "shocks": self.shocks, "lags": LAGS, "deterministic": form.deterministic}
        keys |= {"restrictions": self._structural_lines() + self._reduced_form_lines(), **self._matrix()}
        keys["signs"] = [
            f"response[{variable}, {shock}, {horizon}] {'>' if direction > 0 else '<'} 0"
            for (variable, shock, horizon), direction in scheme.signs.items()
        ]
        if scheme.targets or scheme.signs:  # a shock that only shares an instrument would be a target too
            keys["targets"] = sorted({*scheme.targets, *(shock for _, shock, _ in scheme.signs)})
        if scheme.instruments:
            keys["instruments"] = scheme.instruments
        if scheme.has_regimes:
            keys["regimes"] = {"breaks": [BREAK], "changing": [f"C[{v}, {s}]" for v, s in scheme.changing]}
        if form.has_oil:
            keys |= {"exogenous": ["oil"], "exogenous_lags": 1}
        if form.rank:
            keys["rank"] = form.rank
        if self.normalised_on:
            identity = dict(zip(self.normalised_on, np.eye(form.rank)))
            keys["beta"] = np.array([identity.get(name, [np.nan] * form.rank) for name in self.variables])
        return svarid.Model(**keys)

    @property
    def data(self):
        generator = np.random.default_rng(self.seed)
        shocks = generator.standard_normal((ROWS, 3))
        oil, noise = generator.standard_normal(ROWS), generator.standard_normal((ROWS, 3))
        noise[:, 1] += 0.5 * noise[:, 0]
        news = shocks @ np.array(list(features.INSTRUMENTS.values())).T + 0.7 * noise
        news[:20] = np.nan
        if self.scheme.has_regimes:
            shocks[BREAK - 1 :] *= features.LATER_DEVIATIONS
        values = shocks @ features.true_impact(self.form.rank).T + self.form.has_oil * np.outer(
            oil, features.OIL_EFFECT
        )
        slopes = features.true_slopes(self.form.rank)
        for row in range(LAGS, ROWS):
            values[row] += slopes @ values[row - LAGS : row][::-1].ravel()
        table = pd.DataFrame(np.column_stack([values + 5, oil, news]))
        table.columns = [*VARIABLES, "oil", *features.INSTRUMENTS]
        if self.mixes_instruments:
            first, second = self.alike_instruments
            table[first], table[second] = table[first] + 0.3 * table[second], table[first] + 0.2 * table[second]
        return table * [self.unit(name) for name in table]

    @property
    def alike_instruments(self):
        """Two that are for the same shocks, so that any two mixtures of them would do; or None."""
        by_shocks = {}
        for name, shocks in self.scheme.instruments.items():
            by_shocks.setdefault(shocks, []).append(name)
        return next((names for names in by_shocks.values() if len(names) == 2), None)

    def _matrix(self):
        if self.writing != "pattern":
            return {"K" if self.writing == "K" else "C": "free"}
        rows = [[self.scheme.impacts.get((v, s), np.nan) * self.unit(v) for s in self.shocks] for v in self.variables]
        return {"C": np.array(rows)}

    def _structural_lines(self):
        lines = [f"long_run[{variable}, {shock}] = 0" for variable, shock in self.scheme.long_run_zeros]
        if self.writing != "pattern":
            lines += [f"impact[{v}, {s}] = {value * self.unit(v)}" for (v, s), value in self.scheme.impacts.items()]
        return lines

    def _reduced_form_lines(self):
        form = self.form
        lines = [f"lag[{equation}, {variable}, {lag}] = 0" for equation, variable, lag in form.lag_zeros]
        lines += [f"alpha[{variable}, :] = 0" for variable in form.weakly_exogenous]
        if form.opposite_in_beta:
            lines.append(" + ".join(f"{self.unit(name)} * beta[{name}, :]" for name in form.opposite_in_beta) + " = 0")
        return lines
