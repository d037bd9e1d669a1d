"""What each kind of assumption adds to a verdict. Each kind has a room here: a file or folder under its own name.

`interface.py` lists the questions that shared code asks of an assumption, and `registry.py` gives those of a model.
"""
