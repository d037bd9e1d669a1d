"""A seeded sample of the crossings, in which every scheme and every reduced form stands at least once."""

import random
from functools import cache
from itertools import cycle, islice

import pytest

import svarid

from .case import Case
from .features import FORMS, NOT_IDENTIFIED, SCHEMES, every_crossing
from .properties import PROPERTIES


def sample():
    """The schemes two by two, each pair with the next reduced form. The first pairs leave signs to bound a shock."""
    pairs = [("shared instruments", "signs"), ("a predetermined variable", "signs")]
    others = [name for name in SCHEMES if not any(name in pair for pair in pairs)]
    random.Random(1).shuffle(others)
    pairs += [tuple(others[first : first + 2]) for first in range(0, len(others), 2)]
    return list(islice(zip(cycle(pairs), cycle(FORMS)), max(len(pairs), len(FORMS))))


def name_of(value):
    return " + ".join(value) if isinstance(value, tuple) else getattr(value, "__name__", value)


@cache
def case_of(schemes, form):
    return Case.of(schemes, form, seed=sample().index((schemes, form)))


@pytest.mark.parametrize("holds", PROPERTIES, ids=name_of)
@pytest.mark.parametrize(("schemes", "form"), sample(), ids=name_of)
def test_a_crossing(schemes, form, holds):
    holds(case_of(schemes, form))


def test_every_crossing_gets_its_verdict():
    for schemes, form in every_crossing():
        verdict = svarid.check(Case.of(schemes, form, seed=0).model)
        assert verdict.identified == (schemes not in NOT_IDENTIFIED), (schemes, form)
