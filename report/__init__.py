"""Words, tables and pictures. This folder computes nothing.

Its writers turn records into a list of blocks (`document.py`), which is then set for the terminal,
in LaTeX or in HTML.
"""
