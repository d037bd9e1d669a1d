"""The environment of every test. It is set first, because the libraries read it when they are imported."""

import os
import sys

# The tests run on several processes, and their matrices are small: more threads only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Figures are drawn without a window.
os.environ.setdefault("MPLBACKEND", "Agg")

# The command line must not hide a fault of ours behind a message of one line.
os.environ["SVARID_DEBUG"] = "1"

# Many tests start a process, and each would compile the libraries again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

from hypothesis import settings  # noqa: E402

# Hypothesis tries the same examples in every run, and a slow machine is no failure.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")
