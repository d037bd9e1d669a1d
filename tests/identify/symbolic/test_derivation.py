"""The papers' printed algebra, and the agreement of every route to the deficiency."""

import numpy as np
import pytest
import sympy
from sympy import Matrix, kronecker_product, sympify

import svarid
from random_models import random_model
from svarid import Model
from svarid.casebook import case


def steps_of(name):
    return svarid.derive(case(name).model)


def same_up_to_sign(found, text):
    return sympy.expand(found**2 - sympify(text) ** 2) == 0


def unsigned_rows(matrix):
    return sorted(sorted([str(row), str(-row)]) for row in map(Matrix, matrix.tolist()))


def at_random(steps, generator):
    return {
        str(name): int(generator.integers(2, 10**6)) for name in (*steps.model.parameters, *steps.structure.constants)
    }


def rank_at(matrix, values):
    return (
        matrix.xreplace({sympy.Symbol(k): sympy.Integer(v) for k, v in values.items()}).to_DM().rank()
        if matrix.rows
        else 0
    )


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("giannini-1", "[[-k22, -k32, 0], [k13, 0, -k33], [0, k11, k21]]"),
        ("giannini-2a", "[[-k11 + k22]]"),
        ("giannini-2b", "[[0], [0]]"),
        ("giannini-3", "[[c23, c33, 0], [-c11, 0, 0], [0, c21, c33 + c22], [0, -c11, 0]]"),
        ("giannini-4", "[[c22, 0, 0], [-c11, 0, c13], [-c31, 0, c33], [0, 0, -c22]]"),
    ],
)
def test_appendix_c_is_reproduced_entry_by_entry(name, printed):
    assert unsigned_rows(steps_of(name).matrix) == unsigned_rows(Matrix(sympify(printed)))


@pytest.mark.parametrize(
    ("name", "determinant"),
    [
        ("giannini-1", "k11*k22*k33 - k13*k21*k32"),
        ("giannini-2a", "k11 - k22"),
        ("giannini-5a", "b11**2*b22**4*b33**3*(b11**2 + b13**2)"),
        ("bl-cross-equation", "c11**2*(c22 - c32)"),
    ],
)
def test_determinants(name, determinant):
    assert same_up_to_sign(steps_of(name).determinant, determinant)


def test_the_ranks_of_the_cholesky_v_matrices():
    steps = steps_of("bl-cholesky")
    assert [V.rank() for V in steps.V] == [1, 2, 1]
    assert steps.verdict.m_combination["weights"] == {"c11": 1, "c22": 1}


def test_the_singular_locus_and_a_point_on_it():
    model = case("bl-cross-equation").model
    assert "identified unless c22 = c32" in str(svarid.derive(model))
    ones = dict.fromkeys(model.parameters, 1)
    assert not svarid.check(model, at=ones).identified
    assert svarid.check(model, at=ones | {"c32": "1/2"}).identified
    with pytest.raises(svarid.ModelError, match="no value for c21"):
        svarid.check(model, at={"c11": 1})


def test_the_locus_of_a_tall_matrix():
    assert steps_of("giannini-3").singular_locus == [[sympify("c22 + c33")]]
    assert steps_of("giannini-5b").singular_locus == []
    # Either instrument will do, so both must fail at once.
    two = Model(A="1 0 0 0; 0 1 0 0; a b 1 c; 0 0 d 1", B="* 0 0 0; 0 * 0 0; 0 0 * 0; 0 0 0 *")
    assert [set(group) for group in svarid.derive(two).singular_locus] == [set(sympy.symbols("a b"))]


def test_the_printed_q_lacks_a_transpose():
    steps = steps_of("q-needs-the-transpose")
    A, B, values = steps.A, steps.B, at_random(steps, np.random.default_rng(0))
    R_b, S_a = steps.R[6:, 9:], steps.S[:9, :3]

    def Q(turned):
        right = steps.D_tilde.row_join(-kronecker_product(turned.inv(), (B * B.T).inv()) * S_a)
        return R_b * kronecker_product(B.T, B * B.T) * right

    assert (rank_at(Q(A), values), rank_at(Q(A.T), values)) == (5, 6)
    assert (Q(A.T) - steps.matrix).applyfunc(sympy.cancel).is_zero_matrix


def test_facklers_information_matrix():
    values = dict(zip(["t1", "t2", "t3", "t4", "t5", "t6"], [1, 2, 1, 3, 1, 1]))
    steps = steps_of("fackler-three")
    order = [steps.model.parameters.index(name) for name in values]
    found = steps.information(at=values).extract(order, order)
    assert found[:4, :4] == Matrix([[22, -8, -6, 2], [-8, 3, 3, -1], [-6, 3, 17, -7], [2, -1, -7, 3]])
    assert found.rank() == 5
    assert steps.information().subs(values) == steps.information(at=values)
    four = steps_of("fackler-four")
    assert four.information(at=at_random(four, np.random.default_rng(0))).rank() == 9


