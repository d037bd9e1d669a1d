"""What is said of the restrictions on the cells of A and B, which every model has."""
