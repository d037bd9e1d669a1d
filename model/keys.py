"""The keys of a model file, and their types as keyword arguments.

A public function that passes keys on declares them as `**keys: Unpack[SomeKeys]`. A type checker then checks them, and
the decorator `public` spells them out in the function's signature. So the order of the keys in each class is the order
that users see in `help()`. docs/model-file.md says what each key means.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypedDict

from .settings import VarSettings

# The keys that stand above the table [var], with the names of the three tables, in the order in which they are written.
KEYS = (
    *("title", "description", "source", "variables", "shocks", "blocks"),
    *("equations", "K", "C", "A", "B", "AB", "long_run", "multipliers", "loadings"),
    *("known", "restrictions", "signs", "targets", "select", "instruments", "regimes"),
    *("var", "responses", "functions"),
)


class ArrayLike(Protocol):
    """A numpy array, a DataFrame or a sympy matrix."""

    @property
    def shape(self) -> Any:
        """The size of each axis. Having this attribute is what makes a value a matrix for the type checker."""


Matrix = str | Sequence[object] | ArrayLike
Instruments = Mapping[str, str | int | Sequence[str | int]]
Where = Mapping[str, str | int | Sequence[str | int]]
Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str] | Mapping[str, object]]
Pattern = Matrix | Mapping[str, object]


class ReadingKeys(TypedDict, total=False):
    """The keys of [var] that say how a data file is read."""

    sheet: str | int | None
    cells: str | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    header: int | None
    dates: str | bool | None
    date_order: str | None
    first_period: str | None
    missing: Sequence[str | float] | None
    flags: Sequence[str] | None
    transpose: bool | None
    where: Where | None
    rename: Mapping[str, str] | None
    aggregate: str | None


class VarKeys(ReadingKeys, total=False):
    """All the keys of [var]."""

    data: Files | None
    lags: int | str | Sequence[int] | None
    block_exogenous: Sequence[str | int] | None
    max_lags: int | None
    deterministic: Sequence[str] | None
    series: Mapping[str, str] | None
    transform: Mapping[str, str] | None
    exogenous: Sequence[str] | None
    exogenous_lags: int | None
    dummies: Sequence[str | int] | None
    steps: Sequence[str | int] | None
    sample: Sequence[str | int] | None
    instrument_sample: Sequence[str | int] | None
    frequency: int | None
    rank: int | str | None
    alpha: Matrix | None
    beta: Matrix | None
    sigma: str | None
    method: str | None
    standard_errors: str | None
    covariance: Matrix | None
    nobs: int | None


class StatementKeys(TypedDict, total=False):
    """The keys that stand above [var] in a model file, with its three tables."""

    equations: Sequence[str] | None
    K: Pattern | None
    C: Pattern | None
    A: Pattern | None
    B: Pattern | None
    AB: Mapping[str, object] | None
    long_run: Matrix | None
    multipliers: Matrix | None
    loadings: Matrix | None
    known: Mapping[str, float | str | None] | Sequence[str] | None
    restrictions: Sequence[str] | None
    signs: Sequence[str] | None
    targets: Sequence[str | int] | None
    instruments: Instruments | None
    regimes: Mapping[str, object] | Sequence[str | int] | None
    variables: Sequence[str] | None
    shocks: Sequence[str] | None
    blocks: Sequence[Sequence[str]] | None
    select: Sequence[str] | int | None
    title: str | None
    description: str | None
    source: str | None
    var: Mapping[str, object] | VarSettings | None
    responses: Mapping[str, object] | None
    functions: Mapping[str, str] | None


class FitKeys(ReadingKeys, StatementKeys):
    """The keys that `fit` passes on to the model: those above [var], and those that say how a file is read."""


class ModelKeys(FitKeys, VarKeys):
    """Every key that a Model takes: those above [var], and those in it."""


Level = float | Sequence[float]  # the coverage of a band, or of several nested bands
Cumulated = bool | str | Sequence[str | int]  # whether all responses are running sums, or of which variables
Sizes = Mapping[Any, float | str | Sequence[float | str]] | float | str  # of the shocks, as `scale` gives them


class BootstrapKeys(TypedDict, total=False):
    """The options that say how draws are made, and on which processes."""

    reps: int | None
    seed: int | None
    resampling: str | None
    block_length: int | None
    interval: str | None
    bias_correction: bool | None
    fixed_beta: bool | None
    stable: bool | None
    jobs: int | None
    scheduler: str | None
    progress: bool | None


class UnitKeys(BootstrapKeys, total=False):
    """The options for draws, and those that set the units of the responses and the sizes of the shocks."""

    levels: bool
    scale: Sizes | None
    regime: int | None


class BandKeys(UnitKeys, total=False):
    """All the options of a set of responses but its horizon: draws, units, bands and running sums."""

    bands: str | None
    level: Level
    cumulative: Cumulated


class ViewKeys(BandKeys, total=False):
    """All the options of a set of responses."""

    horizon: int | None


class ResponseKeys(BandKeys, total=False):
    """The keys of [responses] but `horizon`: the options of the responses, and the further results to add."""

    coverage: bool
    samples: int | None
    generalized_irf: bool
    reduced_form_irf: bool
    exogenous_irf: bool
    forecast: int | Mapping[str, object] | None
    counterfactual: str | Sequence[str | int] | Mapping[str, object] | None
    history: bool | Mapping[str, object] | None
    wald: Sequence[str] | None
    full: bool
    shocks: str | int | Sequence[str | int] | None
