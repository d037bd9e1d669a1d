"""From a dated table of any shape to one row for each period and one column for each series."""
