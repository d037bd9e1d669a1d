"""What a fit gives where signs only bound its shocks."""
