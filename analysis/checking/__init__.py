"""The verdict (whether a model is identified) and the derivation (the algebra that proves it), as users get them.

`identify` decides in positions and exact numbers. The files here put its findings in the user's names, and hand them to
`report` to be worded. Nothing here needs data.
"""
