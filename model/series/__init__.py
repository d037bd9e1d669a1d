"""The table [var.series] as it is stated: series that are made from the data's columns, each by a formula.

These files need no data. They list the functions (`functions`), parse one formula (`formula`), and settle what each
name in the table means (`definitions`). The folder `data/series/` computes the series.
"""
