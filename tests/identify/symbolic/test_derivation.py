"""The papers' printed algebra, and the agreement of every route to the deficiency."""

import numpy as np
import pytest
import sympy
from sympy import Matrix, kronecker_product, sympify

import svarid
from random_models import random_model
from svarid import Model
from svarid.casebook import case


def derive_case(name):
    return svarid.derive(case(name).model)


def same_up_to_sign(expression, text):
    return sympy.expand(expression**2 - sympify(text) ** 2) == 0


def unsigned_rows(matrix):
    """The rows of a matrix in a form that ignores their order and their signs, which depend on how R is written."""
    return sorted(sorted([str(row), str(-row)]) for row in map(Matrix, matrix.tolist()))


def random_values(derivation, generator):
    """A large whole number for each parameter and each constant, by name."""
    names = (*derivation.model.parameters, *derivation.structure.constants)
    return {str(name): int(generator.integers(2, 10**6)) for name in names}


def evaluated(expression, values):
    return expression.xreplace({sympy.Symbol(name): sympy.Integer(value) for name, value in values.items()})


def rank_at(matrix, values):
    """The exact rank of a symbolic matrix at these values, by sympy."""
    if not matrix.rows:
        return 0
    return evaluated(matrix, values).to_DM().rank()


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
    """The matrices H of Giannini's (1991) worked examples."""
    assert unsigned_rows(derive_case(name).matrix) == unsigned_rows(Matrix(sympify(printed)))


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
    assert same_up_to_sign(derive_case(name).determinant, determinant)


def test_the_ranks_of_the_cholesky_v_matrices():
    """Bacchiocchi and Lucchetti (2016, section 3.2). The transcribed text has the ranks as 1, 1, 2."""
    derivation = derive_case("bl-cholesky")
    assert [V.rank() for V in derivation.V] == [1, 2, 1]
    assert derivation.verdict.m_combination["weights"] == {"c11": 1, "c22": 1}


def test_the_singular_locus_and_a_point_on_it():
    """The model of Bacchiocchi and Lucchetti (2016, section 3.3) fails where every parameter is 1."""
    model = case("bl-cross-equation").model
    assert "identified unless c22 = c32" in str(svarid.derive(model))
    ones = dict.fromkeys(model.parameters, 1)
    assert not svarid.check(model, at=ones).identified
    assert svarid.check(model, at=ones | {"c32": "1/2"}).identified
    with pytest.raises(svarid.ModelError, match="no value for c21"):
        svarid.check(model, at={"c11": 1})


def test_the_locus_of_a_tall_matrix():
    assert derive_case("giannini-3").singular_locus == [[sympify("c22 + c33")]]
    assert derive_case("giannini-5b").singular_locus == []
    # Either of the first two variables can serve as an instrument in the last equation, so both must fail at once.
    model = Model(A="1 0 0 0; 0 1 0 0; a b 1 c; 0 0 d 1", B="* 0 0 0; 0 * 0 0; 0 0 * 0; 0 0 0 *")
    assert [set(condition) for condition in svarid.derive(model).singular_locus] == [set(sympy.symbols("a b"))]


def test_the_printed_q_lacks_a_transpose():
    """Q is built here from its Kronecker products, with A⁻¹ as in Giannini (1991, section 4), and with A′⁻¹."""
    derivation = derive_case("q-needs-the-transpose")
    A = derivation.A
    B = derivation.B
    R_b = derivation.R[6:, 9:]
    S_a = derivation.S[:9, :3]
    values = random_values(derivation, np.random.default_rng(0))

    def Q(A_or_transpose):
        columns = derivation.D_tilde.row_join(-kronecker_product(A_or_transpose.inv(), (B * B.T).inv()) * S_a)
        return R_b * kronecker_product(B.T, B * B.T) * columns

    assert rank_at(Q(A), values) == 5
    assert rank_at(Q(A.T), values) == 6
    assert (Q(A.T) - derivation.matrix).applyfunc(sympy.cancel).is_zero_matrix


def test_facklers_information_matrix():
    """Fackler's (1988) two models that meet the order condition, and have a singular information matrix."""
    three_variables = derive_case("fackler-three")
    values = {"t1": 1, "t2": 2, "t3": 1, "t4": 3, "t5": 1, "t6": 1}
    papers_order = [three_variables.model.parameters.index(name) for name in values]
    information = three_variables.information(at=values).extract(papers_order, papers_order)
    assert information[:4, :4] == Matrix([[22, -8, -6, 2], [-8, 3, 3, -1], [-6, 3, 17, -7], [2, -1, -7, 3]])
    assert information.rank() == 5
    assert three_variables.information().subs(values) == three_variables.information(at=values)

    four_variables = derive_case("fackler-four")
    assert four_variables.information(at=random_values(four_variables, np.random.default_rng(0))).rank() == 9


def random_tied_model(seed, generator):
    """A random linear model of 3 or 4 variables. For every third seed, two of its parameters are tied together."""
    n = 4 if seed % 5 == 0 else 3
    kind = ("K", "C", "AB", "AB+")[seed % 4]
    model = random_model(generator, n, kind, int(generator.integers(-2, 2)))
    if seed % 3 == 0:
        first, second = generator.choice(model.parameters, 2, replace=False)
        model = model.restrict(f"{first} = {generator.choice(['-', '2*', '1-'])}{second}")
    return model


