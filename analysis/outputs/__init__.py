"""A fit as JSON and as files: reports, the folder that `save` writes, and the checks of that folder when it is opened."""
