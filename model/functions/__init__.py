"""The language in which users write functions of a model, such as a multiplier, and statements about them.

These files need no data. `tree` has the records that a text is read into, `parsing` reads it, and `cells` reads the
indices of one cell. `reading` is the way in for the other layers, and reads the table [functions].
"""
