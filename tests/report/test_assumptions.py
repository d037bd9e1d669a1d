"""A report knows every kind of assumption that a model can make."""

from svarid.model.assumptions import registry as model_registry
from svarid.report.assumptions import registry as report_registry


def test_every_kind_of_assumption_has_a_room_in_the_report():
    """A room must say how its kind is stated, so a new kind can't be left out of the statement of a model unnoticed."""
    assert set(report_registry.ROOMS) == set(model_registry.ROOMS)
