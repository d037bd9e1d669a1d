"""The Model: what the user states, checked and frozen.

A Model takes the keys of a model file as its arguments. It keeps them as they were stated, so that it can be written
back or copied with changes, and it solves them into a `Structure`, which is what the other layers read. The work of
reading is done in `building/` and `assumptions/`. `ROOMS` has a class for each kind of identifying assumption, such as
signs or external instruments. "Settings" are the keys of the table [var], on the data and the reduced form.
"""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self, Unpack

from .arguments import public
from .assumptions.cells import read_known
from .assumptions.instruments import instruments_table
from .assumptions.interface import StatedModel
from .assumptions.regimes import regimes_table
from .assumptions.registry import ROOMS
from .assumptions.signs import sign_lines
from .building.assembly import names_in_equalities, solve_equalities, with_other_assumptions
from .building.choices import read_select
from .building.cointegration import at_lags, lags_matter, stated_rank
from .building.statement import BY_SHOCK, MATRICES, read_patterns
from .building.var_table import read_var_table
from .errors import ModelError, shortened
from .expression import Expression
from .functions.reading import named_functions, read_functions_table
from .keys import KEYS, Instruments, Matrix, ModelKeys, Pattern, VarKeys
from .response_settings import read_responses
from .settings import READERS, VarSettings
from .structure import Structure
from .syntax.equations_text import write_equations
from .syntax.indices import Names, uses_names
from .syntax.pattern import Grid
from .syntax.pattern_text import pattern_line, pattern_table
from .syntax.values import read_texts

