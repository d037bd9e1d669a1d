"""Quick routes to the local verdict of large models of special forms, for which the Jacobian would take minutes."""
