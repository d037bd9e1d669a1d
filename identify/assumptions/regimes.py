"""What regimes of volatility give to a verdict.

The sample falls into regimes, between which the variances of the shocks change (Rigobon 2003; Lanne and Lütkepohl
2008). Regime r has the residual covariance

    Σ_r = P_r·Λ_r·P_r′,

where Λ_r is diagonal and Λ₁ = I. The shocks whose variances change are called volatile; the others keep the variance 1.
The impact matrix P_r = A_r⁻¹B_r is the same in every regime, unless the model names `changing` parameters, which then
have a value of their own in each. So every later regime adds the n(n + 1)/2 moments of its Σ_r, a variance for each
volatile shock, and a value for each changing parameter.

Changes of variance tell shocks apart, but don't say which shock is which. Regimes count from 0 in the code.

The verdict says whether the model A·u = B·e, with the free parameters θ, is identified, by the rank of the Jacobian of
its moments at a random point. A copy of the structure is A and B in one regime. Every other impact matrix with the same
Σ₁ is P·Q for an orthogonal Q. The constraints are the restrictions on responses, the long run and P⁻¹.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import combinations

from ...model import ModelError, Structure
from ...model.assumptions.regimes import changing_parameters, regime_count, volatile_shocks
from ...model.syntax.pattern import cell_name
from ..algebra.fields import Matrix, SparseVector, is_zero, random_solution
from ..local.derivatives import covariance_columns, triangle_position, triangle_size
from ..local.point import Point
from .interface import Amendment, Assumption, Copy, RowBlock
from .response_restrictions import constraint_columns, meets_constraints


class RegimesInVerdict(Assumption):
    """The regimes of a model. The first regime's Σ is left to the cells; this class adds the later ones."""

    kind = "regimes"
    adds_moments = True

    def __init__(self, structure: Structure) -> None:
        """Note the model's later regimes, its volatile shocks, and the parameters that change between regimes."""
        super().__init__(structure)
        assert structure.regimes is not None
        self.stated = structure.regimes
        self.later_regimes = range(1, regime_count(structure))
        self.volatile = volatile_shocks(structure)
        self.changing = changing_parameters(structure)

    def moment_count(self) -> int:
        """The moments that regimes add: the n(n + 1)/2 distinct entries of Σ_r for each regime after the first.

        All the model's moments, less the Jacobian's rank, give the number of testable restrictions.
        """
        return len(self.later_regimes) * triangle_size(self.structure.n)

    def added_parameters(self) -> list[str]:
        """The names of the parameters that regimes add after θ, in the order of the Jacobian's columns.

        First come the changing parameters in each later regime, and then the variances, such as `lambda[2,1]`.
        """
        changed = [f"{name} in regime {r + 1}" for r in self.later_regimes for name in self.changing]
        variances = [cell_name("lambda", r, j) for r in self.later_regimes for j in self.volatile]
        return changed + variances

    def further_copies(self, point: Point, first_column: int) -> list[Copy]:
        """A and B in each later regime: those of the first, but for new random values of the changing parameters.

        Each copy also lists the Jacobian's column for each of its parameters. A shared parameter keeps its column in θ,
        and the changing ones get new columns, from `first_column` on.
        """
        parameters = self.structure.parameters
        if not self.changing:
            return [Copy(point, range(len(parameters)), is_repeat=True) for _ in self.later_regimes]
        copies = []
        for r in self.later_regimes:
            regime_column = first_column + (r - 1) * len(self.changing)
            changing_columns = {name: regime_column + k for k, name in enumerate(self.changing)}
            columns = [changing_columns.get(name, k) for k, name in enumerate(parameters)]
            copies.append(Copy(self._with_changed_parameters(point), columns))
        return copies

    def random_values(self, copies: Sequence[Copy]) -> list[Matrix]:
        """Random variances at which the Jacobian is taken: one matrix, regimes × n, with the diagonal of Λ_r in row r.

        A random variance is 1 plus a square, so that it is positive where the numbers are real.
        """
        field = copies[0].point.field
        n = self.structure.n
        later_rows = [
            [field.random() ** 2 + 1 if j in self.volatile else 1 for j in range(n)] for _ in self.later_regimes
        ]
        return [field.matrix([[1] * n, *later_rows])]

    def moment_rows(self, copies: Sequence[Copy], values: Sequence[Matrix], first_column: int) -> list[RowBlock]:
        """The Jacobian's rows for each later Σ_r, by that regime's θ and by its variances.

        They hold the lower triangle of A_r·dΣ_r·A_r′, which is zero exactly when dΣ_r is. With A, B, P and Λ those of
        regime r,

            A·dΣ_r·A′ = X + X′ + B·dΛ·B′,   where   X = (dB − dA·P)·Λ·B′.

        `values[0]` has the diagonal of Λ_r in row r. The columns of the regimes' parameters begin at `first_column`:
        first the changing parameters, and then the variances.
        """
        variances = values[0].tolist()
        next_column = first_column + len(self.later_regimes) * len(self.changing)
        blocks = []
        for r in self.later_regimes:
            point = copies[r].point
            columns = copies[r].placed(covariance_columns(point, variances[r]))
            for shock in self.volatile:
                columns[next_column] = _column_by_variance(point, shock)
                next_column += 1
            blocks.append(RowBlock(triangle_size(self.structure.n), columns))
        return blocks

    def possible_mixtures(self, zeros: Sequence[Matrix]) -> list[set[int]] | None:
        """For each column j of Q, the shocks k for which Q[k, j] may be non-zero; None (no limit) if A or B changes.

        The proof of global identification starts from these sets. With one P in all regimes, P·Q fits every Σ_r only if
        each Q′Λ_rQ is diagonal, so the columns of Q are eigenvectors of every Λ_r.

        The shocks with constant variances share the eigenvalue 1, and can be mixed only with each other. A volatile
        shock has variances that no other shares, so its column of Q is ±e_k, the unit vector of some volatile shock k.
        That column must also meet the model's conditions c·q_j = 0, whose rows c are in `zeros[j]`. So c[k] = 0 in
        every row.
        """
        if self.changing:
            return None
        mixtures = []
        for j, rows in enumerate(zeros):
            if j in self.stated.constant:
                mixtures.append(set(self.stated.constant))
            else:
                weights_by_shock = rows.transpose().tolist()
                mixtures.append({k for k in self.volatile if all(map(is_zero, weights_by_shock[k]))})
        return mixtures

    def says_of(self, shock: int) -> Hashable:
        """Whether the shock's variance changes, which is all that the regimes assume about a single shock.

        The search for a second structure swaps two columns of P only if their answers are equal, since a volatile shock
        can't take the place of one whose variance is assumed constant.
        """
        return shock in self.volatile

    def leaves_order_open(self) -> bool:
        """True: regimes can tell the shocks apart, but don't say which is which.

        Swapping two columns of P, and those shocks' variances in every Λ_r, leaves each Σ_r the same. So the test of
        global identification must look for swaps that also meet the restrictions, as each is a second structure that
        fits.
        """
        return True

    def fixes_all_but_order(self) -> bool:
        """Whether the regimes alone determine the columns of P, up to their order and their signs.

        They do if no cell changes and at most one shock has a constant variance, since no two shocks can then be mixed.
        The global verdict can then say that the rival structures are only reorderings of the shocks.
        """
        return not self.changing and len(self.volatile) >= self.structure.n - 1

    def allows_sign_bounds(self) -> bool:
        """False: sign restrictions can't be used to bound the shocks that the regimes leave unidentified.

        Those bounds come from drawing rotations P·Q, which keep one Σ, but in general not the Σ_r of the other regimes.
        """
        return False

    def reserved_parameters(self) -> Sequence[str]:
        """The changing parameters, which the search for further restrictions that identify the model must leave alone.

        To fix one of them is to change the regimes themselves, and `amendments` offers that.
        """
        return self.changing

    def amendments(self) -> dict[Amendment, Structure]:
        """Single changes to the regimes that might identify a model that fails, each with the model that it gives.

        They are to `free` a shock's variance or make it `constant`, to `hold` a changing parameter the same in all
        regimes, or to `add` a regime.

        A constant variance can help only where cells change, as it then leaves fewer parameters to explain Σ_r.
        """
        stated = self.stated
        amended = {}
        for shock in range(self.structure.n):
            if shock in stated.constant:
                amended[Amendment("free", shock)] = replace(stated, constant=stated.constant - {shock})
            elif self.changing:
                amended[Amendment("constant", shock)] = replace(stated, constant=stated.constant | {shock})
        for held in self.changing:
            still_changing = tuple(name for name in stated.changing if name != held)
            amended[Amendment("hold", held)] = replace(stated, changing=still_changing)
        # The dates of the breaks no longer fit the count, and identification doesn't depend on them.
        amended[Amendment("add", None)] = replace(stated, count=stated.count + 1, breaks=())
        return {amendment: replace(self.structure, regimes=regimes) for amendment, regimes in amended.items()}

    def _with_changed_parameters(self, point: Point) -> Point:
        """The point of another regime, at which the changing parameters have moved as freely as the constraints allow.

        With J the constraints' derivatives by the changing parameters, the step is a random solution of J·step = 0.
        That keeps the constraints exactly if they are linear in those parameters. Raises a ModelError if the step
        breaks one, and `Singular` if A or B is singular after it.
        """
        structure = self.structure
        columns = dict(zip(structure.parameters, constraint_columns(point, structure.constraints)))
        no_violations = [0] * len(structure.constraints)
        steps = random_solution([columns[name] for name in self.changing], no_violations, point.field)
        assert steps is not None  # a homogeneous system has a solution
        changed = point.with_values({name: point.values[name] + step for name, step in zip(self.changing, steps)})
        if not meets_constraints(changed.require_invertible()):
            raise ModelError(
                "regimes: a restriction that isn't linear in the `changing` cells would have to hold in every regime, "
                "and svarid can't judge that. Restrict the cells of the model's own matrices, or let other cells "
                "change."
            )
        return changed


