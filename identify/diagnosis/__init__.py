"""Why a model fails, what would repair it, and what was probably not meant."""
