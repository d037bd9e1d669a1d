"""Model files as people save and paste them; and any text yields a model or a ModelError."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import svarid
from svarid import Model, ModelError
from svarid.model.model import KEYS
from svarid.model.settings import READERS

WANTED = Model(A="1 0; * -0.5")


@pytest.mark.parametrize(
    "pasted",
    [
        "1\t0\r\n*\t−0,5\r\n",
        "\tgdp\trate\nfirst\t1\t0\nsecond\tNA\t-0.5",
        "     [,1] [,2]\n[1,]    1  0.0\n[2,]   NA -0.5",
        "     gdp rate\ngdp    1  0.0\nrate  NA -0.5",
        "matrix(c(1, NA, 0, -0.5), nrow = 2)",
        "Amat <- matrix(c(1, 0, NA, -0.5), 2, 2, byrow = TRUE)",
        "rbind(c(1, 0),\n c(NA, -0.5))",
        r"matrix A = (1,0\.,-.5)",
        "A[2,2]\n     c1   c2\nr1    1    0\nr2    .  -.5",
        "[1 0; NaN -0.5]",
        "[[1, 0],\n [nan, -0.5]]",
        r"\begin{pmatrix} 1 & 0 \\ * & -0.5 \end{pmatrix}",
    ],
)
def test_a_pasted_matrix_is_read(pasted):
    assert Model(A=pasted) == WANTED


def test_a_short_first_row_is_not_taken_for_a_header():
    with pytest.raises(ModelError, match="row 2: 3 cells"):
        Model(A="a b; c d e; f g h")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "line", ['A = """\r\n1 0\r\n* –0.5\r\n"""', "A = “1 0; * -0.5”", 'A = "(1,0\\.,-.5)"', "A = [[1, 0], [nan, –0.5]]"]
)
def test_a_model_file_is_read_however_it_was_saved(tmp_path, encoding, line):
    (tmp_path / "m.toml").write_bytes(f'title = "Année"\r\n{line}\r\n'.encode(encoding))
    assert svarid.load(tmp_path / "m.toml") == WANTED.replace(title="Année")


@pytest.mark.parametrize(
    "cell",
    [
        "a+" * 2000 + "a",
        "(" * 99 + "a" + ")" * 99,
        "-" * 99 + "a",
        "a^99",
        "1e999999999",
        "((9^20)^20)^20",
        "(a+b+c+d+e+f)^20",
        "((a^20)^20)",
    ],
)
def test_limits_on_a_cell(cell):
    with pytest.raises(ModelError, match=r"limit|too many digits"):
        Model(C=cell)


def test_the_limit_on_variables():
    with pytest.raises(ModelError, match="limit of 100 variables"):
        Model(C=[[1] * 101] * 101)


PIECES = st.sampled_from(
    [*"ab01 *+-/^()[],;.=\n\t\\E", "C[1,2]", "long_run[1,1]", "1e9", "nan", "²", "٣", "c(", "matrix(", "99999999999"]
)
TEXT = st.text(max_size=30) | st.lists(PIECES, max_size=14).map("".join)
CELLS = st.sampled_from(["*", "0", "1", "a", "b", "a*b", "1/a", "a-b", "-a", "a^2"])
PATTERN = st.lists(CELLS, min_size=4, max_size=4).map(lambda c: f"{c[0]} {c[1]}; {c[2]} {c[3]}")
VALUES = st.recursive(
    TEXT | PATTERN | st.integers() | st.floats() | st.booleans() | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(TEXT | st.sampled_from([*"RdSsa", "names", *READERS]), inner, max_size=3)
    ),
    max_leaves=6,
)


def model_or_model_error(build):
    """Anything else that is raised fails the test. A model must also bear being checked."""
    with suppress(ModelError):
        assert "identified" in str(svarid.check(build())).lower()


def test_finds_of_the_fuzzer():
    assert svarid.check(Model(C="a-b a; a*b a*b", restrictions="-1e9 = a-b")).global_["verdict"] != "unique"


@given(TEXT)
def test_any_cell(text):
    model_or_model_error(lambda: Model(C=[[text, 0], ["*", "*"]]))
    model_or_model_error(lambda: Model(C=text))


@given(PATTERN, TEXT, CELLS)
def test_any_restriction(pattern, text, side):
    model_or_model_error(lambda: Model(C=pattern, restrictions=[text + side]))
    model_or_model_error(lambda: Model(C=pattern, restrictions=[f"{text} = {side}"]))


@given(TEXT, st.sampled_from(KEYS))
def test_any_model_file(text, key):
    model_or_model_error(lambda: svarid.loads(text))
    model_or_model_error(lambda: svarid.loads(f'B = "a 0; b *"\n{key} = {text}'))


@given(PATTERN, st.dictionaries(st.sampled_from([*KEYS, *READERS]), VALUES | PATTERN, max_size=2))
def test_any_value_for_any_key(pattern, keys):
    model_or_model_error(lambda: Model(**{"B": pattern} | keys))
