"""From a model and data to the record of a fit."""
