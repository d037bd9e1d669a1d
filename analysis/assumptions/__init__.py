"""What each kind of assumption needs of the data, and what it adds to a result."""
