"""What is said: each file turns one record into blocks."""
