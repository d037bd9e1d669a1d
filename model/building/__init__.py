"""From the keys that a user gives to one Structure.

`statement.py` reads the patterns, `assembly.py` solves the restrictions into them, and `vocabulary.py` reads any line
that speaks of the model. The other files read what concerns the reduced form, the targets and `select`.
"""
