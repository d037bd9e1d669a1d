"""Words, tables and pictures. This folder computes nothing.

`text/` turns records into a list of blocks (`document.py`), and asks each kind of assumption for its part
(`assumptions/`). `formats/` sets that list for the terminal, in LaTeX or in HTML, and `plots/` draws its figures.
"""
