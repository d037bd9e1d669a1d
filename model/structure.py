"""The Structure: everything that a model assumes about its shocks, in exact form.

It is what the other layers read. It has the matrices A(θ) and B(θ) of A u = B e with the restrictions on responses,
which it inherits from `Parametrisation`. It adds a field for each further kind of assumption (signs, external
instruments and volatility regimes), and the shocks of interest. `ROOMS` has a class for each kind. Shared code goes
through `assumptions`, and so need not know the kinds.
"""

from dataclasses import dataclass
from functools import cached_property

from .assumptions.instruments import Instrument
from .assumptions.interface import Assumption
from .assumptions.parametrisation import Parametrisation
from .assumptions.regimes import Regimes
from .assumptions.registry import ROOMS
from .assumptions.signs import Sign


@dataclass(frozen=True)
class Structure(Parametrisation):
    """A(θ) u = B(θ) e, with all the model's other assumptions and its targets."""

    signs: tuple[Sign, ...] = ()
    targets: tuple[int, ...] = ()
    """The shocks that must be identified, counted from 0. If none is listed, all must be."""
    instruments: tuple[Instrument, ...] = ()
    regimes: Regimes | None = None

    def __hash__(self) -> int:
        """A quick hash, since caches take it at every look-up. It leaves out the cells, and only counts the signs."""
        return hash((self.parameters, self.constraints, self.targets, len(self.signs), self.rank, self.lags))

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        """One Assumption for each kind that this model has, such as cells or signs, for shared code to ask in turn."""
        return tuple(room(self) for room in self._rooms)

    @cached_property
    def _rooms(self) -> list[type[Assumption]]:
        """The class of each kind of assumption that this model has, in the order of `ROOMS`.

        A fit asks for its assumptions many times. Only the classes are kept, since an Assumption refers back to this
        structure, and such a circle would keep it in memory until the next collection of garbage.
        """
        return [room for room in ROOMS.values() if room.is_in(self)]

    @cached_property
    def has_added_moments(self) -> bool:
        """Whether identification uses moments beyond one residual covariance Σ, as instruments and regimes do.

        Methods that work from Σ alone, such as a fit to a given covariance matrix, don't apply then.
        """
        return any(room.adds_moments for room in self._rooms)

    @property
    def data_columns(self) -> tuple[str, ...]:
        """The columns of the data that the assumptions need beside the VAR's variables, such as instruments."""
        return tuple(column for assumption in self.assumptions for column in assumption.data_columns)
