"""A fit as JSON and as files."""