def rotation_equations(structure: Structure) -> list[str]:
    """What the regimes ask of a small rotation P(I + W) of one common P, as equations for a derivation to print.

    W is skew-symmetric, and changes Σ_r by P(W·Λ_r + Λ_r·W′)P′. A change of the variances can undo only the diagonal of
    the bracket. So its other cells must vanish: (λ_rj − λ_ri)·W[i, j] = 0 for each pair of shocks and each later regime
    r, where λ_rj is the variance of shock j in regime r.
    """
    volatile = volatile_shocks(structure)

    def variance(regime: int, shock: int) -> str:
        """The printed name of a shock's variance in a regime, or "1" if that variance is constant."""
        return cell_name("lambda", regime, shock) if shock in volatile else "1"

    return [
        f"({variance(r, j)} - {variance(r, i)})*{cell_name('W', i, j)} = 0"
        for j, i in combinations(range(structure.n), 2)
        if i in volatile or j in volatile
        for r in range(1, regime_count(structure))
    ]


def _column_by_variance(point: Point, shock: int) -> SparseVector:
    """The derivative of Σ_r by one shock's variance: A·dΣ_r·A′ = b·b′, for that shock's column b of B.

    It is laid out as in `covariance_columns`: the lower triangle, with the diagonal halved. It is that variance's
    column in the regime's rows of the Jacobian.
    """
    n = point.structure.n
    b = [point.B[i, shock] for i in range(n)]
    column = {triangle_position(i, j): b[i] * b[j] for i in range(n) for j in range(i + 1)}
    for i in range(n):
        column[triangle_position(i, i)] /= point.field.number(2)
    return column
