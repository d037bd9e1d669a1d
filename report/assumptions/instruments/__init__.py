"""What is said and drawn of external instruments."""
