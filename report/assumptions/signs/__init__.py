"""What is said and drawn of sign restrictions."""
