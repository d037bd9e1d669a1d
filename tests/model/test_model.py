"""Patterns in all their forms, exact arithmetic, solving restrictions, and the messages for bad model files."""

import dataclasses
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy

import svarid
from svarid import Model, ModelError
from svarid.model.syntax.parser import parse

RECURSIVE = Model(A="1 0; * 1", B="* 0; 0 *")


@pytest.mark.parametrize(
    "A",
    [
        "1, 0\n NA, 1",
        "\n 1 0 ;\n . 1;\n",
        ["1 0", "nan 1"],
        [[1, 0], [None, 1]],
        [[1, 0], ["E", 1]],
        np.array([[1, 0], [np.nan, 1]]),
        np.array([[1, 0], ["E", 1]]),
        sympy.Matrix([[1, 0], [sympy.nan, 1]]),
    ],
)
def test_every_form_of_a_pattern_gives_one_model(A):
    assert Model(A=A, B="* 0; 0 *") == RECURSIVE


def test_e_is_free_in_arrays_and_a_name_in_text():
    as_in_statsmodels = Model(B=np.array([["E", 0], ["E", "E"]]))
    assert len(as_in_statsmodels.parameters) == 3

    tied = Model(B="E 0; E E")
    assert tied.parameters == ("E",)
    assert "E is one parameter" in svarid.check(tied).warnings[0]


def test_sympy_cells_keep_their_algebra():
    a, b = sympy.symbols(r"a \lambda")
    matrix = sympy.Matrix([[a, 0], [a * b / 2 - 0.1, 1 / b]])
    assert Model(C=matrix) == Model(C="a 0; a*lambda/2-0.1 lambda^-1")


@pytest.mark.parametrize(
    "text", ["-a^2 + 2^-1", "a/b/2 - (a - b)*(a + b)", "(a^2 - b^2)/(a - b)", "1e-2*a - -b", "2^3^2"]
)
def test_arithmetic_agrees_with_python(text):
    """The witness is Python's own reading of the same text, at one point."""
    values = {"a": Fraction(3, 7), "b": Fraction(-5, 2)}
    by_python = eval(text.replace("^", "**"), dict(values))
    expression = parse(text)

    assert float(expression.evaluate(values, Fraction)) == pytest.approx(by_python)
    assert parse(str(expression)) == expression


def test_numbers_are_exact():
    assert not parse("0.1 + 0.2 - 0.3")


def test_restrictions_are_solved_into_the_patterns():
    """The third restriction repeats the first, and so removes no further parameter."""
    model = Model(A="1 a; b 1", B="* 0; 0 *", restrictions=["a + b = 1", "B[2,2] = 2*B[1,1]", "2*a = 2 - 2*b"])
    assert model.parameters == ("b", "B[1,1]")
    assert model.structure.A[0][1] == parse("1 - b")


def test_a_nonlinear_restriction_with_one_branch_is_solved():
    model = Model(C="a 0; b c", restrictions="a*b = 1")
    C = model.structure.B
    assert C[0][0] * C[1][0] == parse("1")


def test_an_implicit_form_describes_the_pattern():
    """vec stacks columns, so its third entry is C[1,2]."""
    implicit = Model.from_implicit("C", R=np.array([[0.0, 0.0, 1.0, 0.0]]), d=[0])
    assert implicit.structure.B == Model(C="* 0; * *").structure.B

    from_file = svarid.loads('C = { R = "0 0 1 0", d = [0.5] }')
    assert from_file.structure.B[0][1] == parse("1/2")


def test_an_explicit_form_describes_the_pattern():
    """Each column of S frees one entry of vec K, or of vec[A B], and s holds the fixed values."""
    k_model = Model.from_explicit("K", S=np.eye(4)[:, [1, 3]], s=[1, 0, 0, 0])
    assert k_model.structure.A == Model(K="1 0; k_1 k_2").structure.A

    ab_model = Model.from_explicit("AB", S=np.eye(8)[:, [1, 4, 7]], s=[1, 0, 0, 1, 0, 0, 0, 0])
    assert ab_model.structure.B == Model(A="1 0; theta1 1", B="theta2 0; 0 theta3").structure.B


def test_known_constants_are_not_parameters():
    with_value = Model(C="a 0; k*a b", known={"k": 2.08})
    assert with_value.structure.B[1][0] == parse("52/25*a")

    without_value = Model(C="a 0; k b", known=["k"])
    assert without_value.parameters == ("a", "b")


def test_a_model_is_a_frozen_value():
    with pytest.raises(dataclasses.FrozenInstanceError):
        RECURSIVE.title = "x"
    assert pickle.loads(pickle.dumps(RECURSIVE)) == RECURSIVE
    restricted = RECURSIVE.restrict("A[2,1] = 0")
    assert len(restricted.parameters) == len(RECURSIVE.parameters) - 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('B = "* 0 0; * *; * * *"', "B, row 2: 2 cells, but row 1 has 3"),
        ('B = "* 0 0; * * *"', "must be square"),
        ('A = "1"\nB = "* 0; 0 *"', "B is 2 × 2, but A is 1 × 1"),
        ('K = "1"\nC = "1"', "give K, or C, or A and B"),
        ('title = "x"', "give K, or C, or A and B"),
        ('C = "* 0; 2a *"', "row 2, column 1: unexpected 'a'"),
        ('C = "exp(a)"', "no functions"),
        ("C = \"__import__('os')\"", "no functions"),
        ('C = "1/(a-a)"', "division by zero"),
        ('C = "a^0.5"', "whole number"),
        ('C = "* 0; * *"\nrestrictions = ["C[1,2] = 1"]', "contradicts"),
        ('C = "a 0; b c"\nrestrictions = ["a = 1", "a = 2"]', "line 2 ('a = 2'): it contradicts"),
        ('C = "a 0; b c"\nrestrictions = ["a*b = 0"]', "several branches"),
        ('C = "a 0; b c"\nrestrictions = ["C[3,1] = 0"]', "outside C"),
        ('C = "alpha 0; b c"\nrestrictions = ["alpah = 0"]', "Did you mean 'alpha'"),
        ('C = "a 0; b c"\nrestrictions = ["a > 0"]', "inequality"),
        ('C = "a"\nknown = { b = 1 }', "no cell has a parameter 'b'"),
        ('C = "*"\nvariabels = ["x"]', "Did you mean 'variables'"),
        ('C = "*"\nvariables = ["x", "y"]', "2 names"),
        ('C = "*"\n[var]\nlag = 2', "Did you mean 'lags'"),
        ('C = "*"\n[var]\nlags = -1', "lags is -1"),
        ('C = "*"\n[var]\nshocks = ["x"]', "Move it above"),
        ('C = "*"\n[var]\ntransform = { x = "sqrt" }', "log, diff, dlog"),
        ("C = * 0", "not valid TOML"),
    ],
)
def test_bad_models_name_the_place_and_the_cause(text, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        svarid.loads(text)
