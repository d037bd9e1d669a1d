"""What is said of a model and its verdict. Each file turns one record into blocks; `results/` does so for a fit."""
