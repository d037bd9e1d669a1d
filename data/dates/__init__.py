"""How one date is spelt, and how a column of them becomes periods."""
