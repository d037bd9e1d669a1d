"""What signs can do before any data: which contradict each other, which add nothing, and which shocks they bound.

Signs are inequalities, so they add nothing to the rank condition. They are examined after the equalities have been.
"""
