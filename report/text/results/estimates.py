"""Bridges."""

from .response_tables import response_blocks  # noqa: F401  # TRANSITIONAL estimates.response_blocks: use report.text.results.response_tables.response_blocks  # fmt: skip
from .summary import summary_blocks  # noqa: F401  # TRANSITIONAL estimates.summary_blocks: use report.text.results.summary.summary_blocks  # fmt: skip
