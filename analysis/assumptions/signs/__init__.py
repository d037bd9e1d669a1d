"""Sign restrictions in a fit. They bound the shocks that equalities leave open, and give the others a direction."""
