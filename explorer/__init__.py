"""The explorer: one page in the browser, and the server that works out all that it shows."""
