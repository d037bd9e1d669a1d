"""How each kind of assumption is put in words, tables and pictures."""