# The keys of [var] that the structure may depend on whenever they are given.
_STRUCTURAL_SETTINGS = {"rank", "alpha", "beta", "block_exogenous"}.union(*(room.settings for room in ROOMS.values()))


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
        The shocks that must be identified. By default they are those in `shocks`, if it names only some. Otherwise
        they are those of one-variable `blocks` and those that `signs` and `instruments` name, or else all.
    instruments : dict, optional
        For each such column of the data, the shock or the shocks that it may move with.
    regimes : dict, optional
        `breaks`, the first period of each later regime, or for a check their `count`; the shocks whose variances are
        `constant`; and the cells that are `changing`.
    variables, shocks : list of str, optional
        The data's columns in the model's order, and names for the shocks. With fewer names than variables, the named
        shocks come first; or they are those of the one-variable `blocks`, if there is a name for each.
    blocks : list of lists of str, optional
        The variables in a block-recursive order: the shocks of a block have no impact on earlier blocks. Each shock
        stands in the position of one of its block's variables.
    select : int or list of str
        Which of several equivalent structures to report: a number from 0, or conditions such as "B[1,2] > 0".
    title, description, source : str
        Text for summaries and reports.
    responses : dict, optional
        The table [responses]: defaults for the arguments of `Result.irf` and `Result.to_dict`.
    functions : dict, optional
        The table [functions]: a name for each function that results should show, as in
        {"multiplier": "cumulative[gdp, spending, h] / cumulative[gov, spending, h]"}. See `Result.evaluate`.
    var : dict, optional
        The table [var]. Its keys, which follow, may also be given directly.
    data : path or list, optional
        The data file, or several to join on their dates; "svarid:us-macro" is the bundled one.
    lags, max_lags, deterministic, transform, exogenous, dummies, sample, frequency, rank, beta, sigma
        The reduced form, as in `fit`.
    series, block_exogenous, alpha, exogenous_lags, steps, instrument_sample, method, standard_errors, covariance, nobs
        As in `fit`.
    cells, flags, transpose, where, rename, aggregate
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
    functions: Mapping[str, str]
    structure: Structure
    path: str | None
    _stated: StatedModel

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
        blocks: Sequence[Sequence[str]] | None = None,
        select: Sequence[str] | str | int = (),
        title: str = "",
        description: str = "",
        source: str = "",
        var: Mapping[str, object] | VarSettings | None = None,
        responses: Mapping[str, object] | None = None,
        functions: Mapping[str, str] | None = None,
        **settings: Unpack[VarKeys],
    ) -> None:
        """Read a model file's keys, solve the equality restrictions into A and B, and add the other assumptions."""
        arguments = locals()
        given = {key: arguments[key] for key in KEYS if key != "var" and arguments[key] is not None}
        for key in ("title", "description", "source"):
            if not isinstance(arguments[key], str):
                raise ModelError(f"{key} must be text in quotes, not {shortened(arguments[key])}.")
        response_defaults = read_responses(given.get("responses", {}))
        function_texts = read_functions_table(given.get("functions", {}))
        patterns = read_patterns(given)
        var = read_var_table(var, settings, patterns.order)
        constants = read_known(known)
        restrictions = read_texts(given.get("restrictions", ()), "restrictions")
        signs = read_texts(given.get("signs", ()), "signs")
        structure, names = solve_equalities(patterns, constants, restrictions, var, [*signs, *function_texts.values()])

        stated = StatedModel(
            keys=given, patterns=patterns, known=constants, restrictions=restrictions, signs=signs, names=names
        )
        structure = with_other_assumptions(structure, stated, var)
        vars(self).update(  # as __setattr__ refuses every assignment
            title=title,
            description=description,
            source=source,
            variables=patterns.variables,
            shocks=patterns.shocks,
            patterns=patterns.grids,
            known=constants,
            restrictions=restrictions,
            signs=tuple(sign_lines(stated)),
            select=read_select(given.get("select", ()), structure, names),
            names=names,
            var=var,
            responses=response_defaults,
            functions=function_texts,
            structure=structure,
            path=None,
            # With copies of the arguments, since the caller may change a list or an array later.
            _stated=dataclasses.replace(stated, keys={key: copy.deepcopy(value) for key, value in given.items()}),
        )
        named_functions(self)  # for its checks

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
        return cls(**_with_linear_form(kind, {"R": R, "d": d}, keys))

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
        return cls(**_with_linear_form(kind, {"S": S, "s": s}, keys))

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.structure.n

    @property
    def kind(self) -> str:
        """The form of the model: `K`, `C` or `AB`."""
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
        """The names of the shocks that must be identified."""
        return tuple(self.shocks[j] for j in self.structure.targets) or self.shocks

    @property
    def chooses_targets(self) -> bool:
        """Whether the user chose the targets: by `targets`, by naming only some `shocks`, or by one-variable `blocks`.

        Targets that only follow from signs or instruments are no such choice, since a sign may merely turn a shock.
        """
        patterns = self._stated.patterns
        return self.states("targets") or bool(patterns.named_shocks or patterns.blocks.alone)

    @property
    def blocks(self) -> list[list[str]]:
        """The variables of each block of a block-recursive order, or an empty list if the model states none."""
        return self._stated.patterns.blocks.with_names(self.variables)

    @property
    def instruments(self) -> dict[str, list[str]]:
        """For each instrument's column in the data, the shocks that it may move with."""
        return instruments_table(self.structure, self.shocks)

    @property
    def regimes(self) -> dict[str, Any] | None:
        """The regimes' `count` and `breaks`, the `constant` shocks and the `changing` parameters; or None."""
        return regimes_table(self.structure, self.shocks)

    @cached_property
    def terms(self) -> str:
        """The notation in which the model was written, and in which svarid therefore answers.

        It is "equations"; or "names", for cells such as C[gdp, policy]; or "numbers", for cells such as C[1,2]. So a
        suggested restriction reads like the lines that the user wrote.
        """
        if self.states("equations"):
            return "equations"
        if self.chooses_targets or self.blocks or any(map(uses_names, (*self.restrictions, *self.signs))):
            return "names"
        # A model with added moments, such as those of instruments, gets names if it lists its variables.
        return "names" if self.structure.has_added_moments and self.states("variables") else "numbers"

    def in_own_terms(self, line: str) -> str:
        """A line that svarid wrote, such as `C[1,2] = 0`, in the user's notation.

        It becomes `C[gdp, policy] = 0`, say, unless the model was written with numbers for its indices.
        """
        return line if self.terms == "numbers" else self.names.named(line)

    def states(self, key: str) -> bool:
        """Whether the user gave this key, such as `shocks`, rather than leaving it at its default.

        A model that has `equations` or `blocks` counts as giving `variables`. Callers ask since a default is not a
        choice: the default names y1, y2, … must not be sought in the data.
        """
        given = self._stated.keys  # the arguments of `Model`, as the user gave them
        return key in given or (key == "variables" and ("equations" in given or "blocks" in given))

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
        keys: dict[str, Any] = {**self._stated.keys, "var": self.var, **changes}
        return Model(**keys).located(self.path)

    def with_settings(self, settings: Mapping[str, Any]) -> "Model":
        """A model with some keys changed, as from `replace`, but without reading it all again where that is safe.

        It is safe if only settings change that the structure can't depend on, such as the data file. The restrictions
        then need not be parsed and solved again.
        """
        if not settings:
            return self
        if self._structure_may_depend_on(settings):
            return self.replace(**settings)
        # `order` has the variables' names, by which a labelled matrix among the settings is sorted.
        var = read_var_table(self.var, settings, self._stated.patterns.order)
        stated_rank(self.patterns, var)  # for its checks: new deterministic terms may not suit the rank
        if var.skipped_lags:  # these restrict the reduced form, and so are part of the structure
            return self.replace(**settings)
        return _copy_with(self, var=var)

    def _structure_may_depend_on(self, changes: Mapping[str, Any]) -> bool:
        """Whether a change of these keys could alter the structure, or fail one of the checks made in building it.

        If not, `with_settings` keeps the structure, and saves building it again.
        """
        structure = self.structure
        # A restricted reduced form, or an assumption that adds moments (such as instruments), is always read again.
        if structure.reduced or structure.has_added_moments:
            return True
        if "lags" in changes and self.functions:  # a function may name a lag
            return True
        # A structure records its `lags` only if identification can depend on them. If it can at any order, it can at 1.
        if "lags" in changes and (structure.lags is not None or lags_matter(structure, 1)):
            return True
        # `READERS` has the keys of [var]. Any other key is one of the model's own, such as a pattern.
        return any(key not in READERS or key in _STRUCTURAL_SETTINGS for key in changes)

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
        added = [line for line_or_list in lines for line in read_texts(line_or_list, "restrictions")]
        return self.replace(restrictions=[*self.restrictions, *added])

    def located(self, path: str | None) -> "Model":
        """A copy of this model that records the `path` of its file, so that `data` is found relative to that file."""
        return _copy_with(self, path=path)

    def __setattr__(self, name: str, value: object) -> None:
        """Refuse every assignment: a Model is frozen, so that its structure always agrees with its keys."""
        raise dataclasses.FrozenInstanceError(f"a Model is frozen. Use model.replace({name}=...) for a changed copy.")

    def __eq__(self, other: object) -> bool:
        """Compare what two models assume and report, and not how they were written or where their files are."""
        if not isinstance(other, Model):
            return NotImplemented
        keys = ("title", "variables", "shocks", "select", "var", "structure", "functions")
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    def __hash__(self) -> int:
        """A hash of some of what `__eq__` compares, so that equal models have equal hashes."""
        return hash((self.title, self.variables, self.structure.A, self.structure.B))

    def _repr_html_(self) -> str:
        """The model for a notebook: its patterns as labelled tables, then its restrictions, signs and constants."""
        from html import escape

        tables = ""
        for key, grid in self.patterns.items():
            columns: Sequence[str] = self.shocks if key in BY_SHOCK else self.variables
            if key == "loadings":
                columns = [f"relation {k + 1}" for k in range(len(grid[0]))]
            tables += pattern_table(grid, key, self.variables, columns)
        known = [f"{name} = {'a known value' if value is None else value}" for name, value in self.known.items()]
        title = escape(self.title or f"{self.kind}-model")
        lines = escape("; ".join([*self.restrictions, *self.signs, *known]))
        return f'<div class="mathjax_ignore"><p><b>{title}</b></p>{tables}<p>{lines}</p></div>'

    def __repr__(self) -> str:
        """The call that states the model's assumptions, without its names, its texts and the settings for its data."""
        stated: dict[str, Any] = {}
        for room in ROOMS.values():
            stated |= room.repr_arguments(self._stated)
        if self.restrictions:
            stated["restrictions"] = list(self.restrictions)
        if self.states("targets") or self._stated.patterns.named_shocks:
            stated["targets"] = list(self.targets)
        order = [*(key for key in KEYS if key != "known"), "known"]
        arguments = {key: stated[key] for key in order if key in stated} | _reduced_form_arguments(self.var)
        return f"Model({', '.join(f'{key}={value!r}' for key, value in arguments.items())})"


