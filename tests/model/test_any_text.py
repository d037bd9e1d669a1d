"""Model files as people save and paste them, the limits on their size, and random input.

Whatever a user writes must give either a model or a ModelError, and never another exception.
"""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import svarid
from svarid import Model, ModelError
from svarid.model.keys import KEYS
from svarid.model.settings import READERS

TYPED_MODEL = Model(A="1 0; * -0.5")


@pytest.mark.parametrize(
    "pasted",
    [
        pytest.param("1\t0\r\n*\t−0,5\r\n", id="spreadsheet with decimal commas"),
        pytest.param("\tgdp\trate\nfirst\t1\t0\nsecond\tNA\t-0.5", id="spreadsheet with labels"),
        pytest.param("     [,1] [,2]\n[1,]    1  0.0\n[2,]   NA -0.5", id="R output"),
        pytest.param("     gdp rate\ngdp    1  0.0\nrate  NA -0.5", id="R output with labels"),
        pytest.param("matrix(c(1, NA, 0, -0.5), nrow = 2)", id="R code by column"),
        pytest.param("Amat <- matrix(c(1, 0, NA, -0.5), 2, 2, byrow = TRUE)", id="R code by row"),
        pytest.param("rbind(c(1, 0),\n c(NA, -0.5))", id="R rbind"),
        pytest.param(r"matrix A = (1,0\.,-.5)", id="Stata code"),
        pytest.param("A[2,2]\n     c1   c2\nr1    1    0\nr2    .  -.5", id="Stata output"),
        pytest.param("[1 0; NaN -0.5]", id="MATLAB"),
        pytest.param("[[1, 0],\n [nan, -0.5]]", id="Python"),
        pytest.param(r"\begin{pmatrix} 1 & 0 \\ * & -0.5 \end{pmatrix}", id="LaTeX"),
    ],
)
def test_a_pasted_matrix_is_read(pasted):
    assert Model(A=pasted) == TYPED_MODEL


def test_a_short_first_row_is_not_taken_for_a_header():
    with pytest.raises(ModelError, match="row 2: 3 cells"):
        Model(A="a b; c d e; f g h")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "line", ['A = """\r\n1 0\r\n* –0.5\r\n"""', "A = “1 0; * -0.5”", 'A = "(1,0\\.,-.5)"', "A = [[1, 0], [nan, –0.5]]"]
)
def test_a_model_file_is_read_however_it_was_saved(tmp_path, encoding, line):
    path = tmp_path / "model.toml"
    path.write_bytes(f'title = "Année"\r\n{line}\r\n'.encode(encoding))
    assert svarid.load(path) == TYPED_MODEL.replace(title="Année")


@pytest.mark.parametrize(
    "cell",
    [
        pytest.param("a+" * 2000 + "a", id="length"),
        pytest.param("(" * 99 + "a" + ")" * 99, id="nested brackets"),
        pytest.param("-" * 99 + "a", id="nested signs"),
        pytest.param("a^99", id="exponent"),
        pytest.param("1e999999999", id="magnitude"),
        pytest.param("((9^20)^20)^20", id="digits"),
        pytest.param("(a+b+c+d+e+f)^20", id="terms"),
        pytest.param("((a^20)^20)", id="degree"),
    ],
)
def test_a_cell_beyond_a_limit_is_refused(cell):
    with pytest.raises(ModelError, match=r"limit|too many digits"):
        Model(C=cell)


def test_too_many_variables_are_refused():
    with pytest.raises(ModelError, match="limit of 100 variables"):
        Model(C=[[1] * 101] * 101)


# Random text is rarely close to valid, so half of it is put together from pieces that the parser knows.
CHARACTERS = list("ab01 *+-/^()[],;.=\n\t\\E")
FRAGMENTS = ["C[1,2]", "long_run[1,1]", "1e9", "nan", "²", "٣", "c(", "matrix(", "99999999999"]
TEXTS = st.text(max_size=30) | st.lists(st.sampled_from(CHARACTERS + FRAGMENTS), max_size=14).map("".join)
CELLS = st.sampled_from(["*", "0", "1", "a", "b", "a*b", "1/a", "a-b", "-a", "a^2"])


def two_by_two(cells):
    return "{} {}; {} {}".format(*cells)


def lists_or_tables_of(values):
    keys = TEXTS | st.sampled_from(["R", "d", "S", "s", "a", "names", *READERS])
    return st.lists(values, max_size=3) | st.dictionaries(keys, values, max_size=3)


PATTERNS = st.lists(CELLS, min_size=4, max_size=4).map(two_by_two)
SINGLE_VALUES = TEXTS | PATTERNS | st.integers() | st.floats() | st.booleans() | st.dates()
VALUES = st.recursive(SINGLE_VALUES, lists_or_tables_of, max_leaves=6)


def assert_verdict_or_model_error(build, /, *arguments, **keys):
    """Build a model and check it. A ModelError is a right answer too, and any other exception fails the test."""
    with suppress(ModelError):
        verdict = svarid.check(build(*arguments, **keys))
        assert "identified" in str(verdict).lower()


def test_a_model_with_a_huge_constant_is_not_called_unique():
    """Random input once found this model."""
    model = Model(C="a-b a; a*b a*b", restrictions="-1e9 = a-b")
    assert svarid.check(model).global_["verdict"] != "unique"


@given(TEXTS)
def test_any_cell(text):
    assert_verdict_or_model_error(Model, C=[[text, 0], ["*", "*"]])
    assert_verdict_or_model_error(Model, C=text)


@given(PATTERNS, TEXTS, CELLS)
def test_any_restriction(pattern, text, side):
    assert_verdict_or_model_error(Model, C=pattern, restrictions=[text + side])
    assert_verdict_or_model_error(Model, C=pattern, restrictions=[f"{text} = {side}"])


@given(TEXTS, st.sampled_from(KEYS))
def test_any_model_file(text, key):
    assert_verdict_or_model_error(svarid.loads, text)
    assert_verdict_or_model_error(svarid.loads, f'B = "a 0; b *"\n{key} = {text}')


@given(PATTERNS, st.dictionaries(st.sampled_from([*KEYS, *READERS]), VALUES | PATTERNS, max_size=2))
def test_any_value_for_any_key(pattern, changes):
    keys = {"B": pattern} | changes
    assert_verdict_or_model_error(Model, **keys)
