"""The local verdict: what the rank of the Jacobian says about a model, its parameters and its shocks.

A model is locally identified if no small change of its parameters keeps all the moments and all the restrictions. A
direction that does keep them is called flat, because the likelihood is flat along it. The number of independent flat
directions is the deficiency. `jacobian.py` computes the verdict, and this module holds its record.

The rank is that of the moments' derivative by the free parameters. It is None for a singular model, in which no
admissible A and B are invertible. The targets are the shocks that the user wants identified.
"""

from dataclasses import dataclass

from .point import Cell

JUST = "just-identified"
OVER = "over-identified"
PARTLY = "partly-identified"
NOT = "not-identified"
SINGULAR = "singular"


@dataclass(frozen=True)
class LocalVerdict:
    """The rank condition's findings for one model. Shocks, rows and columns count from 0."""

    n: int
    """The number of variables."""
    free_parameters: int
    """The number of parameters, added ones included, less the number of independent constraints."""
    rank: int | None
    """The rank of the moments' derivative by those free parameters; None for a singular model."""
    error_bound: float | None = 0.0
    """The largest chance that a random point gave too low a rank; None where no bound is known."""
    unidentified_parameters: tuple[str, ...] = ()
    """The names of the parameters that some flat direction moves."""
    rotating_pairs: tuple[tuple[int, int], ...] = ()
    """Pairs of shocks that some flat direction rotates into each other. A rescaled shock is paired with itself."""
    independent_constraints: int = 0
    """How many of the restrictions on responses, the long run and P⁻¹ are independent."""
    singular_cause: str | None = None
    """For a singular model, the `cause` of the `Singular` that was raised."""
    unidentified_cells: tuple[Cell, ...] = ()
    """The cells of A and B that some flat direction moves."""
    target_deficiency: int | None = None
    """In how many directions the targets' columns of P can move. None if the targets are all the shocks, or if the
    whole model is identified."""
    proof: str = "exact"
    """How the point was found: `exact`; in `balls`; or `search`, where a numerical search found no admissible point."""
    families: tuple[tuple[int, int], ...] = ()
    """The free parameters and the rank of each family of solutions of the constraints that was found."""
    added_moments: int = 0
    """How many moments the assumptions add to those of one Σ."""

    @property
    def moments(self) -> int:
        """The number of distinct moments: n(n + 1)/2 in Σ, and any that instruments or volatility regimes add.

        The order condition asks for no more free parameters than this.
        """
        return self.n * (self.n + 1) // 2 + self.added_moments

    @property
    def identified(self) -> bool:
        """Whether every parameter is locally identified: the rank is full, so there is no flat direction."""
        return self.rank == self.free_parameters

    @property
    def deficiency(self) -> int | None:
        """The number of independent flat directions, which is the number of restrictions that are lacking."""
        return None if self.rank is None else self.free_parameters - self.rank

    @property
    def overidentifying(self) -> int | None:
        """The number of testable restrictions: the moments less the rank; None for a singular model.

        The parameters can move the moments in only `rank` directions, so the model restricts them in all the others.
        """
        return None if self.rank is None else self.moments - self.rank

    @property
    def status(self) -> str:
        """The verdict in one word. A model is partly identified if it has flat directions, but none moves a target."""
        if self.rank is None:
            return SINGULAR
        if not self.identified:
            return PARTLY if self.target_deficiency == 0 else NOT
        return OVER if self.overidentifying else JUST

    @property
    def identified_shocks(self) -> tuple[bool, ...]:
        """For each shock, whether it is locally identified: no flat direction moves its column of the impact matrix.

        `rotating_pairs` lists the shocks that flat directions mix. A model that fails as a whole may still identify
        some shocks, and only the others are left for sign restrictions to bound.
        """
        rotating = {shock for pair in self.rotating_pairs for shock in pair}
        return tuple(self.rank is not None and shock not in rotating for shock in range(self.n))