def as_stated(model: Model) -> StatedModel:
    """A model as its user wrote it, before the restrictions were solved. `dumps` writes the model file from this."""
    return model._stated


def judged_at(model: Model, lags: int) -> Model:
    """The model with its structure at the lag order that a criterion chose, to check its identification at that order.

    The model is not read again. So a restriction on a lag beyond that order is no error, as it would be if the user had
    stated the order.
    """
    return _copy_with(model, structure=at_lags(model.structure, lags))


def without_signs(model: Model) -> Model:
    """The model without its lines of `signs`, and without the known constants that stand only in those lines."""
    if not model.known:
        return model.replace(signs=())
    stated = model._stated
    in_use = names_in_equalities(stated.patterns, [*stated.restrictions, *model.functions.values()])
    known = {name: None if value is None else str(value) for name, value in model.known.items() if name in in_use}
    return model.replace(signs=(), known=known)


def columns_named(model: Model, columns: Sequence[str]) -> tuple[str, ...] | None:
    """The data's columns that a model names as its variables, in the model's order; or None if it names none.

    Variables that the user stated always count. The labels of a pattern, such as a DataFrame's index, count only if
    they are all among the data's `columns`. A fit takes these columns from the data.
    """
    labels = model._stated.patterns.order
    if model.states("variables") or (labels and set(labels) <= set(columns)):
        return labels
    return None


