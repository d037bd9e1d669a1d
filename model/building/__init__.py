"""From the keys that a user gives to one Structure."""
