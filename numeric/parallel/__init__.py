"""Running work in other processes, and stopping it cleanly. Callers start from `runner` in runner.py."""
