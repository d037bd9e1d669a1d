"""From a Grid of cells to a Table: finding the names, the dates and the numbers."""