def _copy_with(model: Model, **attributes: Any) -> Model:
    """A shallow copy of a model with some attributes set. Nothing is read or checked again.

    They are set through `vars`, since a Model refuses assignment.
    """
    changed = copy.copy(model)
    vars(changed).update(attributes)
    return changed


def _reduced_form_arguments(settings: VarSettings) -> dict[str, Any]:
    """The settings that restrict the reduced form, as the `repr` of a Model shows them.

    The `repr` leaves out other settings, such as the data file. It shows these since they can affect identification.
    """
    arguments: dict[str, Any] = {}
    if settings.alpha:
        arguments["alpha"] = pattern_line(settings.alpha)
    if settings.beta:
        arguments["beta"] = pattern_line(settings.beta)
    if settings.block_exogenous:
        arguments["block_exogenous"] = list(settings.block_exogenous)
    if settings.rank is not None:
        arguments["rank"] = settings.rank
    return arguments


def _with_linear_form(kind: str, form: dict[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Model` for `from_implicit` and `from_explicit`: `keys`, with `form` under the key `kind`.

    `kind` names the matrix, such as "C". `form` holds R and d of R·vec = d, or S and s of vec = S·θ + s.
    """
    if kind not in MATRICES or keys.get(kind) is not None:
        raise ModelError(f'kind is {shortened(kind)}; it must be "K", "C" or "AB", and not be given as a pattern too.')
    return {**keys, kind: form}
