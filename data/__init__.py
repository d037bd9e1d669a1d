"""From users' files and frames to a dated table, and from that to the sample of a VAR.

Also holds the bundled US series. Import the module that you need: most of them load pandas.
"""
