"""One crossing as a model and its data, which can be written in many equivalent ways.

The data are simulated from the true process of `features.py`. A case can then list its variables in another order,
measure them in other units, normalise β on other rows, mix its instruments or state its restrictions in another way.
Each of these asks the same question, and so must get the same answer.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

import svarid

from . import features
from .features import BREAK, FORMS, LAGS, ROWS, SCHEMES, SHOCKS, VARIABLES, Form, Scheme

ROWS_WITHOUT_INSTRUMENTS = 20  # real instruments often start later than the variables
FREE = np.nan  # a free cell, in a pattern that is given as an array


@dataclass(frozen=True)
class Case:
    """A scheme, a form and the seed of their data, with one way of writing them down."""

    scheme: Scheme
    form: Form
    seed: int
    # None of the fields below may change an answer.
    variables: tuple[str, ...] = VARIABLES
    shocks: tuple[str, ...] = SHOCKS
    units: dict[str, float] = field(default_factory=dict)
    """The factor by which each named column of the data is multiplied."""
    uses_formulas: bool = False
    """Whether the model multiplies by those factors itself, in [var.series], and the data stay as they are."""
    normalised_on: tuple[str, ...] = ()
    """The variables whose rows of β are an identity matrix, if not the first."""
    mixes_instruments: bool = False
    """Whether the two `alike_instruments` are replaced by two mixtures of them."""
    has_ratio_signs: bool = False
    """Whether the signs on other variables are written for their ratios to the rate."""
    writing: str = "lines"
    """The impacts are restricted by "lines" on C or on the inverse of "K", in the "pattern" of C, or by "blocks"."""

    @staticmethod
    def of(scheme_names, form_name, seed):
        """Return the case with the assumptions of all the named schemes and of the named form, written as usual."""
        schemes = [SCHEMES[name] for name in scheme_names]
        return Case(sum(schemes, Scheme()), FORMS[form_name], seed)

    def but(self, **changes):
        """Return this case with some fields changed."""
        return replace(self, **changes)

    def unit(self, name):
        """Return the factor by which the column `name` is multiplied."""
        return self.units.get(name, 1.0)

    @cached_property
    def result(self):
        """The model fitted to the data, once for all the properties that are checked."""
        return svarid.fit(self.model, self.data)

    @property
    def sample_breaks_a_sign(self):
        """Whether the point estimate breaks a true sign, as it can by chance. Such a fit is rightly refused."""
        if not self.scheme.signs or svarid.check(self.model).status == "set-identified":
            return False
        without_signs = svarid.fit(self.model.replace(signs=[]), self.data)
        responses = without_signs.irf(1, "none").values
        signed_responses = [
            direction * responses[horizon, self.variables.index(variable), self.shocks.index(shock)]
            for (variable, shock, horizon), direction in self.scheme.signs.items()
        ]
        # If all had the wrong sign, turning the shock around would put them right.
        return min(signed_responses) < 0 < max(signed_responses)

    @property
    def alike_instruments(self):
        """The names of two instruments for the same shocks, so that any two mixtures of them would do; or None."""
        names_by_shocks = {}
        for name, shocks in self.scheme.instruments.items():
            names_by_shocks.setdefault(shocks, []).append(name)
        for names in names_by_shocks.values():
            if len(names) == 2:
                return names
        return None

    @property
    def model(self):
        """The `svarid.Model` that states the scheme and the form, in this case's way of writing."""
        return svarid.Model(
            variables=self.variables,
            shocks=self.shocks,
            restrictions=self._structural_lines() + self._reduced_form_lines(),
            signs=self._sign_lines(),
            **self._matrix_key(),
            **self._scheme_keys(),
            **self._form_keys(),
        )

    @property
    def data(self):
        """A sample from the true process, in this case's units: the variables, oil and all the instruments."""
        generator = np.random.default_rng(self.seed)
        shocks = generator.standard_normal((ROWS, 3))
        oil = generator.standard_normal(ROWS)
        instruments = _simulated_instruments(shocks, generator)
        if self.scheme.has_regimes:
            shocks[BREAK - 1 :] *= features.LATER_DEVIATIONS
        values = _simulated_variables(self.form, shocks, oil)

        columns = [*VARIABLES, "oil", *features.INSTRUMENTS]
        table = pd.DataFrame(np.column_stack([values, oil, instruments]), columns=columns)
        if self.mixes_instruments:
            first, second = self.alike_instruments
            mixtures = {first: table[first] + 0.3 * table[second], second: table[first] + 0.2 * table[second]}
            table = table.assign(**mixtures)
        if self.uses_formulas:
            return table
        return table * [self.unit(name) for name in columns]

    def _matrix_key(self):
        """Return the keyword of `Model` that gives the matrix. It is free unless the impacts are in its pattern."""
        if self.writing == "lines":
            return {"C": "free"}
        if self.writing == "K":
            return {"K": "free"}
        if self.writing == "blocks":
            return {"blocks": self.scheme.blocks}
        pattern = np.full((len(self.variables), len(self.shocks)), FREE)
        for (variable, shock), value in self.scheme.impacts.items():
            pattern[self.variables.index(variable), self.shocks.index(shock)] = value * self.unit(variable)
        return {"C": pattern}

    def _scheme_keys(self):
        """Return the keywords of `Model` for the scheme's targets, instruments and regimes, where it has any."""
        scheme = self.scheme
        keys = {}
        if scheme.targets or scheme.signs:  # by default, a shock that only shares an instrument would be a target too
            signed_shocks = {shock for _, shock, _ in scheme.signs}
            keys["targets"] = sorted(signed_shocks.union(scheme.targets))
        if scheme.instruments:
            keys["instruments"] = scheme.instruments
        if scheme.has_regimes:
            changing = [f"C[{variable}, {shock}]" for variable, shock in scheme.changing]
            keys["regimes"] = {"breaks": [BREAK], "changing": changing}
        return keys

    def _form_keys(self):
        """Return the keywords of `Model` for the reduced form: its regressors, its rank and the normalisation of β."""
        form = self.form
        keys = {"lags": LAGS, "deterministic": form.deterministic}
        if self.uses_formulas:
            keys["series"] = {name: f"{factor} * {name}" for name, factor in self.units.items()}
        if form.has_oil:
            keys |= {"exogenous": ["oil"], "exogenous_lags": 1}
        if form.rank:
            keys["rank"] = form.rank
        if self.normalised_on:
            beta = np.full((len(self.variables), form.rank), FREE)
            identity_rows = [self.variables.index(name) for name in self.normalised_on]
            beta[identity_rows] = np.eye(form.rank)
            keys["beta"] = beta
        return keys

    def _structural_lines(self):
        """Return the restrictions on the long run, and those on the impacts unless a pattern or blocks hold them."""
        lines = [f"long_run[{variable}, {shock}] = 0" for variable, shock in self.scheme.long_run_zeros]
        if self.writing not in ("pattern", "blocks"):
            for (variable, shock), value in self.scheme.impacts.items():
                lines.append(f"impact[{variable}, {shock}] = {value * self.unit(variable)}")
        return lines

    def _reduced_form_lines(self):
        """Return the restrictions on the lags, on α and on β."""
        form = self.form
        lines = [f"lag[{equation}, {variable}, {lag}] = 0" for equation, variable, lag in form.lag_zeros]
        lines += [f"alpha[{variable}, :] = 0" for variable in form.weakly_exogenous]
        if form.opposite_in_beta:
            # Multiplying a variable by its unit divides its coefficient by that unit.
            terms = [f"{self.unit(name)} * beta[{name}, :]" for name in form.opposite_in_beta]
            lines.append(" + ".join(terms) + " = 0")
        return lines

    def _sign_lines(self):
        """Return the scheme's signs as inequalities on responses."""
        lines = []
        for (variable, shock, horizon), direction in self.scheme.signs.items():
            relation = ">" if direction > 0 else "<"
            response = f"response[{variable}, {shock}, {horizon}]"
            if self.has_ratio_signs and variable != "rate":  # the signs make this divisor positive
                response += f" / response[rate, {shock}, {horizon}]"
            lines.append(f"{response} {relation} 0")
        return lines


def _simulated_instruments(shocks, generator):
    """Return the instruments (row, instrument): their shares of the `shocks` plus noise, and missing at the start."""
    noise = generator.standard_normal((ROWS, 3))
    noise[:, 1] += 0.5 * noise[:, 0]
    loadings = np.array(list(features.INSTRUMENTS.values()))
    instruments = shocks @ loadings.T + 0.7 * noise
    instruments[:ROWS_WITHOUT_INSTRUMENTS] = np.nan
    return instruments


def _simulated_variables(form, shocks, oil):
    """Return the variables (row, variable) that the true process of this `form` makes of the `shocks` and of `oil`."""
    values = shocks @ features.true_impact(form.rank).T
    if form.has_oil:
        values += np.outer(oil, features.OIL_EFFECT)
    slopes = features.true_slopes(form.rank)
    for row in range(LAGS, ROWS):
        latest_first = values[row - LAGS : row][::-1]
        values[row] += slopes @ latest_first.ravel()
    return values + 5  # so that the constant is not zero
