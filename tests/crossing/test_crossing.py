"""A seeded sample of the crossings, in which every scheme and every reduced form stands at least once."""

import random
from functools import cache

import pytest

import svarid

from .case import Case
from .features import FORMS, NOT_IDENTIFIED, SCHEMES, every_crossing
from .properties import PROPERTIES


def sampled_crossings():
    """Return (names of the schemes, name of the form) for the schemes two by two, each pair with the next form.

    In the first two pairs the signs only bound a shock, so that set-identified fits are tested too. The other schemes
    are paired at random. The shorter of the two lists, of pairs and of forms, starts again when it runs out.
    """
    pairs = [("shared instruments", "signs"), ("a predetermined variable", "signs")]
    unpaired = [name for name in SCHEMES if not any(name in pair for pair in pairs)]
    random.Random(1).shuffle(unpaired)
    pairs += [tuple(unpaired[first : first + 2]) for first in range(0, len(unpaired), 2)]
    forms = list(FORMS)
    count = max(len(pairs), len(forms))
    return [(pairs[k % len(pairs)], forms[k % len(forms)]) for k in range(count)]


SAMPLE = sampled_crossings()


def name_of(parameter):
    """Return the words in a test's name for the schemes, the form or the property."""
    if isinstance(parameter, tuple):
        return " + ".join(parameter)
    if callable(parameter):
        return parameter.__name__
    return parameter


@cache
def case_of(schemes, form):
    """Return the case of a sampled crossing. It is cached, so that all the properties share one fit."""
    return Case.of(schemes, form, seed=SAMPLE.index((schemes, form)))


@pytest.mark.parametrize("check_property", PROPERTIES, ids=name_of)
@pytest.mark.parametrize(("schemes", "form"), SAMPLE, ids=name_of)
def test_a_crossing(schemes, form, check_property):
    check_property(case_of(schemes, form))


def test_every_crossing_gets_its_verdict():
    for schemes, form in every_crossing():
        verdict = svarid.check(Case.of(schemes, form, seed=0).model)
        assert verdict.identified == (schemes not in NOT_IDENTIFIED), (schemes, form)
