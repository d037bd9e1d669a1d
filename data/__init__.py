"""From users' files and frames to a dated table, and from that to the sample of a VAR.

inputs.py reads and joins the files: formats/ gives their cells, layouts/ finds the names, dates and numbers in those,
and shapes/ makes one row for each period. sample.py then chooses a model's rows and columns from the `Table`.
Import the module that you need: most of them load pandas.
"""
