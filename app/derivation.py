"""The public derivation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .identify.derivation import Steps
from .identify.graphs import links
from .report.derivation_text import proof_blocks
from .report.document import Block
from .report.terminal import to_text
from .verdict import ModelLike, Verdict, check


@dataclass(frozen=True, repr=False)
class Derivation(Steps):
    """The algebra behind a verdict, as sympy objects. It prints as the argument, step by step."""

    verdict: Verdict

    def blocks(self, level: int = 2) -> list[Block]:
        return proof_blocks(self, self.verdict.to_dict(), links(self.structure), level)

    def __reduce__(self) -> tuple[Any, ...]:
        return derivation_of, (self.verdict,)

    def __str__(self) -> str:
        return to_text(self.blocks())

    def _repr_html_(self) -> str:
        from .report.web_page import to_html_fragment

        return to_html_fragment(self.blocks(3))

    def __repr__(self) -> str:
        return f"<Derivation of {self.model!r}>"


def derive(model: ModelLike) -> Derivation:
    """R, S, H or Q, its determinant or null vector, and the V_i and M_i, in the model's own names."""
    return derivation_of(check(model))


def derivation_of(verdict: Verdict) -> Derivation:
    return Derivation(verdict.model, verdict.local, verdict.checks, verdict)
