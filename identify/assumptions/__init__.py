"""What each kind of assumption adds to a verdict."""
