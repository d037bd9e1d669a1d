"""What is said of restrictions on responses, on the long run and on the inverse of the impact matrix."""