def tied_model(seed):
    generator = np.random.default_rng(seed)
    model = random_model(
        generator, 3 + (seed % 5 == 0), ("K", "C", "AB", "AB+")[seed % 4], int(generator.integers(-2, 2))
    )
    if seed % 3 == 0:
        first, second = generator.choice(model.parameters, 2, replace=False)
        model = model.restrict(f"{first} = {generator.choice(['-', '2*', '1-'])}{second}")
    return model, generator


@pytest.mark.parametrize("seed", range(80))
def test_every_route_gives_the_same_deficiency(seed):
    model, generator = tied_model(seed)
    steps = svarid.derive(model)
    verdict, values = steps.verdict, at_random(steps, generator)
    if verdict.status == "singular":
        assert steps.matrix is None and steps.A.det() * steps.B.det() == 0
        return
    routes = [steps.matrix, steps.information(at=values), *([steps.U.T] if model.kind == "AB" else [])]
    assert {route.cols - rank_at(route, values) for route in routes} == {verdict.deficiency}
    assert (verdict.m_combination["weights"] is not None) == verdict.identified
    assert (steps.R * steps.S).is_zero_matrix and steps.R * steps.s == steps.d
    if model.kind != "AB":
        factor = kronecker_product(
            *((steps.A.T, sympy.eye(model.n)) if model.kind == "K" else (sympy.eye(model.n), steps.B))
        )
        assert (steps.R * factor * steps.D_tilde - steps.matrix).expand().is_zero_matrix
        theta = Matrix([*steps.parameters, 1][: len(steps.M)])
        assert (Matrix.hstack(*(V * theta for V in steps.V)) - steps.matrix).expand().is_zero_matrix
    point = {sympy.Symbol(name): sympy.Integer(value) for name, value in values.items()}
    if steps.matrix.is_square:
        assert steps.determinant.xreplace(point) == steps.matrix.xreplace(point).det()
    if not verdict.identified:
        assert not steps.null_vector.is_zero_matrix
        assert (steps.matrix.xreplace(point) * steps.null_vector.xreplace(point)).is_zero_matrix
        # Some admissible change of θ must turn P by exactly this rotation: dB − dA·P = B·W.
        A, B, W = (matrix.xreplace(point) for matrix in (steps.A, steps.B, steps.rotation))
        effects = Matrix.hstack(*((steps.B.diff(t) - steps.A.diff(t) * A.inv() * B).vec() for t in steps.parameters))
        assert W == -W.T and rank_at(effects.row_join((B * W).vec()), {}) == rank_at(effects, {})


@pytest.mark.parametrize("seed", range(120))
def test_fast_rado_agrees_with_trying_every_subset(seed):
    generator = np.random.default_rng(seed)
    kind = ("K", "C", "AB+")[seed % 3]
    steps = svarid.derive(random_model(generator, 2 if kind == "AB+" else 4, kind, int(generator.integers(-1, 2))))
    V = [np.array(matrix, dtype=float) for matrix in steps.V]
    table = {
        subset: np.linalg.matrix_rank(np.hstack([V[k] for k in subset])) if V[0].size else 0
        for subset, _ in steps.subset_ranks
    }
    assert dict(steps.subset_ranks) == table
    violating = [set(subset) for subset, rank in table.items() if rank < len(subset)]
    rado = steps.verdict.rado
    assert rado["holds"] == (not violating)
    if violating:
        found = {k - 1 for k in rado["violating"]}
        assert found in violating and not any(other < found for other in violating)


def test_rado_and_the_structure_condition_in_the_papers_examples():
    four = steps_of("bl-four-variable")
    assert (four.verdict.rado["violating"], four.verdict.rado["rank"], four.structure_condition) == ([4, 5, 6], 2, True)
    assert "Rado condition holds, yet" in str(steps_of("rado-holds-yet-unidentified").verdict)


def test_nonlinear_models_use_the_jacobian():
    steps = svarid.derive(Model(A="1 0 0; a*b 1 0; 0 c 1", B="d 0 0; 0 e 0; 0 0 1/f"))
    impact = steps.A.inv() * steps.B
    assert (steps.matrix - (impact * impact.T).vech().jacobian(steps.parameters)).applyfunc(sympy.cancel).is_zero_matrix
    assert steps.null_vector[:2] == list(sympify("a, -b"))
    assert steps.verdict.rado is None and steps.rotation.is_zero_matrix


def test_a_parameter_that_the_cells_hide_is_found():
    steps = svarid.derive(Model(C="a+b 0; c d"))
    assert steps.verdict.unidentified_parameters == ["a", "b"]
    assert steps.null_vector[:2] == [1, -1]


def test_a_large_determinant_is_left_out_with_a_note():
    band = [["*" if (j - i) % 9 < 5 else 0 for j in range(9)] for i in range(9)]
    steps = svarid.derive(Model(C=band))
    assert steps.verdict.identified and steps.determinant is None
    assert "determinant is left out" in str(steps)
