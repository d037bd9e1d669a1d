"""A reader for each kind of source. Text and sheets give a Grid of cells; the others a Table at once."""
