"""A bridge."""

from .causes import assumption_repair_lines

regime_repair_lines = assumption_repair_lines  # TRANSITIONAL regime_repair_lines: use report.text.causes.assumption_repair_lines  # fmt: skip  # noqa: E501
