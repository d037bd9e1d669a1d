"""External instruments in a fit."""
