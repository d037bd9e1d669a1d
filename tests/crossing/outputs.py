"""The outputs that have a file of checks of their own.

Each such file has a function `readings`, like that of readings.py, and its `PROPERTIES`, like those of properties.py.
"""

from . import draw_checks, forecast_checks, function_checks, history_checks, readings, set_function_checks

FILES_OF_CHECKS = (draw_checks, forecast_checks, function_checks, history_checks, set_function_checks)
OUTPUT_PROPERTIES = tuple(check for checks in FILES_OF_CHECKS for check in checks.PROPERTIES)


def all_readings(case):
    """Return every `Reading` that the case's fit has, by its name."""
    by_name = readings.readings(case)
    for checks in FILES_OF_CHECKS:
        by_name |= checks.readings(case)
    return by_name
