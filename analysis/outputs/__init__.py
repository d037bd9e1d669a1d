"""A fit as JSON and as files: reports, the folder that `save` writes, and the checks made when that is opened."""
