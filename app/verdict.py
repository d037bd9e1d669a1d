"""The public verdict."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from .identify.local import LocalVerdict, judge
from .identify.traps import traps
from .report.terminal import to_text
from .report.verdict_text import headline, verdict_blocks
from .spec import Model, ModelError, load

ModelLike = Model | str | os.PathLike[str]


def as_model(model: ModelLike) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        return load(model)
    raise ModelError(f"a Model or the path of a model file is needed, not a {type(model).__name__}.")


def check(model: ModelLike) -> Verdict:
    """Decide exactly, with no data, whether the restrictions identify the model."""
    model = as_model(model)
    if model.structure.constraints or model.structure.rank is not None:
        raise ModelError("long-run restrictions and cointegration are not available.")
    return Verdict(model, judge(model.structure))


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a model is identified, and if not, what is lost. It prints as `svarid check` does."""

    model: Model
    local: LocalVerdict

    @property
    def identified(self) -> bool:
        return self.local.identified

    @property
    def status(self) -> str:
        """`just-identified`, `over-identified`, `not-identified` or `singular`."""
        return self.local.status

    @property
    def free_parameters(self) -> int:
        return self.local.free_parameters

    @property
    def rank(self) -> int | None:
        """The rank of ∂vech Σ/∂θ."""
        return self.local.rank

    @property
    def deficiency(self) -> int | None:
        return self.local.deficiency

    @property
    def overidentifying(self) -> int | None:
        return self.local.overidentifying

    @property
    def unidentified_parameters(self) -> list[str]:
        return sorted(self.local.loose_parameters)

    @property
    def identified_shocks(self) -> list[bool]:
        return list(self.local.identified_shocks)

    @property
    def error_bound(self) -> float:
        """The largest chance that the status is wrong: 0 for an identified model."""
        return self.local.error_bound

    @property
    def order(self) -> dict[str, Any]:
        """The order condition: the independent restrictions given, and those needed."""
        cells = self.model.n**2 * (2 if self.model.kind == "AB" else 1)
        moments = self.local.moments
        given, needed = cells - self.free_parameters, cells - moments
        return {"holds": given >= needed, "given": given, "needed": needed, "moments": moments}

    @property
    def warnings(self) -> list[str]:
        return traps(self.model)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as values that JSON can hold."""
        return self.local_facts()

    def local_facts(self) -> dict[str, Any]:
        """The keys of to_dict() that cost nothing more to give."""
        structure = self.model.structure
        keys = (
            *("identified", "status", "free_parameters", "rank", "deficiency", "overidentifying"),
            *("unidentified_parameters", "identified_shocks", "order", "error_bound", "warnings"),
        )
        return {key: getattr(self, key) for key in keys} | {
            "title": self.model.title,
            "kind": self.model.kind,
            "variables": list(self.model.variables),
            "shocks": list(self.model.shocks),
            "parameters": [
                *structure.parameters,
                *(name for name, value in structure.solved.items() if value.names),
            ],
            "at": None,
        }

    def __bool__(self) -> bool:
        return self.identified

    def __str__(self) -> str:
        return to_text(verdict_blocks(self.to_dict()))

    def __repr__(self) -> str:
        return f"<Verdict {headline(self.local_facts())}>"
