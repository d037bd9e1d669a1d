"""The examples of the literature, one cited model file each."""
