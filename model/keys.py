"""The keys of a model file as typed keyword arguments, for the functions that pass them on."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypedDict

from .settings import VarSettings


class ArrayLike(Protocol):
    """A numpy array, a DataFrame or a sympy matrix."""

    @property
    def shape(self) -> Any: ...


Matrix = str | Sequence[object] | ArrayLike
Instruments = Mapping[str, str | int | Sequence[str | int]]
Where = Mapping[str, str | int | Sequence[str | int]]
Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str] | Mapping[str, object]]
Pattern = Matrix | Mapping[str, object]


class ReadingKeys(TypedDict, total=False):
    sheet: str | int | None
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
    data: Files | None
    lags: int | str | Sequence[int] | None
    block_exogenous: Sequence[str | int] | None
    max_lags: int | None
    deterministic: Sequence[str] | None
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


class FitKeys(ReadingKeys, total=False):
    """The keys above [var], with those that say how a file is read."""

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
    select: Sequence[str] | int | None
    title: str | None
    description: str | None
    source: str | None
    var: Mapping[str, object] | VarSettings | None
    responses: Mapping[str, object] | None


class ModelKeys(FitKeys, VarKeys):
    """All of them."""


Level = float | Sequence[float]
Cumulated = bool | str | Sequence[str | int]
Sizes = Mapping[Any, float | str | Sequence[float | str]] | float | str


class BootstrapKeys(TypedDict, total=False):
    reps: int | None
    seed: int | None
    resampling: str | None
    block_length: int | None
    interval: str | None
    bias_correction: bool | None
    fixed_beta: bool | None
    jobs: int | None
    scheduler: str | None
    progress: bool | None


class UnitKeys(BootstrapKeys, total=False):
    levels: bool
    scale: Sizes | None
    regime: int | None


class BandKeys(UnitKeys, total=False):
    bands: str | None
    level: Level
    cumulative: Cumulated


class ViewKeys(BandKeys, total=False):
    horizon: int | None


class ResponseKeys(BandKeys, total=False):
    """With `horizon`, the keys of [responses]."""

    coverage: bool
    samples: int | None
    generalized_irf: bool
    reduced_form_irf: bool
    exogenous_irf: bool
    forecast: int | Mapping[str, object] | None
    counterfactual: str | Sequence[str | int] | Mapping[str, object] | None
    wald: Sequence[str] | None
    full: bool
