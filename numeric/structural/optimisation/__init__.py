"""Where a search starts, and the coordinates in which it climbs."""