def assert_H_is_the_papers(derivation):
    """H is Giannini's R(K′ ⊗ I)D̃ or R(I ⊗ C)D̃, and Bacchiocchi and Lucchetti's [V₁θ + v₁ | V₂θ + v₂ | …]."""
    identity = sympy.eye(derivation.model.n)
    if derivation.model.kind == "K":
        kronecker = kronecker_product(derivation.A.T, identity)
    else:
        kronecker = kronecker_product(identity, derivation.B)
    assert (derivation.R * kronecker * derivation.D_tilde - derivation.matrix).expand().is_zero_matrix
    theta = Matrix([*derivation.parameters, 1][: len(derivation.M)])  # the 1 is there only with a constant part
    assert (Matrix.hstack(*(V * theta for V in derivation.V)) - derivation.matrix).expand().is_zero_matrix


def assert_null_vector_is_a_rotation(derivation, values):
    """The null vector is one, and some change of θ turns P by exactly the skew-symmetric W: dB − dA·P = B·W."""
    assert not derivation.null_vector.is_zero_matrix
    assert (evaluated(derivation.matrix, values) * evaluated(derivation.null_vector, values)).is_zero_matrix

    B = evaluated(derivation.B, values)
    impact = evaluated(derivation.A, values).inv() * B
    W = evaluated(derivation.rotation, values)
    changes = [derivation.B.diff(name) - derivation.A.diff(name) * impact for name in derivation.parameters]
    reachable = Matrix.hstack(*(change.vec() for change in changes))
    assert W == -W.T
    assert rank_at(reachable.row_join((B * W).vec()), {}) == rank_at(reachable, {})


@pytest.mark.parametrize("seed", range(80))
def test_every_route_gives_the_same_deficiency(seed):
    """H or Q, the information matrix and U(θ)′, ranked by sympy, must agree with the verdict's exact Jacobian."""
    generator = np.random.default_rng(seed)
    model = random_tied_model(seed, generator)
    derivation = svarid.derive(model)
    verdict = derivation.verdict
    values = random_values(derivation, generator)
    if verdict.status == "singular":
        assert derivation.matrix is None
        assert derivation.A.det() * derivation.B.det() == 0
        return

    matrices = [derivation.matrix, derivation.information(at=values)]
    if model.kind == "AB":
        matrices.append(derivation.U.T)
    assert {matrix.cols - rank_at(matrix, values) for matrix in matrices} == {verdict.deficiency}
    assert (verdict.m_combination["weights"] is not None) == verdict.identified

    assert (derivation.R * derivation.S).is_zero_matrix
    assert derivation.R * derivation.s == derivation.d
    if model.kind != "AB":
        assert_H_is_the_papers(derivation)
    if derivation.matrix.is_square:
        assert evaluated(derivation.determinant, values) == evaluated(derivation.matrix, values).det()
    if not verdict.identified:
        assert_null_vector_is_a_rotation(derivation, values)


@pytest.mark.parametrize("seed", range(120))
def test_fast_rado_agrees_with_trying_every_subset(seed):
    """The witness is the floating-point rank of every subset of the V_i."""
    generator = np.random.default_rng(seed)
    kind = ("K", "C", "AB+")[seed % 3]
    n = 2 if kind == "AB+" else 4
    derivation = svarid.derive(random_model(generator, n, kind, int(generator.integers(-1, 2))))
    V = [np.array(matrix, dtype=float) for matrix in derivation.V]
    ranks = {
        subset: np.linalg.matrix_rank(np.hstack([V[k] for k in subset])) if V[0].size else 0
        for subset, _ in derivation.subset_ranks
    }
    assert dict(derivation.subset_ranks) == ranks

    violating_sets = [set(subset) for subset, rank in ranks.items() if rank < len(subset)]
    rado = derivation.verdict.rado
    assert rado["holds"] == (not violating_sets)
    if violating_sets:
        reported = {k - 1 for k in rado["violating"]}
        assert reported in violating_sets
        assert not any(other < reported for other in violating_sets)


def test_rado_and_the_structure_condition_in_the_papers_examples():
    """Rado's condition catches the model that Lucchetti's misses, but it is not sufficient either."""
    four_variables = derive_case("bl-four-variable")
    assert four_variables.verdict.rado["violating"] == [4, 5, 6]
    assert four_variables.verdict.rado["rank"] == 2
    assert four_variables.structure_condition is True
    assert "Rado condition holds, yet" in str(derive_case("rado-holds-yet-unidentified").verdict)


def test_nonlinear_models_use_the_jacobian():
    """The witness is sympy's own derivative of Σ. Only the product a·b matters, so the null vector rotates nothing."""
    derivation = svarid.derive(Model(A="1 0 0; a*b 1 0; 0 c 1", B="d 0 0; 0 e 0; 0 0 1/f"))
    impact = derivation.A.inv() * derivation.B
    jacobian = (impact * impact.T).vech().jacobian(derivation.parameters)
    assert (derivation.matrix - jacobian).applyfunc(sympy.cancel).is_zero_matrix
    assert derivation.null_vector[:2] == list(sympify("a, -b"))
    assert derivation.verdict.rado is None
    assert derivation.rotation.is_zero_matrix


def test_a_parameter_that_the_cells_hide_is_found():
    derivation = svarid.derive(Model(C="a+b 0; c d"))
    assert derivation.verdict.unidentified_parameters == ["a", "b"]
    assert derivation.null_vector[:2] == [1, -1]


def test_a_large_determinant_is_left_out_with_a_note():
    cyclic_band = [["*" if (j - i) % 9 < 5 else 0 for j in range(9)] for i in range(9)]
    derivation = svarid.derive(Model(C=cyclic_band))
    assert derivation.verdict.identified
    assert derivation.determinant is None
    assert "determinant is left out" in str(derivation)
