"""How each kind of assumption is put in words, tables and pictures.

`interface.py` lists what a report may ask of a kind, and `registry.py` lists the kinds. Each kind has a folder, whose
`room.py` answers those questions.
"""
