"""The Model: what the user states, checked and frozen."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Any, Self, Unpack

from .arguments import public
from .building.assembly import assemble, read_known
from .building.choices import read_select, with_choices
from .building.cointegration import at_lags, lags_matter, stated_rank
from .building.sources import with_sources
from .building.statement import BY_SHOCK, MATRICES, read_statement
from .errors import ModelError, shortened
from .expression import Expression
from .keys import Instruments, Matrix, ModelKeys, Pattern, VarKeys
from .response_settings import read_responses
from .settings import READERS, VarSettings, read_texts
from .structure import Structure
from .syntax.equations import write_equations
from .syntax.indices import Names, uses_names
from .syntax.labelled import in_order, labels_of
from .syntax.pattern import Grid

KEYS = (
    *("title", "description", "source", "variables", "shocks"),
    *("equations", "K", "C", "A", "B", "AB", "long_run", "multipliers", "loadings"),
    *("known", "restrictions", "signs", "targets", "instruments", "regimes", "select", "var", "responses"),
)
_ALGEBRA = {"rank", "alpha", "beta", "block_exogenous", "instrument_sample"}  # settings that the verdict depends on


class Model:
    """A K-, C- or AB-model. The arguments are the keys of the model file.

    Parameters
    ----------
    equations : str or list of str
        A line for each variable, such as "prices = a*gdp + e_demand". A variable's name is its residual, e_NAME is
        a shock, and any other name is a parameter.
    K, C, A, B : pattern
        Of K u = e, u = C e, or A u = B e. A pattern is text such as "* 0; * *", a list of rows, an array with
        nan or "E" for free cells, a sympy matrix, or a mapping with `R` and `d` or with `S` and `s`. With
        `variables` it may be "cholesky", "diagonal", "identity" or "free"; and with no matrix, C is free.
    AB : dict, optional
        `R` and `d`, or `S` and `s`, for vec[A B].
    long_run, multipliers, loadings : pattern, optional
        Of ΞP, A·A(1) and Aα.
    known : dict or list of str, optional
        Constants with their values; or their names alone, which is enough for a check.
    restrictions : list of str
        Equations in parameters and in cells, such as "B[1,2] = 2*a" or "response[gdp, policy, 0:1] = 0". Cells
        are of A, B, impact, inverse, response, cumulative, long_run, multipliers and loadings; or of the
        reduced form's lag, alpha and beta, as in "lag[oil, gdp, 1:4] = 0".
    signs : list of str
        Inequalities in the same terms. They bound shocks that equalities leave open, and direct the others.
    targets : list of str, optional
        The shocks that must be identified: by default those that `signs` and `instruments` name, or else all.
    instruments : dict, optional
        For each such column of the data, the shock or the shocks that it may move with.
    regimes : dict, optional
        `breaks`, the first period of each later regime, or for a check their `count`; the shocks whose variances are
        `constant`; and the cells that are `changing`.
    variables, shocks : list of str, optional
        The data's columns in the model's order, and names for the shocks.
    select : int or list of str
        Which of several equivalent structures to report: a number from 0, or conditions such as "B[1,2] > 0".
    title, description, source : str
        Text for summaries and reports.
    responses : dict, optional
        The table [responses]: defaults for the arguments of `Result.irf` and `Result.to_dict`.
    var : dict, optional
        The table [var]. Its keys, which follow, may also be given directly.
    data : path or list, optional
        The data file, or several to join on their dates; "svarid:us-macro" is the bundled one.
    lags, max_lags, deterministic, transform, exogenous, dummies, sample, frequency, rank, beta, sigma
        The reduced form, as in `fit`.
    block_exogenous, alpha, exogenous_lags, steps, instrument_sample, method, standard_errors, covariance, nobs
        As in `fit`.
    flags, transpose, where, rename, aggregate
        As in `read_data`.
    sheet, separator, decimal, encoding, header, dates, date_order, first_period, missing
        How the file is read, as in `read_data`.

    Examples
    --------
    >>> svarid.Model(A="1 0; a 1", B="* 0; 0 *", lags=2).parameters
    ('a', 'B[1,1]', 'B[2,2]')
    """

    title: str
    description: str
    source: str
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    patterns: Mapping[str, Grid]
    known: Mapping[str, Expression | None]
    restrictions: tuple[str, ...]
    signs: tuple[str, ...]
    select: tuple[str, ...] | int
    names: Names
    var: VarSettings
    responses: Mapping[str, Any]
    structure: Structure
    path: str | None
    _order: tuple[str, ...]
    _given: dict[str, Any]

    @public
    def __init__(
        self,
        *,
        equations: Sequence[str] | str | None = None,
        K: Pattern | None = None,
        C: Pattern | None = None,
        A: Pattern | None = None,
        B: Pattern | None = None,
        AB: Mapping[str, object] | None = None,
        long_run: Matrix | None = None,
        multipliers: Matrix | None = None,
        loadings: Matrix | None = None,
        known: Mapping[str, float | str | None] | Sequence[str] | None = None,
        restrictions: Sequence[str] | str = (),
        signs: Sequence[str] | str = (),
        targets: Sequence[str | int] | None = None,
        instruments: Instruments | None = None,
        regimes: Mapping[str, object] | Sequence[str | int] | None = None,
        variables: Sequence[str] | None = None,
        shocks: Sequence[str] | None = None,
        select: Sequence[str] | str | int = (),
        title: str = "",
        description: str = "",
        source: str = "",
        var: Mapping[str, object] | VarSettings | None = None,
        responses: Mapping[str, object] | None = None,
        **settings: Unpack[VarKeys],
    ) -> None:
        arguments = locals()
        given = {key: arguments[key] for key in KEYS if arguments[key] is not None}
        for key in ("title", "description", "source"):
            if not isinstance(arguments[key], str):
                raise ModelError(f"{key} must be text in quotes, not {shortened(arguments[key])}.")
        defaults, stated = read_responses(given.get("responses", {})), read_statement(given)
        var = _read_settings(var, settings, stated.order)
        fixed, lines = read_known(known), read_texts(given.get("restrictions", ()), "restrictions")
        structure, names = assemble(stated, fixed, lines, var)
        signs = read_texts(given.get("signs", ()), "signs")
        structure = with_sources(structure, names, var, instruments, regimes)
        structure = with_choices(structure, names, stated, signs, targets)
        vars(self).update(
            title=title,
            description=description,
            source=source,
            variables=stated.variables,
            shocks=stated.shocks,
            patterns=stated.grids,
            known=fixed,
            restrictions=lines,
            signs=(*signs, *stated.signs),
            select=read_select(given.get("select", ()), structure, names),
            names=names,
            var=var,
            responses=defaults,
            structure=structure,
            path=None,
            _order=stated.order,
            _given={key: v if isinstance(v, str) else copy.deepcopy(v) for key, v in given.items() if key != "var"},
        )

    @classmethod
    @public
    def from_implicit(cls, kind: str, R: Matrix, d: Matrix | None = None, **keys: Unpack[ModelKeys]) -> Self:
        """The model with R·vec = d. Further keywords are those of `Model`.

        Parameters
        ----------
        kind : {"K", "C", "AB"}
            Whether vec is that of K, of C, or of [A B].
        R, d : matrix and vector
            By default d is zero.

        Examples
        --------
        >>> svarid.Model.from_implicit("C", [[0, 0, 1, 0]]).parameters
        ('C[1,1]', 'C[2,1]', 'C[2,2]')
        """
        return cls(**_with_form(kind, {"R": R, "d": d}, keys))

    @classmethod
    @public
    def from_explicit(cls, kind: str, S: Matrix, s: Matrix | None = None, **keys: Unpack[ModelKeys]) -> Self:
        """The model with vec = S·θ + s. Further keywords are those of `Model`.

        Parameters
        ----------
        kind : {"K", "C", "AB"}
            Whether vec is that of K, of C, or of [A B].
        S, s : matrix and vector
            By default s is zero.

        Examples
        --------
        >>> svarid.Model.from_explicit("C", [[1], [0], [0], [1]])
        Model(C='c_1 0; 0 c_1')
        """
        return cls(**_with_form(kind, {"S": S, "s": s}, keys))

    @property
    def n(self) -> int:
        return self.structure.n

    @property
    def kind(self) -> str:
        """`K`, `C` or `AB`."""
        return self.structure.kind

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names in A and B that the short-run restrictions leave free."""
        return self.structure.parameters

    @property
    def equations(self) -> str:
        """A and B as equations, with the restrictions on their cells solved in. They read back as `equations`."""
        return "\n".join(write_equations(self.structure.A, self.structure.B, self.variables, self.shocks))

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(self.shocks[j] for j in self.structure.targets) or self.shocks

    @property
    def instruments(self) -> dict[str, list[str]]:
        """Each with the shocks that it may move with."""
        return {own.name: [self.shocks[j] for j in own.shocks] for own in self.structure.instruments}

    @property
    def regimes(self) -> dict[str, Any] | None:
        """Their `count` and `breaks`, the `constant` shocks, and the `changing` parameters."""
        if (own := self.structure.regimes) is None:
            return None
        constant = [self.shocks[j] for j in sorted(own.constant)]
        return dict(count=own.count, breaks=list(own.breaks), constant=constant, changing=list(self.structure.changing))

    @cached_property
    def terms(self) -> str:
        """Those that it was written in, and is answered in: `equations`, `names` or `numbers`."""
        if self.states("equations"):
            return "equations"
        has_names = any(map(uses_names, (*self.restrictions, *self.signs))) or self.states("targets")
        return "names" if has_names or (self.structure.has_added_moments and self.states("variables")) else "numbers"

    def in_own_terms(self, line: str) -> str:
        """A line that svarid wrote, with names for its indices if the model was written with names."""
        return line if self.terms == "numbers" else self.names.named(line)

    def states(self, key: str) -> bool:
        """Whether the user gave this key, such as `variables`, or it has its default."""
        return key in self._given or (key == "variables" and "equations" in self._given)

    @public
    def replace(self, **changes: Unpack[ModelKeys]) -> "Model":
        """A new model with some keys changed.

        Parameters
        ----------
        **changes
            Any arguments of `Model`.

        Examples
        --------
        >>> svarid.Model(C="* 0; * *").replace(lags=2, shocks=["supply", "demand"]).var.lags
        2
        """
        keys: dict[str, Any] = {**self._given, "var": self.var, **changes}
        return Model(**keys).located(self.path)

    def with_settings(self, settings: Mapping[str, Any]) -> "Model":
        """Like replace, but quick where the changes can't alter the algebra."""
        if not settings:
            return self
        is_algebra = "lags" in settings and (self.structure.lags is not None or lags_matter(self.structure, 1))
        is_algebra = is_algebra or bool(self.structure.reduced) or self.structure.has_added_moments
        if is_algebra or not set(settings) <= set(READERS) - _ALGEBRA:
            return self.replace(**settings)
        model = copy.copy(self)
        vars(model)["var"] = _read_settings(self.var, settings, self._order)
        stated_rank(self.patterns, model.var)
        return self.replace(**settings) if model.var.skipped_lags else model

    @public
    def restrict(self, *lines: str | Sequence[str]) -> "Model":
        """A new model with more restrictions.

        Parameters
        ----------
        *lines : str or list of str
            Equations, such as one of `verdict.repairs`.

        Examples
        --------
        >>> svarid.check(svarid.Model(C="* *; * *").restrict("C[1,2] = 0")).status
        'just-identified'
        """
        added = [line for item in lines for line in read_texts(item, "restrictions")]
        return self.replace(restrictions=[*self.restrictions, *added])

    def located(self, path: str | None) -> "Model":
        """This model as read from the file `path`, against which `data` is resolved."""
        model = copy.copy(self)
        vars(model)["path"] = path
        return model

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a Model is frozen. Use model.replace({name}=...) for a changed copy.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        keys = ("title", "variables", "shocks", "select", "var", "structure")
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    def __hash__(self) -> int:
        return hash((self.title, self.variables, self.structure.A, self.structure.B))

    def _repr_html_(self) -> str:
        """The patterns as labelled tables."""
        from html import escape

        def row(tag: str, *texts: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

        tables = ""
        for key, grid in self.patterns.items():
            columns = self.shocks if key in BY_SHOCK else self.variables
            header = [f"relation {k + 1}" for k in range(len(grid[0]))] if key == "loadings" else columns
            body = "".join(row("td", name, *pattern_text((own,)).split()) for name, own in zip(self.variables, grid))
            tables += f'<table style="display:inline-table;margin-right:2em">{row("th", key, *header)}{body}</table>'
        known = (f"{name} = {'a known value' if value is None else value}" for name, value in self.known.items())
        title, lines = (
            escape(self.title or f"{self.kind}-model"),
            escape("; ".join([*self.restrictions, *self.signs, *known])),
        )
        return f'<div class="mathjax_ignore"><p><b>{title}</b></p>{tables}<p>{lines}</p></div>'

    def __repr__(self) -> str:
        parts = [f"{key}={pattern_text(grid)!r}" for key, grid in self.patterns.items()]
        if self.states("equations"):
            parts[:2] = [f"equations={self._given['equations']!r}"]
        for key in ("restrictions", "signs", "targets"):
            if self.states(key) and getattr(self, key):
                parts.append(f"{key}={list(getattr(self, key))!r}")
        parts += [f"{key}={self._given[key]!r}" for key in ("instruments", "regimes") if self.states(key)]
        if self.known:
            values = {name: None if value is None else str(value) for name, value in self.known.items()}
            parts.append(f"known={values!r}")
        parts += [f"{key}={pattern_text(grid)!r}" for key in ("alpha", "beta") if (grid := getattr(self.var, key))]
        if self.var.block_exogenous:
            parts.append(f"block_exogenous={list(self.var.block_exogenous)!r}")
        if self.var.rank is not None:
            parts.append(f"rank={self.var.rank!r}")
        return f"Model({', '.join(parts)})"


def stated_keys(model: Model) -> Mapping[str, Any]:
    """The keys above [var], as the user gave them."""
    return model._given


def judged_at(model: Model, lags: int) -> Model:
    """The model at the order that a criterion chose. A zero on a later lag is then no error."""
    model = copy.copy(model)
    vars(model)["structure"] = at_lags(model.structure, lags)
    return model


def pattern_text(grid: Grid) -> str:
    """A grid as one would type it."""
    return "; ".join(" ".join("*" if "[" in str(c) else str(c).replace(" ", "") for c in row) for row in grid)


def columns_named(model: Model, columns: Sequence[str]) -> tuple[str, ...] | None:
    """The variables that are stated, or else the labels of a pattern, if the data's columns hold them all."""
    return model._order if model.states("variables") or (model._order and {*model._order} <= {*columns}) else None


def _with_form(kind: str, form: dict[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    if kind not in MATRICES or keys.get(kind) is not None:
        raise ModelError(f'kind is {shortened(kind)}; it must be "K", "C" or "AB", and not be given as a pattern too.')
    return {**keys, kind: form}


def _read_settings(var: Any, settings: Mapping[str, Any], order: Sequence[str]) -> VarSettings:
    if not isinstance(var, Mapping | VarSettings | None):
        raise ModelError(f"var must be a table of settings that starts with [var], not {shortened(var)}.")
    base, changes = (
        (var, {**settings}) if isinstance(var, VarSettings) else (VarSettings(), {**(var or {}), **settings})
    )
    for key in changes:
        if key in KEYS and key != "responses":
            raise ModelError(f"{key} stands under [var]. Move it above that line.")
        if key in ("alpha", "beta"):
            changes[key] = in_order(changes[key], order)
        if key == "covariance":
            changes[key] = in_order(changes[key], order, labels_of(changes[key])[1], cut=True)
    return base.updated(changes)
