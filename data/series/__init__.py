"""Computing the series of [var.series] from the columns of a table.

`timeline` puts the rows on an unbroken line of periods, `filters` has the mathematics, and `evaluation` follows the
steps of a formula. `making` adds the series to the table, and `wording` tells the user how they were made.
"""
