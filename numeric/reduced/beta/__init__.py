"""The cointegrating vectors β under restrictions: their search, its coordinates, and their sampling error."""
