"""From what users type or paste to exact values, and back to text.

These files know how things are written, but nothing of what a model means: bytes (`decoding`), arithmetic (`parser`),
indices, patterns, equations, the papers' linear forms, and the plain values of settings.
"""
